"""Market data as a desk has it. Fields that end in `_bp` are basis points, a price is in points, and all else is a
fraction. A string in place of a date is a tenor, such as "5Y"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, get_args

from pricing.errors import PricingError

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


class CurvePoint(NamedTuple):
    """A zero rate, a discount factor or a survival probability, at one time."""

    when: date | str | float  # a date, a tenor, or ACT/365F years
    value: float


class Default(NamedTuple):
    """A credit event that has happened and is settled."""

    date: date
    recovery: float


class Credit(NamedTuple):
    """A name, with one of `quotes`, `hazard_rate`, `survival` and `default`; or with a `rating` alone."""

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

    @property
    def has_curve(self) -> bool:
        return bool(self.quotes or self.survival) or self.hazard_rate is not None


class Constituent(NamedTuple):
    """One name of a basket. A defaulted name stays in it."""

    name: str
    notional: float = 1.0  # original, in any unit: only the proportions matter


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


def unit_given(quote: CdsQuote | TrancheQuote) -> QuoteUnit:
    units: list[QuoteUnit] = [unit for unit in get_args(QuoteUnit) if getattr(quote, unit, None) is not None]
    if len(units) != 1 or (units == ["par_spread_bp"]) != (quote.coupon_bp is None):
        message = f"{quote} is no quote; give a par spread alone, or one other value with its coupon_bp"
        raise PricingError("invalid_quote", message)
    return units[0]


def is_after(when: date | str | float, today: date) -> bool:
    """Tenors and years count from the valuation date, so only a date can pass."""
    return not isinstance(when, date) or when > today
