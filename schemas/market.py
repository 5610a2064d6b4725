"""One day's market data: rates, credits and indices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import CurrencyCode, Date, DateOrTenor, Flag, Fraction, Integer, Name, Number, Schema, Tenor
from schemas.basket import Basket
from schemas.conventions import Conventions
from schemas.rules import at_most_one, exactly_one, given
from schemas.trade import BasisPoints
from schemas.units import AsPrice, AsQuoted, AsUpfront, InBasisPoints, InFractions, InYears
from schemas.volatilities import Points, Volatilities

CurveMethod = Literal["isda", "linear_system", "spline"]
SwapFrequency = Literal["annual", "semiannual", "quarterly"]
SwapDayCount = Literal["30/360", "ACT/360", "ACT/365F", "ACT/ACT"]
RATE_CONVENTIONS = {"swap_frequency", "swap_day_count", "deposit_day_count", "spot_days"}
Rate = Annotated[Number, Field(ge=-0.5, le=1)]
Upfront = Annotated[Number, Field(ge=-10, le=1.5)]
Price = Annotated[Number, Field(ge=-50, le=1100)]
ImmediateDefault = Annotated[Number, Field(ge=0, lt=1)] | Literal["implied"]


class CurvePoint(Schema):
    """A time on a curve: one of `years`, `date` and `tenor`."""

    years: InYears[Annotated[Number, Field(ge=0, le=200)] | None] = None
    """ACT/365F years from the valuation date."""
    date: Date | None = None
    """The day itself."""
    tenor: Tenor | None = None
    """Calendar time from the valuation date, such as `5Y`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "years", "date", "tenor")
        return self


class ZeroRatePoint(CurvePoint):
    rate: InFractions[Rate]
    """Continuously compounded, ACT/365F, as a fraction."""


class DiscountFactorPoint(CurvePoint):
    discount_factor: Annotated[Number, Field(ge=1e-30, le=1e6)]
    """Today's value of one unit paid then."""


class SurvivalPoint(CurvePoint):
    probability: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """Probability of no default until then. Below 1 at time 0, the rest is an immediate default."""


class RateQuote(Schema):
    tenor: Tenor
    """From the spot date, such as `3M` or `10Y`."""
    rate: InFractions[Rate]
    """As a fraction: 0.04 is 4%."""


class FlatDiscount(Schema):
    """One rate for every maturity."""

    type: Literal["flat"]
    """The kind of curve."""
    rate: InFractions[Rate]
    """Continuously compounded, ACT/365F, as a fraction."""


class ZeroRateDiscount(Schema):
    """Zero rates, with constant forward rates between them."""

    type: Literal["zero_rates"]
    """The kind of curve."""
    points: Annotated[list[ZeroRatePoint], Field(min_length=1, max_length=25_000)]
    """In any order."""


class FactorDiscount(Schema):
    """Discount factors, with constant forward rates between them."""

    type: Literal["discount_factors"]
    """The kind of curve."""
    points: Annotated[list[DiscountFactorPoint], Field(min_length=1, max_length=25_000)]
    """In any order."""


class QuotedDiscount(Schema):
    """A curve fitted to deposits and par swaps. In a named currency, a convention that is left out is ISDA's."""

    type: Literal["quotes"]
    """The kind of curve."""
    deposits: list[RateQuote] = Field(default_factory=list, max_length=100)
    """Simple rates, in any order."""
    swaps: list[RateQuote] = Field(default_factory=list, max_length=200)
    """Par rates of the fixed leg, in any order."""
    swap_frequency: SwapFrequency = "annual"
    """How often the fixed leg pays."""
    swap_day_count: SwapDayCount = "ACT/360"
    """Accrual of the fixed leg."""
    spot_days: Annotated[Integer, Field(ge=0, le=10)] = 2
    """Business days from the valuation date to the start of every deposit and swap."""
    method: CurveMethod = "isda"
    """`isda`: constant forward rates. `linear_system`: linear discount factors. `spline`: the shortest cubic."""
    monotone: Flag | None = None
    """For `spline`: whether discount factors may never rise. Left out, they fall if the quotes allow it."""
    deposit_day_count: SwapDayCount = "ACT/360"
    """Accrual of the deposits."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.deposits and not self.swaps:
            raise ValueError("needs at least one deposit or swap")
        if self.monotone is not None and self.method != "spline":
            raise ValueError("monotone applies to the spline method only; remove it")
        return self


Discount = Annotated[FlatDiscount | ZeroRateDiscount | FactorDiscount | QuotedDiscount, Field(discriminator="type")]


def _check_coupon(quote: "Quote | TrancheQuote") -> None:
    if quote.par_spread_bp is None and quote.coupon_bp is None:
        raise ValueError("needs the coupon_bp that its quote goes with")
    if quote.par_spread_bp is not None and quote.coupon_bp is not None:
        raise ValueError("a par_spread_bp is its own coupon; remove coupon_bp, or quote an upfront")


class Quote(Schema):
    """A CDS or index quote: a `tenor` or a `maturity`, and one of the four kinds of value."""

    tenor: Tenor | None = None
    """Such as `5Y`. For standard contracts it follows the CDS roll."""
    maturity: DateOrTenor | None = None
    """The last day of protection."""
    par_spread_bp: InBasisPoints[BasisPoints | None] = None
    """The coupon at which the contract is worth nothing, in basis points."""
    quoted_spread_bp: InBasisPoints[BasisPoints | None] = None
    """In basis points. It stands for the upfront under one flat hazard rate, as in the ISDA converter."""
    upfront: AsUpfront[Upfront | None] = None
    """Clean, as a fraction of notional; positive when the protection buyer pays."""
    price: AsPrice[Price | None] = None
    """Clean, in points: 100 × (1 − upfront)."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon of a quoted spread, upfront or price, in basis points."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "tenor", "maturity")
        exactly_one(self, "par_spread_bp", "quoted_spread_bp", "upfront", "price")
        _check_coupon(self)
        return self


