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
    """A stored market's id, or a market, which is then stored."""
    basket: Name | Basket | None = None
    """A stored basket's id, or a basket. On a market without indices, left out means every credit, equally weighted."""


class PortfolioRequest(BasketRequest):
    conventions: Conventions = "market"
    """How the legs are summed."""


class PricingOptions(Schema):
    partial: Flag = False
    """Price the other trades when one cannot be priced, and give that one an `error`."""
    include_schedule: Flag = False
    """Give each trade's expected loss, outstanding notional and discount factor on every payment date."""


class PortfolioTrade(Trade):
    maturity: DateOrTenor
    """A date, or a tenor such as `5Y`: by the standard roll under `market` conventions, else counted from today."""
    coupon_bp: InBasisPoints[BasisPoints] = 0.0
    """The running premium, in basis points a year."""


class SchedulePoint(Schema):
    """One period, by its end."""

    date: datetime.date
    """When the period's premium is paid; the nearest day, if the conventions count in years."""
    years: InYears[float]
    """When the period ends, in ACT/365F years from the valuation date."""
    expected_loss: InFractions[float]
    """Loss from today until then, per unit of the notional outstanding today."""
    outstanding: InFractions[float]
    """Expected notional then, per unit of the notional outstanding today."""
    discount_factor: float
    """To `date`."""


class PricedTrade(Schema):
    id: str | None
    """The trade's own `id`."""
    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    protection_leg: AsUpfront[float]
    """Today's value of the losses, per unit of outstanding notional."""
    annuity: InYears[float]
    """Today's clean value of a premium of one a year, per unit of outstanding notional; in years."""
    par_spread_bp: InBasisPoints[float | None]
    """The coupon that needs no upfront, in basis points a year; null when nothing is outstanding."""
    upfront: AsUpfront[float]
    """Clean, at cash settlement, per unit of outstanding notional; positive when the protection buyer pays. For a
    forward: at its start, per unit of the notional expected to be outstanding then."""
    price: AsPrice[float]
    """100 x (1 - upfront), in points."""
    outstanding: InFractions[float]
    """The fraction of the original notional left today."""
    expected_loss: InFractions[float]
    """Loss over the time of protection, per unit of outstanding notional."""
    pv: InMoney[float]
    """Dirty value at the valuation date, in money, seen from `side`."""
    accrued: InMoney[float]
    """Premium accrued so far, in money; never negative."""
    cash_settlement: InMoney[float]
    """What `side` pays at cash settlement, in money; for a forward, what it expects to pay at the start."""
    error_estimate: AsLegError[float]
    """Numerical error of `protection_leg`. It leaves out the bias of an approximate method."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimate`, and each other error, is a bound or one standard error."""
    annuity_error: InYears[float | None] = None
    """Numerical error of `annuity`, in years."""
    par_spread_error_bp: InBasisPoints[float | None] = None
    """Numerical error of `par_spread_bp`, in basis points a year."""
    upfront_error: AsLegError[float | None] = None
    """Numerical error of `upfront`; that of `price` is 100 times this."""
    pv_error: InMoney[float | None] = None
    """Numerical error of `pv`, in money."""
    method: str
    """The loss method that priced this trade."""
    schedule: list[SchedulePoint] | None = None
    """With `include_schedule`."""
    unpaid_loss: InMoney[float | None] = None
    """The part of `pv` that is losses awaiting their auctions."""
    currency: str | None = None
    """Of its money; null if the market names none."""


class PortfolioAnswer(Schema):
    approximate: bool
    """Whether a loss method with a bias of its own was used; error estimates leave that bias out."""
    paths: int | None
    """The number of paths or sampled scenarios, if any were used."""
    seed: int | None
    """Their seed."""
    index_adjustment: IndexAdjustment | None
    """How the names' curves were adjusted to their index's quotes, if they were."""
    diagnostics: ModelDiagnostics | None
    """What the model reports of its own workings, if anything."""
