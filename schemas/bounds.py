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
    """Where the tranche's losses begin, as a fraction of the pool's original notional (0.03 is 3%)."""
    detachment: InFractions[Fraction]
    """Where the tranche is used up, as a fraction of the pool's original notional."""


class BoundsRequest(CalculationRequest):
    """Tranches of one index, and the quotes that bound them."""

    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""
    index: Name | None = None
    """The index whose `quotes` and `tranche_quotes` constrain the prices. A quote that has a bid and an ask may be met
    anywhere between them. Left out, it is the market's only index."""
    conventions: Conventions = "market"
    """The rules for summing the premium and protection legs, both of these tranches and of the quoted ones."""
    maturities: Maturities | None = None
    """Use only the tranche quotes of these maturities. Left out, all are used."""
    maximum_loss: InFractions[Annotated[Number, Field(gt=0, le=1)]] = 1.0
    """The most that the pool can lose, as a fraction of its original notional; 0.6 if every name recovers 40%."""
    tranches: Annotated[list[IndexTranche], Field(min_length=1)]
    """The tranches to bound, of any strikes and maturities. Each is bounded by itself."""
    partial: Flag = False
    """If a tranche cannot be bounded, give it an `error` and bound the others, instead of failing the request."""


class PriceBound(Schema):
    """One end of a tranche's range of prices. The spread and the upfront are bounded separately, so they may come from
    different loss processes."""

    par_spread_bp: InBasisPoints[float | None]
    """The par spread at this end of the range, in basis points a year. Null if nothing is outstanding, or if the
    tranche could be lost before it earns any premium."""
    upfront: AsUpfront[float]
    """The clean upfront at this end of the range, at the tranche's coupon, per unit of outstanding notional. It is
    positive when the protection buyer pays."""
    pv: InMoney[float]
    """The trade's dirty value (accrued premium included) at this `upfront`, in money, seen from its `side`. For a
    seller it is highest at the `low` end."""


class BoundedTranche(Schema):
    id: str | None
    """The `id` that the trade was sent with."""
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point as in the request, as a fraction of the pool's original notional."""
    maturity: datetime.date
    """The last day of protection. If the conventions count time in years, this is the nearest calendar day."""
    outstanding: InFractions[float]
    """The fraction of the tranche's original notional that is left today."""
    low: PriceBound
    """The cheapest that protection can be without an arbitrage against the quotes."""
    high: PriceBound
    """The dearest that protection can be without an arbitrage against the quotes."""


class BoundsAnswer(Schema):
    tranches: list[BoundedTranche | FailedTrade]
    """One entry for each tranche, in the request's order."""
    quotes_used: int
    """How many quotes constrained the bounds, counting both the tranches' and the index's own."""