class Reference(Schema):
    """A level of the index, at the tranche's maturity: one of the two."""

    quoted_spread_bp: InBasisPoints[BasisPoints | None] = None
    """In basis points."""
    price: AsPrice[Price | None] = None
    """In points, at the coupon of the index's own quotes, or else at the tranche's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "quoted_spread_bp", "price")
        return self


class TrancheQuote(Schema):
    """A tranche of an index, with one of `par_spread_bp`, `upfront` and `price`."""

    maturity: DateOrTenor
    """A date or a tenor, read under the conventions of the calibration."""
    attachment: InFractions[Fraction]
    """Fraction of the original pool."""
    detachment: InFractions[Fraction]
    """Fraction of the original pool."""
    par_spread_bp: InBasisPoints[BasisPoints | None] = None
    """In basis points."""
    upfront: AsUpfront[Upfront | None] = None
    """Clean, as a fraction of outstanding tranche notional; positive when the protection buyer pays."""
    price: AsPrice[Price | None] = None
    """Clean, in points: 100 × (1 − upfront)."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon of an upfront or price, in basis points."""
    bid: AsQuoted[Number | None] = None
    """The lowest acceptable value, in the quote's own unit. Implied models and bounds fit between it and `ask`."""
    ask: AsQuoted[Number | None] = None
    """The highest acceptable value, in the quote's own unit."""
    reference: Reference | None = None
    """The index's level at which the quote holds; a calibration moves the index there. One for each maturity."""
    delta: Annotated[Number, Field(ge=-1000, le=1000)] | None = None
    """The dealer's index delta, which a calibration's `fit` sets beside the model's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.attachment >= self.detachment:
            raise ValueError(f"attachment {self.attachment} must be below detachment {self.detachment}")
        exactly_one(self, "par_spread_bp", "upfront", "price")
        value = getattr(self, given(self, "par_spread_bp", "upfront", "price")[0])
        if given(self, "bid", "ask") and (self.bid is None or self.ask is None or not self.bid <= value <= self.ask):
            raise ValueError(f"needs both bid and ask, in the unit of its quote, with bid <= {value} <= ask")
        _check_coupon(self)
        return self


Quotes = Annotated[list[Quote], Field(min_length=1, max_length=200)]


class Default(Schema):
    """A credit event that has happened."""

    date: Date
    """On or before the valuation date."""
    recovery: InFractions[Fraction]
    """The realised recovery, as a fraction of notional; before any `auction_date`, the expected one."""
    auction_date: Date | None = None
    """When the loss is paid. Until then it is part of each trade's `pv`. Left out, it has been paid."""


class Succession(Schema):
    """Other names have taken this one's place, in every basket and CDS."""

    date: Date
    """On or before the valuation date."""
    successors: InFractions[
        Annotated[dict[Name, Annotated[Number, Field(gt=0, le=1)]], Field(min_length=1, max_length=100)]
    ]
    """Credits of the market, each with its share. The shares sum to 1."""


