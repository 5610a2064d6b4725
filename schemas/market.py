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
    """A time on a curve. Give exactly one of `years`, `date` and `tenor`."""

    years: InYears[Annotated[Number, Field(ge=0, le=200)] | None] = None
    """The point's time, in ACT/365F years from the valuation date."""
    date: Date | None = None
    """The point's time, as a date."""
    tenor: Tenor | None = None
    """The point's time, as a calendar period from the valuation date, such as `5Y`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "years", "date", "tenor")
        return self


class ZeroRatePoint(CurvePoint):
    rate: InFractions[Rate]
    """The zero rate, as a fraction: continuously compounded, on ACT/365F."""


class DiscountFactorPoint(CurvePoint):
    discount_factor: Annotated[Number, Field(ge=1e-30, le=1e6)]
    """Today's value of one unit paid at this point's time."""


class SurvivalPoint(CurvePoint):
    probability: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """The probability that the name has not defaulted by this point. If it is below 1 at time 0, the remainder is the
    probability of an immediate default."""


class RateQuote(Schema):
    tenor: Tenor
    """The length of the deposit or swap from the spot date, such as `3M` or `10Y`."""
    rate: InFractions[Rate]
    """The quoted rate, as a fraction: 0.04 is 4%."""


class FlatDiscount(Schema):
    """One rate for every maturity."""

    type: Literal["flat"]
    """The kind of curve."""
    rate: InFractions[Rate]
    """The zero rate, as a fraction: continuously compounded, on ACT/365F."""


class ZeroRateDiscount(Schema):
    """Zero rates, with constant forward rates between them."""

    type: Literal["zero_rates"]
    """The kind of curve."""
    points: Annotated[list[ZeroRatePoint], Field(min_length=1, max_length=25_000)]
    """The zero rates, each with its time, in any order."""


class FactorDiscount(Schema):
    """Discount factors, with constant forward rates between them."""

    type: Literal["discount_factors"]
    """The kind of curve."""
    points: Annotated[list[DiscountFactorPoint], Field(min_length=1, max_length=25_000)]
    """The discount factors, each with its time, in any order."""


class QuotedDiscount(Schema):
    """A discount curve fitted to deposits and par swaps. If its currency is named, any convention that is left out is
    ISDA's for that currency."""

    type: Literal["quotes"]
    """The kind of curve."""
    deposits: list[RateQuote] = Field(default_factory=list, max_length=100)
    """The deposits' rates, as simple interest, in any order."""
    swaps: list[RateQuote] = Field(default_factory=list, max_length=200)
    """The swaps' par fixed rates, in any order."""
    swap_frequency: SwapFrequency = "annual"
    """How often a swap's fixed leg pays."""
    swap_day_count: SwapDayCount = "ACT/360"
    """The day count by which a swap's fixed leg accrues."""
    spot_days: Annotated[Integer, Field(ge=0, le=10)] = 2
    """Business days from the valuation date to the start of every deposit and swap."""
    method: CurveMethod = "isda"
    """How the curve is filled in between maturities. `isda` has constant forward rates, and `linear_system` has linear
    discount factors. `spline` is the shortest cubic spline that fits, which is the one of least squared slope."""
    monotone: Flag | None = None
    """For the `spline` method only: true forbids discount factors to rise, and false allows it. Left out, they may rise
    only if no falling curve fits the quotes."""
    deposit_day_count: SwapDayCount = "ACT/360"
    """The day count by which a deposit accrues."""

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
    """A CDS or index quote. Give a `tenor` or a `maturity`, and exactly one of `par_spread_bp`, `quoted_spread_bp`,
    `upfront` and `price`."""

    tenor: Tenor | None = None
    """The contract's tenor, such as `5Y`. For standard contracts it follows the CDS roll."""
    maturity: DateOrTenor | None = None
    """The last day of protection."""
    par_spread_bp: InBasisPoints[BasisPoints | None] = None
    """The coupon at which the contract is worth nothing, in basis points."""
    quoted_spread_bp: InBasisPoints[BasisPoints | None] = None
    """The quoted spread, in basis points. It stands for the upfront that one flat hazard rate with this par spread
    would give, as in the ISDA converter."""
    upfront: AsUpfront[Upfront | None] = None
    """The clean upfront, as a fraction of notional. It is positive when the protection buyer pays."""
    price: AsPrice[Price | None] = None
    """The clean price, in points: 100 × (1 − upfront)."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon that goes with a quoted spread, an upfront or a price, in basis points."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "tenor", "maturity")
        exactly_one(self, "par_spread_bp", "quoted_spread_bp", "upfront", "price")
        _check_coupon(self)
        return self


class Reference(Schema):
    """The level of the index, at the tranche's maturity. Give either `quoted_spread_bp` or `price`."""

    quoted_spread_bp: InBasisPoints[BasisPoints | None] = None
    """The index's quoted spread, in basis points."""
    price: AsPrice[Price | None] = None
    """The index's price, in points. It is at the coupon of the index's own quotes, or else at the tranche's coupon."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "quoted_spread_bp", "price")
        return self


class TrancheQuote(Schema):
    """A quote for a tranche of an index. Give exactly one of `par_spread_bp`, `upfront` and `price`."""

    maturity: DateOrTenor
    """The tranche's maturity: a date, or a tenor, which is read under the conventions of the calibration."""
    attachment: InFractions[Fraction]
    """The tranche's attachment point, as a fraction of the pool's original notional."""
    detachment: InFractions[Fraction]
    """The tranche's detachment point, as a fraction of the pool's original notional."""
    par_spread_bp: InBasisPoints[BasisPoints | None] = None
    """The running spread at which the tranche needs no upfront, in basis points."""
    upfront: AsUpfront[Upfront | None] = None
    """The clean upfront, as a fraction of the tranche's outstanding notional. It is positive when the protection buyer
    pays."""
    price: AsPrice[Price | None] = None
    """The clean price, in points: 100 × (1 − upfront)."""
    coupon_bp: InBasisPoints[BasisPoints | None] = None
    """The running coupon that goes with an upfront or a price, in basis points."""
    bid: AsQuoted[Number | None] = None
    """The lowest acceptable value, in the quote's own unit. Implied models and model-free bounds may meet the quote
    anywhere between `bid` and `ask`."""
    ask: AsQuoted[Number | None] = None
    """The highest acceptable value, in the quote's own unit."""
    reference: Reference | None = None
    """The level of the index at which this quote holds. A calibration first moves the index to that level. All the
    quotes of one maturity need the same reference."""
    delta: Annotated[Number, Field(ge=-1000, le=1000)] | None = None
    """The dealer's index delta for this tranche. A calibration's `fit` shows it beside the model's."""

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
    """The date of the default, on or before the valuation date."""
    recovery: InFractions[Fraction]
    """The realised recovery, as a fraction of notional. If the `auction_date` is still to come, give the expected
    recovery."""
    auction_date: Date | None = None
    """The day on which the loss is paid. Until then the loss is part of each trade's `pv`. Left out, it has already
    been paid."""


