"""One deal under several models."""

import datetime
from typing import Annotated

from pydantic import Field

from schemas.base import Flag, Name, Number, Schema
from schemas.bounds import PriceBound
from schemas.calculation import AnswerWarning
from schemas.calibration_request import Maturities
from schemas.calibrations import QuoteFit
from schemas.model import Model
from schemas.portfolio import PortfolioRequest
from schemas.trade import FailedTrade, TradeError
from schemas.tranches import PricedTranche, TrancheTrade
from schemas.units import AsParent, AsUpfront, InBasisPoints, InFractions, InMoney


class CalibrateTo(Schema):
    """The quotes that every model is fitted to first."""

    index: Name | None = None
    """The index whose `tranche_quotes` are fitted. Left out, it is the basket's index, or else the market's only
    index."""
    maturities: Maturities | None = None
    """Fit only the tranche quotes of these maturities. Left out, all are fitted."""


class ComparisonRequest(PortfolioRequest):
    """Tranches of one basket, under each of several models."""

    models: Annotated[list[Model], Field(min_length=1, max_length=50)]
    """The models to compare. With `calibrate`, a model needs only its `type`, and any parameters given are where its
    search starts."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """The tranches to price, of any strikes and maturities."""
    calibrate: Flag | CalibrateTo = False
    """Before pricing, fit each model that has no `calibration` of its own to an index's quotes. Give `true`, or an
    object that picks the index and maturities."""
    index_delta: Flag = False
    """Also give each tranche's index delta under each model."""
    bounds: Flag = True
    """Also give the range of prices that the index's tranche quotes allow without any model. It applies when the basket
    is an index that has tranche quotes."""
    maximum_loss: InFractions[Annotated[Number, Field(gt=0, le=1)]] = 1.0
    """The most that the pool can lose, as a fraction of its original notional. Only the `bounds` use it."""
    partial: Flag = False
    """Price the other trades when one cannot be priced, and give that one an `error`."""


class ComparedPrice(PricedTranche):
    index_delta: float | None
    """How many units of index protection change in value as much as one unit of this tranche's protection. Null unless
    the request sets `index_delta`. Also null if the model does not price from spreads, or if nothing is outstanding."""


class ModelResult(Schema):
    """One model's prices, or its error."""

    type: str
    """The model's `type`."""
    tranches: list[ComparedPrice | FailedTrade] | None = None
    """This model's price of each tranche, in the request's order. Null if the model failed."""
    fit: list[QuoteFit] | None = None
    """Each quote beside this model's price of it, if the model has a calibration."""
    worst_upfront_miss: AsUpfront[float | None] = None
    """The largest miss of `fit`, as an upfront: a fraction of outstanding notional."""
    warnings: list[AnswerWarning]
    """Caveats about this model's results."""
    error: TradeError | None = None
    """Why the model gave no prices."""


class RangeAcrossModels(Schema):
    """The lowest and highest value of one figure across the models, in that figure's unit."""

    low: AsParent[float]
    """The lowest value that any of the models gives."""
    high: AsParent[float]
    """The highest value that any of the models gives."""
    low_model: int
    """The position in `results`, counting from 0, of the model that gives `low`."""
    high_model: int
    """The position in `results`, counting from 0, of the model that gives `high`."""


class ModelFreeBounds(Schema):
    """The range of prices that the index's quotes allow. A model that misses the quotes may fall outside it."""

    low: PriceBound
    """The cheapest that protection can be without an arbitrage."""
    high: PriceBound
    """The dearest that protection can be without an arbitrage."""


class ComparedTranche(Schema):
    id: str | None
    """The `id` that the trade was sent with."""
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point as in the request, as a fraction of the pool's original notional."""
    maturity: datetime.date
    """The last day of protection. If the conventions count time in years, this is the nearest calendar day."""
    par_spread_bp: InBasisPoints[RangeAcrossModels | None]
    """The range of the par spread across the models, in basis points a year. Null if no model gave one."""
    upfront: AsUpfront[RangeAcrossModels | None]
    """The range of the upfront across the models, at the tranche's coupon, per unit of outstanding notional."""
    pv: InMoney[RangeAcrossModels | None]
    """The range of the trade's value across the models, in money, seen from its `side`."""
    index_delta: RangeAcrossModels | None
    """The range of the index delta across the models. Null unless the request sets `index_delta`."""
    bounds: ModelFreeBounds | None
    """The range of prices that the quotes allow without any model. It is given only for a tranche that starts today, on
    an index that has tranche quotes."""


class ComparisonAnswer(Schema):
    results: list[ModelResult]
    """Each model's prices or error, in the order of the request's `models`."""
    tranches: list[ComparedTranche | FailedTrade]
    """Each tranche's range across the models, in the request's order."""
