"""Market data as a desk has it. Fields that end in `_bp` are basis points, a price is in points, and all else is a
fraction. A string in place of a date is a tenor, such as "5Y"."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, get_args

from pricing.errors import PricingError
from pricing.products.spread_option import OptionModel

CurveMethod = Literal["isda", "linear_system", "spline"]
QuoteUnit = Literal["par_spread_bp", "quoted_spread_bp", "upfront", "price"]
BASIS_POINT = 1e-4


class CdsQuote(NamedTuple):
    """Of a CDS or an index: a `tenor` or a `maturity`, and one value. All but a par spread need their coupon."""

    tenor: str | None = None
    maturity: date | str | None = None
    par_spread_bp: float | None = None
    quoted_spread_bp: float | None = None  # stands for the upfront under one flat hazard rate
    upfront: float | None = None  # clean; positive when the protection buyer pays
    price: float | None = None
    coupon_bp: float | None = None

    @property
    def term(self) -> date | str:
        return self.tenor or self.maturity or ""

    @property
    def unit(self) -> QuoteUnit:
        return unit_given(self)


class Reference(NamedTuple):
    """The index's level at which a tranche quote holds: one of the two."""

    quoted_spread_bp: float | None = None
    price: float | None = None


class TrancheQuote(NamedTuple):
    """Strikes are fractions of the index's original notional. `bid` and `ask` are in the unit of the one value."""

    maturity: date | str
    attachment: float
    detachment: float
    par_spread_bp: float | None = None
    upfront: float | None = None
    price: float | None = None
    coupon_bp: float | None = None
    bid: float | None = None
    ask: float | None = None
    reference: Reference | None = None
    delta: float | None = None  # the dealer's


class VolatilityPoint(NamedTuple):
    """An index option traded today: one strike, and a `volatility` or a `premium`."""

    expiry: date | str
    maturity: date | str
    strike_bp: float | None = None
    strike_price: float | None = None
    volatility: float | None = None
    premium: float | None = None  # today's value, per unit of original notional
    type: Literal["payer", "receiver"] | None = None  # whose premium it is; left out, a payer's
    coupon_bp: float | None = None  # left out, that of the index's quote nearest in maturity


class Volatilities(NamedTuple):
    """An index's option quotes, and the model that they are quoted in."""

    points: Sequence[VolatilityPoint]
    model: OptionModel = "pedersen"


class CurvePoint(NamedTuple):
    """A zero rate, a discount factor or a survival probability, at one time."""

    when: date | str | float  # a date, a tenor, or ACT/365F years
    value: float


class Default(NamedTuple):
    """A credit event. Its loss is paid on any `auction_date`, and until then its `recovery` is the expected one."""

    date: datetime.date
    recovery: float
    auction_date: datetime.date | None = None

    def is_pending(self, today: datetime.date) -> bool:
        return self.auction_date is not None and self.auction_date > today


class Succession(NamedTuple):
    """A name's baskets and CDS have passed to others."""

    date: datetime.date
    successors: Mapping[str, float]  # each one's share; they sum to 1


class Credit(NamedTuple):
    """A name, with one of `quotes`, `hazard_rate`, `survival`, `default` and `succession`; or with a `rating` alone."""

    name: str
    recovery: float = 0.4  # expected
    quotes: Sequence[CdsQuote] = ()
    hazard_rate: float | None = None  # a year
    survival: Sequence[CurvePoint] = ()  # probabilities
    default: Default | None = None
    sector: str | None = None
    rating: str | None = None
    method: CurveMethod | None = None  # how `quotes` become a curve; left out, the market's
    immediate_default: float | Literal["implied"] | None = None  # a probability, with `quotes`
    currency: str | None = None  # whose curve its quotes are fitted on; left out, the market's
    quote_recovery: float | None = None  # converts its quoted spreads; left out, `recovery`
    succession: Succession | None = None

    @property
    def is_alive(self) -> bool:
        return self.default is None and self.succession is None

    @property
    def has_curve(self) -> bool:
        return bool(self.quotes or self.survival) or self.hazard_rate is not None


class Constituent(NamedTuple):
    """One name of a basket. A defaulted name stays in it."""

    name: str
    notional: float = 1.0  # original, in any unit: only the proportions matter
    recovery: float | None = None  # fixed by the contract, whatever the name recovers


@dataclass(frozen=True)
class Basket:
    """Listed names on their own curves, or an index's names on its adjusted ones. With neither, every credit."""

    constituents: tuple[Constituent, ...] | None = None
    index: str | None = None

    def __post_init__(self) -> None:
        if self.constituents is not None:
            object.__setattr__(self, "constituents", tuple(self.constituents))  # a list could not be hashed
            if not self.constituents:
                raise PricingError("invalid_basket", "The basket has no names; list at least one", "basket")

    @classmethod
    def of(cls, notionals: Mapping[str, float]) -> "Basket":
        return cls(tuple(Constituent(*each) for each in notionals.items()))


EVERY_CREDIT = Basket()


class Index(NamedTuple):
    """Its names' curves are adjusted until its `quotes` reprice. Only a market's one index may have every credit."""

    name: str
    basket: Basket = EVERY_CREDIT
    quotes: Sequence[CdsQuote] = ()
    tranche_quotes: Sequence[TrancheQuote] = ()
    recovery: float = 0.4  # converts its quoted spreads
    currency: str | None = None
    series_date: date | None = None  # its tenors count from the roll of this day
    factor: float | None = None  # for an index without names: the fraction of its original notional that is left
    volatilities: Volatilities | None = None


def unit_given(quote: CdsQuote | TrancheQuote) -> QuoteUnit:
    units: list[QuoteUnit] = [unit for unit in get_args(QuoteUnit) if getattr(quote, unit, None) is not None]
    if len(units) != 1 or (units == ["par_spread_bp"]) != (quote.coupon_bp is None):
        message = f"{quote} is no quote; give a par spread alone, or one other value with its coupon_bp"
        raise PricingError("invalid_quote", message)
    return units[0]


def is_after(when: date | str | float, today: date) -> bool:
    """Tenors and years count from the valuation date, so only a date can pass."""
    return not isinstance(when, date) or when > today