class Succession(Schema):
    """A succession event: other names have taken this one's place, in every basket and CDS."""

    date: Date
    """The date of the succession, on or before the valuation date."""
    successors: InFractions[
        Annotated[dict[Name, Annotated[Number, Field(gt=0, le=1)]], Field(min_length=1, max_length=100)]
    ]
    """The credits of the market that take this name's place, each with its share. The shares sum to 1."""


class Credit(Schema):
    """A single name. Give one of `quotes`, `hazard_rate`, `survival`, `default` and `succession`. A name that has a
    `rating` may have none of them."""

    name: Name
    """The credit's name. It must be unique within the market."""
    recovery: InFractions[Fraction] = 0.4
    """Expected recovery, as a fraction of notional."""
    sector: Name | None = None
    """The name's sector, which sector correlations, concentration measures and scenarios use."""
    rating: Name | None = None
    """The name's rating, which the Markov chain model, concentration measures and scenarios use."""
    quotes: Quotes | None = None
    """CDS quotes, in any order."""
    hazard_rate: InFractions[Annotated[Number, Field(ge=0, le=1000)] | None] = None
    """A constant default intensity, per year."""
    survival: Annotated[list[SurvivalPoint], Field(min_length=1, max_length=2000)] | None = None
    """The name's survival probabilities, in any order. Hazard rates are constant between them."""
    default: Default | None = None
    """Give this if the name has already defaulted."""
    method: CurveMethod | None = None
    """How the name's `quotes` become a survival curve. Left out, it is the market's `survival_method`."""
    immediate_default: InFractions[ImmediateDefault | None] = None
    """For a name with `quotes`: the probability that it defaults at once. Give `implied` to have Esposito's methods,
    `linear_system` and `spline`, find it from the quotes."""
    currency: CurrencyCode | None = None
    """The currency on whose discount curve the name's quotes are fitted. Left out, it is the market's currency."""
    quote_recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """The recovery rate at which the name's quoted spreads convert to upfronts and back, as a fraction. Left out, it is
    the name's `recovery`."""
    succession: Succession | None = None
    """Give this if other names have taken this one's place."""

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
    """The index's name. It must be unique within the market."""
    basket: Basket | Name | None = None
    """The index's names: a basket, or a stored basket's id. A market's only index may leave it out, and is then every
    credit of the market, equally weighted."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)]] = 0.4
    """The recovery rate at which the index's quoted spreads convert to upfronts, as a fraction."""
    quotes: Annotated[list[Quote], Field(max_length=60)] | None = None
    """The index's quotes, per unit of outstanding notional. The names' curves are scaled so that these quotes
    reprice."""
    tranche_quotes: Annotated[list[TrancheQuote], Field(max_length=1000)] | None = None
    """Quotes of the index's tranches, which calibrations and model-free bounds use."""
    currency: CurrencyCode | None = None
    """The currency on whose discount curve the index's quotes are fitted. Trades on the index are in it by default.
    Left out, it is the market's currency."""
    series_date: Date | None = None
    """The day on which this series of the index began. The tenors of its quotes and trades then count from that
    roll."""
    factor: InFractions[Annotated[Number, Field(gt=0, le=1)] | None] = None
    """Give this for an index without names, which is priced from its `quotes` alone. It is the fraction of the index's
    original notional that is left."""
    volatilities: Volatilities | Points | None = None
    """The quotes of options on the index: a volatility surface, or just the list of its points."""