class Credit(Schema):
    """A name, with one of `quotes`, `hazard_rate`, `survival`, `default` and `succession`; or with a `rating` alone."""

    name: Name
    """Unique within the market."""
    recovery: InFractions[Fraction] = 0.4
    """Expected recovery, as a fraction of notional."""
    sector: Name | None = None
    """For sector correlations, concentration and scenarios."""
    rating: Name | None = None
    """For the Markov chain model, concentration and scenarios."""
    quotes: Quotes | None = None
    """CDS quotes, in any order."""
    hazard_rate: InFractions[Annotated[Number, Field(ge=0, le=1000)] | None] = None
    """A constant default intensity, a year."""
    survival: Annotated[list[SurvivalPoint], Field(min_length=1, max_length=2000)] | None = None
    """Points in any order, with constant hazard rates between them."""
    default: Default | None = None
    """The name has defaulted."""
    method: CurveMethod | None = None
    """How its `quotes` become a curve. Left out: the market's `survival_method`."""
    immediate_default: InFractions[ImmediateDefault | None] = None
    """With `quotes`: the probability of a default at once, or `implied` for Esposito's methods to find it."""
    currency: CurrencyCode | None = None
    """Its quotes are fitted on that discount curve. Left out: the market's."""
    quote_recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """The recovery at which its quoted spreads convert to upfronts, and back. Left out: its `recovery`."""
    succession: Succession | None = None
    """The name has passed to others."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        sources = ("quotes", "hazard_rate", "survival", "default", "succession")
        at_most_one(self, *sources)
        if self.rating is None and not given(self, *sources):
            raise ValueError("needs one of quotes, hazard_rate, survival, default and succession, or a rating")
        if self.quotes is None and (unused := given(self, "method", "immediate_default")):
            raise ValueError(f"{unused[0]} applies to quotes only; remove it")
        if self.quotes is not None and self.recovery == 1:
            raise ValueError("no hazard rate follows from quotes at a recovery of 1; give a lower recovery")
        return self


class Index(Schema):
    """A credit index."""

    name: Name
    """Unique within the market."""
    basket: Basket | Name | None = None
    """Its constituents, or a stored basket's id. The only index may leave it out: every credit, equally weighted."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)]] = 0.4
    """The recovery that converts its quoted spreads, as a fraction."""
    quotes: Annotated[list[Quote], Field(max_length=60)] | None = None
    """Index quotes, per unit of outstanding notional. The names' curves are adjusted to them."""
    tranche_quotes: Annotated[list[TrancheQuote], Field(max_length=1000)] | None = None
    """For calibrations and bounds."""
    currency: CurrencyCode | None = None
    """Its quotes are fitted on that discount curve, and its trades are in it by default. Left out: the market's."""
    series_date: Date | None = None
    """The day on which the series began. The tenors of its quotes and trades count from that roll."""
    factor: InFractions[Annotated[Number, Field(gt=0, le=1)] | None] = None
    """For an index without names, priced from its `quotes` alone: the fraction of its notional that is left."""
    volatilities: Volatilities | Points | None = None
    """For its options: a surface, or just its points."""


class Currency(Schema):
    """Another currency of the market."""

    discount: Discount
    """Its riskless curve."""
    fx: Annotated[Number, Field(ge=1e-9, le=1e9)]
    """The price of one unit, in the market's currency."""


class Market(Schema):
    """An immutable snapshot. Its id comes from its content."""

    valuation_date: Date
    """The trade date. Values are as of its end."""
    label: Name | None = None
    """Your own tag, such as `eod`."""
    discount: Discount
    """The riskless curve."""
    credits: list[Credit] = Field(default_factory=list)
    """The names. Only a market of indices without names needs none."""
    indices: list[Index] = Field(default_factory=list, max_length=200)
    """Indices on those names."""
    quote_conventions: Conventions = "market"
    """The conventions of every CDS and index quote."""
    survival_method: CurveMethod = "isda"
    """`isda`: constant hazard rates. `linear_system`: linear survival. `spline`: the shortest falling cubic."""
    drop_unfittable_quotes: Flag = False
    """Leave out the CDS quotes that no hazard rate fits, with a warning in every answer that uses the credit."""
    holidays: list[Date] = Field(default_factory=list, max_length=10_000)
    """Days, besides weekends, on which nothing is paid."""
    roll: Literal["quarterly", "semiannual"] | None = None
    """How a tenor becomes a standard maturity. Left out: quarterly before 20 December 2015, then semiannual."""
    currency: CurrencyCode | None = None
    """The ISO code of `discount`, and of all that names no other. It brings ISDA's rate conventions and holidays."""
    currencies: dict[CurrencyCode, Currency] = Field(default_factory=dict, max_length=50)
    """The other currencies, by code."""
