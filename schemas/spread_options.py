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
    """A `payer` is the right to buy protection, and a `receiver` is the right to sell it."""
    trade_date: Date | None = None
    """The day on which the option was traded. Tenors count from it, and a payer is owed the losses on defaults since
    then. Left out, it is the valuation date."""
    volatility: InFractions[Volatility | None] = None
    """The volatility under the option's `model`, as a fraction a year: 0.45 is 45%."""
    premium: AsUpfront[Premium | None] = None
    """The option's value today, per unit of original notional. Give it in place of `volatility`, which is then implied
    from it."""


class IndexOption(SpreadOption):
    """The right to trade an index at the strike. If it has neither a `volatility` nor a `premium`, its volatility is
    read from the index's surface."""

    name: Name
    """The name of one of the market's indices."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon of the underlying index, in basis points. Left out, it is the coupon of the index's quote that
    is nearest in maturity."""
    model: OptionModel = "pedersen"
    """What is taken to be lognormal. Under `pedersen` it is the quoted spread. Under `black_spread` it is the spread
    too, but the annuity is kept fixed. Under `black_price` it is the price, and `volatility` is then the price's."""

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        at_most_one(self, "volatility", "premium")
        return self


class CdsOption(SpreadOption):
    """The right to trade a single-name CDS at the strike."""

    name: Name
    """The name of one of the market's credits."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon of the standard contract that the option delivers, in basis points. The strike is then paid as
    an upfront. Left out, the option delivers a forward CDS whose running premium is the strike."""
    model: Literal["black_spread"] = "black_spread"
    """The model, which is always Black's: the forward spread is lognormal while the name survives."""
    knock_out: Flag = True
    """Whether a default before the expiry cancels the option. If false, a payer is paid the loss on that default."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        exactly_one(self, "volatility", "premium")
        if self.strike_price is not None and self.coupon_bp is None:
            raise ValueError("has a `strike_price`, so it needs the contract's `coupon_bp`")
        return self


class SpreadOptionRequest(CalculationRequest):
    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""
    measures: Annotated[list[Measure], Field(min_length=1, max_length=100)] | None = None
    """The sensitivities to calculate. The others are null and take no time. Left out, all are calculated. `["pv"]`
    gives prices alone."""
    partial: Flag = False
    """Price the other options when one cannot be priced, and give that one an `error`."""


class IndexOptionRequest(SpreadOptionRequest):
    """Options on any of a market's indices."""

    options: Annotated[list[IndexOption], Field(min_length=1, max_length=MAX_OPTIONS)]
    """The options to price, up to 10,000. Those with the same index, expiry and maturity share the work."""


class CdsOptionRequest(SpreadOptionRequest):
    """Options on any of a market's credits."""

    options: Annotated[list[CdsOption], Field(min_length=1, max_length=MAX_OPTIONS)]
    """The options to price, up to 10,000."""


class OptionNameRisk(Schema):
    name: str
    """The name of a credit that has not defaulted."""
    cs01: InMoney[float]
    """The change in `pv`, in money, for a rise of one basis point in this name's par spreads. It is the derivative
    times one basis point. The scaling that fits an index's names to its quotes is kept fixed."""


