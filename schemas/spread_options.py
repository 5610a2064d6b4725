"""Options on an index or a single name, priced from a quoted volatility."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Date, Flag, Name, Schema
from schemas.calculation import CalculationRequest
from schemas.derived_market import MarketReference
from schemas.rules import at_most_one, exactly_one
from schemas.trade import BasisPoints, FailedTrade, Side, Trade
from schemas.units import AsLegError, AsPrice, AsUpfront, InBasisPoints, InFractions, InMoney, InYears
from schemas.volatilities import OptionModel, OptionType, Premium, Struck, Volatility

MAX_OPTIONS = 10_000
Measure = Literal["pv", "premium", "volatility", "cs01", "gamma", "delta", "vega", "theta", "names"]


class SpreadOption(Struck, Trade):
    side: Side = "buy"
    """Whether the option itself is bought or sold."""
    type: OptionType
    """A `payer` may buy protection, and a `receiver` may sell it."""
    trade_date: Date | None = None
    """Tenors count from it, and a payer is owed the defaults since. Left out: the valuation date."""
    volatility: InFractions[Volatility | None] = None
    """Under its `model`, a year, as a fraction: 0.45 is 45%."""
    premium: AsUpfront[Premium | None] = None
    """In place of `volatility`, which is then implied: today's value per unit of original notional."""


class IndexOption(SpreadOption):
    """The right to trade an index at the strike. With no `volatility` or `premium`, it reads the index's surface."""

    name: Name
    """An index of the market."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """Of the index, in basis points. Left out: that of its quote nearest in maturity."""
    model: OptionModel = "pedersen"
    """`pedersen`: the quoted spread is lognormal. `black_spread`: the same with a frozen annuity. `black_price`: the
    price is lognormal, and `volatility` is the price's."""

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        at_most_one(self, "volatility", "premium")
        return self


class CdsOption(SpreadOption):
    """The right to trade a single-name CDS at the strike."""

    name: Name
    """A credit of the market."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """Of a standard contract, whose strike is paid as an upfront. Left out: a forward CDS that pays the strike."""
    model: Literal["black_spread"] = "black_spread"
    """The forward spread is lognormal while the name survives."""
    knock_out: Flag = True
    """A default before the expiry cancels it. Otherwise a payer is paid that loss."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        exactly_one(self, "volatility", "premium")
        if self.strike_price is not None and self.coupon_bp is None:
            raise ValueError("has a `strike_price`, so it needs the contract's `coupon_bp`")
        return self


class SpreadOptionRequest(CalculationRequest):
    market: MarketReference
    """A stored market's id, or a market, which is then stored."""
    measures: Annotated[list[Measure], Field(min_length=1, max_length=100)] | None = None
    """The sensitivities wanted; the others are null and cost nothing. Left out, all. `["pv"]` gives prices alone."""
    partial: Flag = False
    """Price the other options when one cannot be priced, and give that one an `error`."""


class IndexOptionRequest(SpreadOptionRequest):
    """Options on any of a market's indices."""

    options: Annotated[list[IndexOption], Field(min_length=1, max_length=MAX_OPTIONS)]
    """Up to 10,000. Those of one index, expiry and maturity share the work."""


class CdsOptionRequest(SpreadOptionRequest):
    """Options on any of a market's credits."""

    options: Annotated[list[CdsOption], Field(min_length=1, max_length=MAX_OPTIONS)]
    """Up to 10,000."""


class OptionNameRisk(Schema):
    name: str
    """A surviving credit."""
    cs01: InMoney[float]
    """Derivative of `pv` for a rise in its par spreads, times one basis point, with the index's adjustment frozen."""


class PricedSpreadOption(Schema):
    """Money is seen from `side`. Sensitivities hold the volatility at this strike."""

    id: str | None
    """The trade's own `id`."""
    name: str
    """The index or credit."""
    type: OptionType
    """As in the request."""
    expiry: datetime.date
    """When it may be exercised."""
    maturity: datetime.date
    """The underlying's last day of protection."""
    strike_bp: InBasisPoints[float | None]
    """As in the request."""
    strike_price: AsPrice[float | None]
    """As in the request."""
    model: OptionModel
    """As in the request."""
    pv: InMoney[float]
    """Value at the valuation date."""
    premium: AsUpfront[float]
    """The same to its holder, per unit of original notional."""
    volatility: InFractions[float | None]
    """Under `model`: as given, implied by the premium, or from the surface. Null where the value depends on none."""
    error_estimate: AsLegError[float]
    """Numerical error of `premium`."""
    error_kind: Literal["bound"] = "bound"
    """`error_estimate` is a bound."""
    exercise_probability: InFractions[float]
    """Under the model's pricing measure."""
    forward_upfront: AsUpfront[float]
    """The underlying's expected clean upfront at exercise, per unit outstanding today. An index's includes front-end
    protection."""
    forward_price: AsPrice[float]
    """100 x (1 - `forward_upfront`), in points."""
    forward_spread_bp: InBasisPoints[float | None]
    """For an index, the quoted spread of that upfront; for a name, its forward par spread. In basis points."""
    forward_annuity: InYears[float]
    """Today's clean value of a premium of one a year from the expiry."""
    forward_value: AsUpfront[float]
    """A payer less a receiver, per unit of original notional."""
    exercise_upfront: AsUpfront[float]
    """The strike as an upfront, paid by the protection buyer on the notional of the trade date."""
    factor: InFractions[float]
    """The fraction of the original notional that was outstanding on the trade date."""
    realised_loss: AsUpfront[float]
    """Lost since then, as a fraction of that notional; it is paid on exercise."""
    cs01: InMoney[float | None]
    """Derivative of `pv` by the index's quoted spreads, or else by its names' par spreads, times one basis point."""
    gamma: InMoney[float | None]
    """Change in `cs01` for one basis point."""
    delta: float | None
    """The holder's `cs01` over that of bought protection with the same original notional, coupon and maturity."""
    hedge_notional: InMoney[float | None]
    """That protection to buy so as to cancel `cs01`; negative means sell."""
    vega: InMoney[float | None]
    """Derivative of `pv` by `volatility`, times 0.01."""
    theta: InMoney[float | None]
    """Change in `pv` over one calendar day, with the quotes and the volatility held."""
    names: list[OptionNameRisk] | None
    """`cs01` by name, where there are names."""
    currency: str | None
    """Of its money; null if the market names none."""


class SurfacePoint(Schema):
    expiry: datetime.date
    """Of the quoted option."""
    maturity: datetime.date
    """Of its underlying."""
    strike_bp: InBasisPoints[float | None]
    """As quoted."""
    strike_price: AsPrice[float | None]
    """As quoted."""
    volatility: InFractions[float]
    """As quoted, or implied by the premium."""


class Surface(Schema):
    name: str
    """The index."""
    model: OptionModel
    """Of its volatilities."""
    points: list[SurfacePoint]
    """By maturity, expiry and strike."""


class SpreadOptionAnswer(Schema):
    options: list[PricedSpreadOption | FailedTrade]
    """In the request's order."""


class IndexOptionAnswer(SpreadOptionAnswer):
    surfaces: list[Surface]
    """Those of the options' indices."""
