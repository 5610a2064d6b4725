"""Single-name credit default swaps."""

from datetime import date
from typing import Annotated

from pydantic import Field

from schemas.base import Date, DateOrTenor, Flag, Name, Number, Schema
from schemas.calculation import CalculationRequest
from schemas.conventions import Conventions
from schemas.derived_market import MarketReference
from schemas.trade import BasisPoints, FailedTrade, Trade
from schemas.units import AsPrice, AsUpfront, InBasisPoints, InFractions, InMoney, InYears


class CdsContract(Trade):
    name: Name
    """A credit of the market; under `/v1/indices/price`, an index."""
    maturity: DateOrTenor
    """A date or a tenor. Under the `market` conventions a tenor follows the CDS roll."""
    coupon_bp: InBasisPoints[BasisPoints] = 0.0
    """The running coupon, in basis points."""


class SingleNameContract(CdsContract):
    start: DateOrTenor | None = None
    """For a forward: when protection and premium begin. It is void if the name defaults before then."""
    accrual_start: Date | None = None
    """For a legacy contract: the first day of premium. Its coupon dates count back from its maturity."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """Fixed by the contract: a default pays 1 less this, whatever the auction gives."""


class CdsPriceRequest(CalculationRequest):
    market: MarketReference
    """The object, or the id of a stored one."""
    conventions: Conventions = "market"
    """How the legs are summed. It never rebuilds a curve."""
    contracts: Annotated[list[CdsContract], Field(min_length=1, max_length=50_000)]
    """The trades."""
    partial: Flag = False
    """Price the other trades when one cannot be priced; its entry then holds an `error`."""


class SingleNameRequest(CdsPriceRequest):
    contracts: Annotated[list[SingleNameContract], Field(min_length=1, max_length=50_000)]  # type: ignore[assignment]
    """The trades."""


class CdsPrice(Schema):
    id: str | None
    """The trade's own `id`."""
    name: str
    """The credit or index."""
    maturity: date
    """The last day of protection."""
    accrual_start: date
    """The first day of the current coupon."""
    cash_settlement_date: date
    """When the upfront is paid."""
    accrued_days: int
    """Days of the current coupon already run, to the day after the valuation date."""
    accrued: InMoney[float]
    """Their premium, in money, which the seller hands back at settlement. Never negative."""
    upfront: AsUpfront[float]
    """Clean, at cash settlement, as a fraction of outstanding notional; positive when the protection buyer pays."""
    price: AsPrice[float]
    """Clean, in points: 100 × (1 − upfront)."""
    pv: InMoney[float]
    """Dirty value at the valuation date, in money, seen from `side`."""
    cash_settlement: InMoney[float]
    """What `side` pays at settlement, in money."""
    par_spread_bp: InBasisPoints[float | None]
    """The coupon at which the upfront is zero, in basis points; null if no premium would be earned."""
    quoted_spread_bp: InBasisPoints[float | None]
    """The par spread of the flat hazard rate that gives this upfront, in basis points; null if none does."""
    protection_leg: AsUpfront[float]
    """Value of the protection, per unit of outstanding notional."""
    annuity: InYears[float]
    """Clean value of a coupon of one a year, per unit of outstanding notional."""
    unpaid_loss: InMoney[float | None] = None
    """The part of `pv` that is losses awaiting their auctions."""
    currency: str | None = None
    """Of its money; null if the market names none."""


class CdsPriceAnswer(Schema):
    contracts: list[CdsPrice | FailedTrade]
    """In the request's order."""