class PricedSpreadOption(Schema):
    """A priced option. Amounts of money are seen from its `side`. Its sensitivities keep the volatility at its strike
    fixed."""

    id: str | None
    """The `id` that the trade was sent with."""
    name: str
    """The name of the underlying index or credit."""
    type: OptionType
    """Whether the option is a payer or a receiver, as in the request."""
    expiry: datetime.date
    """The day on which the option may be exercised."""
    maturity: datetime.date
    """The underlying's last day of protection."""
    strike_bp: InBasisPoints[float | None]
    """The strike as a spread, in basis points, if the request gave it so."""
    strike_price: AsPrice[float | None]
    """The strike as a clean price, in points, if the request gave it so."""
    model: OptionModel
    """The model that priced the option, as in the request."""
    pv: InMoney[float]
    """The option's value at the valuation date, in money, seen from its `side`."""
    premium: AsUpfront[float]
    """The option's value to its holder at the valuation date, per unit of original notional."""
    volatility: InFractions[float | None]
    """The volatility under `model`, as a fraction a year. It is the one given, the one implied by the premium, or the
    one read from the surface. Null where the value does not depend on volatility."""
    error_estimate: AsLegError[float]
    """The numerical error of `premium`, in the same unit."""
    error_kind: Literal["bound"] = "bound"
    """Always `bound`: `error_estimate` is a bound, and not a standard error."""
    exercise_probability: InFractions[float]
    """The probability that the option is exercised, under the model's pricing measure."""
    forward_upfront: AsUpfront[float]
    """The underlying's expected clean upfront at exercise, per unit of the notional outstanding today. For an index it
    includes front-end protection, which is the losses on defaults before the expiry."""
    forward_price: AsPrice[float]
    """The underlying's forward price, in points: 100 x (1 - `forward_upfront`)."""
    forward_spread_bp: InBasisPoints[float | None]
    """The underlying's forward spread, in basis points. For an index it is `forward_upfront` converted to a quoted
    spread. For a single name it is the forward par spread."""
    forward_annuity: InYears[float]
    """The forward risky annuity, in years: today's clean value of a premium of one a year, paid from the expiry
    onward."""
    forward_value: AsUpfront[float]
    """Today's value of a payer less that of a receiver with the same terms, per unit of original notional."""
    exercise_upfront: AsUpfront[float]
    """The strike, converted to an upfront. On exercise, the protection buyer pays this fraction of the notional that
    was outstanding on the trade date."""
    factor: InFractions[float]
    """The fraction of the original notional that was outstanding on the trade date."""
    realised_loss: AsUpfront[float]
    """The loss on defaults since the trade date, as a fraction of the notional that was outstanding then. It is paid on
    exercise."""
    cs01: InMoney[float | None]
    """The change in `pv`, in money, for a rise of one basis point in the index's quoted spreads or, without such
    quotes, in the names' par spreads. It is the derivative times one basis point."""
    gamma: InMoney[float | None]
    """The change in `cs01`, in money, for a rise of one basis point in spreads."""
    delta: float | None
    """The holder's `cs01` divided by that of bought protection with the same original notional, coupon and maturity."""
    hedge_notional: InMoney[float | None]
    """The notional of protection on the underlying, with the same coupon and maturity, to buy so as to cancel `cs01`.
    Negative means sell."""
    vega: InMoney[float | None]
    """The change in `pv`, in money, for a rise of 0.01 in `volatility`. It is the derivative times 0.01."""
    theta: InMoney[float | None]
    """The change in `pv` over one calendar day, in money, with the quotes and the volatility kept fixed."""
    names: list[OptionNameRisk] | None
    """The option's `cs01` to each name, if the underlying has names."""
    currency: str | None
    """The currency of this trade's amounts of money. Null if the market names no currency."""


class SurfacePoint(Schema):
    expiry: datetime.date
    """The expiry of the quoted option."""
    maturity: datetime.date
    """The maturity of the quoted option's underlying."""
    strike_bp: InBasisPoints[float | None]
    """The strike as a spread, in basis points, if it was quoted so."""
    strike_price: AsPrice[float | None]
    """The strike as a clean price, in points, if it was quoted so."""
    volatility: InFractions[float]
    """The volatility, as a fraction a year: the one quoted, or the one implied by the quoted premium."""


class Surface(Schema):
    name: str
    """The index's name."""
    model: OptionModel
    """The model that the surface's volatilities are quoted in."""
    points: list[SurfacePoint]
    """The surface's points, sorted by maturity, expiry and strike."""


class SpreadOptionAnswer(Schema):
    options: list[PricedSpreadOption | FailedTrade]
    """One entry for each option, in the request's order."""


class IndexOptionAnswer(SpreadOptionAnswer):
    surfaces: list[Surface]
    """The volatility surfaces of the indices that the options are on."""
