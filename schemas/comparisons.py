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
    """The index whose `tranche_quotes` are fitted. Left out: the basket's, or the market's only index."""
    maturities: Maturities | None = None
    """Fit only the tranche quotes of these maturities; all, if left out."""


class ComparisonRequest(PortfolioRequest):
    """Tranches of one basket, under each of several models."""

    models: Annotated[list[Model], Field(min_length=1, max_length=50)]
    """With `calibrate`, a `type` is enough, and any parameters are where the search starts."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """Any strikes and maturities."""
    calibrate: Flag | CalibrateTo = False
    """First fit each model that has no `calibration` of its own to an index's quotes."""
    index_delta: Flag = False
    """Also give each tranche's index delta under each model."""
    bounds: Flag = True
    """Give the prices that the index's tranche quotes allow, where the basket is such an index."""
    maximum_loss: InFractions[Annotated[Number, Field(gt=0, le=1)]] = 1.0
    """For the bounds: the most that the pool can lose, as a fraction of its original notional."""
    partial: Flag = False
    """Price the other trades when one cannot be priced, and give that one an `error`."""


class ComparedPrice(PricedTranche):
    index_delta: float | None
    """With `index_delta`: units of index protection that move as one unit of this tranche's does. Null if the model
    does not price from spreads, or nothing is outstanding."""


class ModelResult(Schema):
    """One model's prices, or its error."""

    type: str
    """The model's `type`."""
    tranches: list[ComparedPrice | FailedTrade] | None = None
    """In the request's order; null if the model failed."""
    fit: list[QuoteFit] | None = None
    """How the model's calibration reprices each quote, if it has one."""
    worst_upfront_miss: AsUpfront[float | None] = None
    """The largest miss of `fit`, as an upfront: a fraction of outstanding notional."""
    warnings: list[AnswerWarning]
    """This model's own."""
    error: TradeError | None = None
    """Why the model gave no prices."""


class RangeAcrossModels(Schema):
    """In the unit of the figure that it describes."""

    low: AsParent[float]
    """The least across the models."""
    high: AsParent[float]
    """The greatest across the models."""
    low_model: int
    """The place in `results`, from 0, of the model that gives `low`."""
    high_model: int
    """Likewise for `high`."""


class ModelFreeBounds(Schema):
    """The range that the index's quotes allow. A model that misses the quotes may fall outside it."""

    low: PriceBound
    """The cheapest that protection can be without an arbitrage."""
    high: PriceBound
    """The dearest."""


class ComparedTranche(Schema):
    id: str | None
    """The trade's own `id`."""
    attachment: InFractions[float]
    """As in the request."""
    detachment: InFractions[float]
    """As in the request."""
    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    par_spread_bp: InBasisPoints[RangeAcrossModels | None]
    """In basis points a year; null if no model gave one."""
    upfront: AsUpfront[RangeAcrossModels | None]
    """At the tranche's coupon, per unit of outstanding notional."""
    pv: InMoney[RangeAcrossModels | None]
    """Money, seen from `side`."""
    index_delta: RangeAcrossModels | None
    """With `index_delta`."""
    bounds: ModelFreeBounds | None
    """For a spot tranche of an index with tranche quotes."""


class ComparisonAnswer(Schema):
    results: list[ModelResult]
    """In the order of `models`."""
    tranches: list[ComparedTranche | FailedTrade]
    """In the request's order."""