class Currency(Schema):
    """Another currency of the market."""

    discount: Discount
    """This currency's riskless discount curve."""
    fx: Annotated[Number, Field(ge=1e-9, le=1e9)]
    """The price of one unit of this currency, in the market's currency."""


class Market(Schema):
    """One day's rates, credits and indices. A market never changes, and its id comes from its content."""

    valuation_date: Date
    """The date of the market, which is the trade date. Values are as of the end of that day."""
    label: Name | None = None
    """Your own tag for the market, such as `eod`."""
    discount: Discount
    """The riskless discount curve of the market's own currency."""
    credits: list[Credit] = Field(default_factory=list)
    """The single names. The list may be empty only if the market consists of indices without names."""
    indices: list[Index] = Field(default_factory=list, max_length=200)
    """The credit indices."""
    quote_conventions: Conventions = "market"
    """The rules for summing the legs of every CDS and index quote when the curves are fitted."""
    survival_method: CurveMethod = "isda"
    """How CDS quotes become survival curves. Between maturities, `isda` has constant hazard rates, and `linear_system`
    has linear survival probabilities. `spline` is the shortest falling cubic spline that fits, which is the one of
    least squared slope."""
    drop_unfittable_quotes: Flag = False
    """Leave out the CDS quotes that no hazard rate fits, with a warning in every answer that uses the credit."""
    holidays: list[Date] = Field(default_factory=list, max_length=10_000)
    """Days, besides weekends, on which nothing is paid."""
    roll: Literal["quarterly", "semiannual"] | None = None
    """How often standard maturities roll, which decides the date that a tenor stands for. Left out, the roll is
    quarterly before 20 December 2015, and semiannual from then on."""
    currency: CurrencyCode | None = None
    """The ISO code of the market's own currency: that of `discount`, and of everything that names no other. Naming it
    brings in ISDA's rate conventions and holidays for that currency."""
    currencies: dict[CurrencyCode, Currency] = Field(default_factory=dict, max_length=50)
    """The market's other currencies, by ISO code, each with its discount curve and exchange rate."""
