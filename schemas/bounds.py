"""The prices that an index's quotes allow, with no model."""

import datetime
from typing import Annotated

from pydantic import Field

from schemas.base import Flag, Fraction, Name, Number, Schema
from schemas.calculation import CalculationRequest
from schemas.calibration_request import Maturities
from schemas.conventions import Conventions
from schemas.derived_market import MarketReference
from schemas.portfolio import PortfolioTrade
from schemas.trade import FailedTrade
from schemas.units import AsUpfront, InBasisPoints, InFractions, InMoney


class IndexTranche(PortfolioTrade):
    """A tranche of the index that starts today."""

    attachment: InFractions[Fraction]
    """Where its losses begin, as a fraction of the pool's original notional (0.03 is 3%)."""
    detachment: InFractions[Fraction]
    """Where it is used up, as a fraction of the pool's original notional."""


class BoundsRequest(CalculationRequest):
    """Tranches of one index, and the quotes that bound them."""

    market: MarketReference
    """A stored market's id, or a market, which is then stored."""
    index: Name | None = None
    """The index whose `quotes` and `tranche_quotes` must hold, within any bid and ask. Left out: the only index."""
    conventions: Conventions = "market"
    """How the legs of these tranches, and of the quoted ones, are summed."""
    maturities: Maturities | None = None
    """Use only the tranche quotes of these maturities; all, if left out."""
    maximum_loss: InFractions[Annotated[Number, Field(gt=0, le=1)]] = 1.0
    """The most that the pool can lose, as a fraction of its original notional; 0.6 if every name recovers 40%."""
    tranches: Annotated[list[IndexTranche], Field(min_length=1)]
    """Any strikes and maturities. Each is bounded by itself."""
    partial: Flag = False
    """Bound the other tranches when one is bad, and give that one an `error`."""


class PriceBound(Schema):
    """One end of the range. The spread and the upfront may come from different loss processes."""

    par_spread_bp: InBasisPoints[float | None]
    """In basis points a year; null if nothing is outstanding, or if the tranche could be lost before any premium."""
    upfront: AsUpfront[float]
    """Clean, at the tranche's coupon, per unit of outstanding notional; positive when the protection buyer pays."""
    pv: InMoney[float]
    """Dirty value at that upfront, in money, seen from `side`: for a seller it is highest at `low`."""


class BoundedTranche(Schema):
    id: str | None
    """The trade's own `id`."""
    attachment: InFractions[float]
    """As in the request."""
    detachment: InFractions[float]
    """As in the request."""
    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    outstanding: InFractions[float]
    """The fraction of the original notional left today."""
    low: PriceBound
    """The cheapest that protection can be without an arbitrage against the quotes."""
    high: PriceBound
    """The dearest."""


class BoundsAnswer(Schema):
    tranches: list[BoundedTranche | FailedTrade]
    """In the request's order."""
    quotes_used: int
    """How many quotes, of tranches and of the index itself, were held."""
