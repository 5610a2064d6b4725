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
    """The name of one of the market's credits or, for an index contract, of one of its indices."""
    maturity: DateOrTenor
    """The last day of protection: a date, or a tenor such as `5Y`. Under the `market` conventions a tenor follows the
    standard CDS roll."""
    coupon_bp: InBasisPoints[BasisPoints] = 0.0
    """The running coupon, in basis points."""


class SingleNameContract(CdsContract):
    start: DateOrTenor | None = None
    """For a forward CDS: the date or tenor at which protection and premium begin. The contract is void if the name
    defaults before then. Left out, the contract starts now."""
    accrual_start: Date | None = None
    """For a legacy contract, with non-standard dates: the first day on which premium accrues. Its coupon dates then
    count back from its maturity."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """A recovery rate fixed by the contract, as a fraction. A default then pays 1 less this rate, whatever the auction
    gives. Left out, the rate is not fixed."""


class CdsPriceRequest(CalculationRequest):
    market: MarketReference
    """The market data: a stored market's id, or a market given inline."""
    conventions: Conventions = "market"
    """The rules for summing these trades' premium and protection legs. They never change the curves, which are fitted
    under the market's own `quote_conventions`."""
    contracts: Annotated[list[CdsContract], Field(min_length=1, max_length=50_000)]
    """The trades."""
    partial: Flag = False
    """Price the other trades when one cannot be priced; its entry then holds an `error`."""


class SingleNameRequest(CdsPriceRequest):
    contracts: Annotated[list[SingleNameContract], Field(min_length=1, max_length=50_000)]  # type: ignore[assignment]
    """The trades."""


class CdsPrice(Schema):
    id: str | None
    """The `id` that the trade was sent with."""
    name: str
    """The name of the credit or index."""
    maturity: date
    """The last day of protection."""
    accrual_start: date
    """The first day of the current coupon period."""
    cash_settlement_date: date
    """When the upfront is paid."""
    accrued_days: int
    """The days of the current coupon period that have run, up to the day after the valuation date."""
    accrued: InMoney[float]
    """The premium accrued over `accrued_days`, in money. The seller hands it back at settlement. It is never
    negative."""
    upfront: AsUpfront[float]
    """The clean upfront, paid on the cash settlement date, as a fraction of outstanding notional. It is positive when
    the protection buyer pays."""
    price: AsPrice[float]
    """The clean price, in points: 100 × (1 − upfront)."""
    pv: InMoney[float]
    """The trade's dirty value (accrued premium included) at the valuation date, in money, seen from its `side`."""
    cash_settlement: InMoney[float]
    """The money that `side` pays at settlement. For the protection buyer it is the upfront less the accrued premium."""
    par_spread_bp: InBasisPoints[float | None]
    """The coupon at which the upfront is zero, in basis points; null if no premium would be earned."""
    quoted_spread_bp: InBasisPoints[float | None]
    """The quoted spread, in basis points: the par spread of the one flat hazard rate that gives the same `upfront`.
    Null if no flat hazard rate does."""
    protection_leg: AsUpfront[float]
    """Today's value of the protection, per unit of outstanding notional."""
    annuity: InYears[float]
    """The risky annuity, in years: the clean value of a coupon of one a year, per unit of outstanding notional."""
    unpaid_loss: InMoney[float | None] = None
    """The part of `pv`, in money, that is owed for names that have defaulted but whose auctions are still to come."""
    currency: str | None = None
    """The currency of this trade's amounts of money. Null if the market names no currency."""


class CdsPriceAnswer(Schema):
    contracts: list[CdsPrice | FailedTrade]
    """One entry for each contract, in the request's order."""
