"""What every request on a basket, and every priced portfolio trade, has in common."""

import datetime
from typing import Literal

from schemas.base import DateOrTenor, Flag, Name, Schema
from schemas.basket import Basket
from schemas.calculation import CalculationRequest
from schemas.conventions import Conventions
from schemas.derived_market import MarketReference
from schemas.indices import IndexAdjustment
from schemas.model import ModelDiagnostics
from schemas.trade import BasisPoints, Trade
from schemas.units import AsLegError, AsPrice, AsUpfront, InBasisPoints, InFractions, InMoney, InYears


class BasketRequest(CalculationRequest):
    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""
    basket: Name | Basket | None = None
    """The pool of names: a stored basket's id, or a basket given inline. It may be left out if the market has no
    indices, and is then every credit of the market, equally weighted."""


class PortfolioRequest(BasketRequest):
    conventions: Conventions = "market"
    """The rules for summing the premium and protection legs, such as payment dates and day count: the name of a set of
    conventions, or a named set with some rules replaced."""


class PricingOptions(Schema):
    partial: Flag = False
    """Price the other trades when one cannot be priced, and give that one an `error`."""
    include_schedule: Flag = False
    """Give each trade's expected loss, outstanding notional and discount factor on every payment date."""


class PortfolioTrade(Trade):
    maturity: DateOrTenor
    """The last day of protection: a date, or a tenor such as `5Y`. Under the `market` conventions a tenor follows the
    standard roll. Under the others it counts from the valuation date."""
    coupon_bp: InBasisPoints[BasisPoints] = 0.0
    """The running premium, in basis points a year."""


class SchedulePoint(Schema):
    """One premium period, with the figures at its end."""

    date: datetime.date
    """When the period's premium is paid. If the conventions count time in years, this is the nearest calendar day."""
    years: InYears[float]
    """When the period ends, in ACT/365F years from the valuation date."""
    expected_loss: InFractions[float]
    """The expected loss from today to the period's end, per unit of the notional outstanding today."""
    outstanding: InFractions[float]
    """The notional expected to be left at the period's end, per unit of the notional outstanding today."""
    discount_factor: float
    """The discount factor to the payment `date`."""


class PricedTrade(Schema):
    id: str | None
    """The `id` that the trade was sent with."""
    maturity: datetime.date
    """The last day of protection. If the conventions count time in years, this is the nearest calendar day."""
    protection_leg: AsUpfront[float]
    """Today's value of the protection payments, per unit of outstanding notional."""
    annuity: InYears[float]
    """The risky annuity, in years: today's clean value of a premium of one a year, per unit of outstanding notional."""
    par_spread_bp: InBasisPoints[float | None]
    """The coupon that needs no upfront, in basis points a year; null when nothing is outstanding."""
    upfront: AsUpfront[float]
    """The clean upfront, paid at cash settlement, per unit of outstanding notional. It is positive when the protection
    buyer pays. For a forward it is paid at the start, per unit of the notional expected to be outstanding then."""
    price: AsPrice[float]
    """The clean price, in points: 100 x (1 - upfront)."""
    outstanding: InFractions[float]
    """The fraction of the trade's original notional that is left today."""
    expected_loss: InFractions[float]
    """The expected loss over the period of protection, per unit of outstanding notional."""
    pv: InMoney[float]
    """The trade's dirty value (accrued premium included) at the valuation date, in money, seen from its `side`."""
    accrued: InMoney[float]
    """Premium accrued so far, in money; never negative."""
    cash_settlement: InMoney[float]
    """The money that `side` pays at cash settlement. For a forward, it is what `side` expects to pay at the start."""
    error_estimate: AsLegError[float]
    """The numerical error of `protection_leg`, in the same unit. It leaves out the bias of an approximate method."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimate`, and each other error, is a bound or one standard error."""
    annuity_error: InYears[float | None] = None
    """Numerical error of `annuity`, in years."""
    par_spread_error_bp: InBasisPoints[float | None] = None
    """Numerical error of `par_spread_bp`, in basis points a year."""
    upfront_error: AsLegError[float | None] = None
    """The numerical error of `upfront`, in the same unit. The error of `price` is 100 times this."""
    pv_error: InMoney[float | None] = None
    """Numerical error of `pv`, in money."""
    method: str
    """The loss method that priced this trade."""
    schedule: list[SchedulePoint] | None = None
    """The expected loss, outstanding notional and discount factor of each premium period. Null unless the request sets
    `include_schedule`."""
    unpaid_loss: InMoney[float | None] = None
    """The part of `pv`, in money, that is owed for names that have defaulted but whose auctions are still to come."""
    currency: str | None = None
    """The currency of this trade's amounts of money. Null if the market names no currency."""


class PortfolioAnswer(Schema):
    approximate: bool
    """Whether an approximate loss method was used. Such a method has a bias, which the error estimates leave out."""
    paths: int | None
    """The number of paths or sampled scenarios, if any were used."""
    seed: int | None
    """The seed of the paths or sampled scenarios, if any were used."""
    index_adjustment: IndexAdjustment | None
    """How the names' curves were adjusted to their index's quotes, if they were."""
    diagnostics: ModelDiagnostics | None
    """What the model reports of its own workings, if anything."""
