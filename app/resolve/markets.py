"""From market and basket documents to the library's values."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

from app.resolve.conventions import resolve_conventions
from app.settings import Limits
from pricing.dates.calendar import Calendar
from pricing.errors import PricingError
from pricing.market.credits import QuoteRules
from pricing.market.currencies import Currency
from pricing.market.data import (
    Basket,
    CdsQuote,
    Constituent,
    Credit,
    CurvePoint,
    Default,
    Index,
    Reference,
    Succession,
    TrancheQuote,
    Volatilities,
    VolatilityPoint,
)
from pricing.market.dates import MarketDates, YearLimit
from pricing.market.market import Market
from pricing.market.rates import DiscountFactors, FlatRate, RateQuotes, Rates, ZeroRates
from schemas import basket as wire_basket
from schemas import market as wire
from schemas import volatilities as wire_volatilities

FindBasket = Callable[[str, str], wire_basket.Basket | None]  # a stored basket, from its id and the field to blame
_OBJECT_BYTES = 1000  # a little over one validated object of a document, with the library's copy of its values
_MONTHS = {"annual": 12, "semiannual": 6, "quarterly": 3}
_QUOTE_FIELDS = itemgetter(*CdsQuote._fields)


class BuiltMarket(NamedTuple):
    document: wire.Market
    market: Market

    @property
    def size_bytes(self) -> int:
        """Its survival curves, and all else counted in validated objects or their like."""
        document, market = self
        count = 20 + len(document.holidays) // 10 + len(market.notices)
        for curve in market.currencies.values():
            count += curve.discount.times.size // 50 + 3 * len(curve.fitted.instruments)
            count += len(getattr(curve.given.rates, "points", ()))
        count += sum(1 + len(credit.quotes or credit.survival) for credit in market.credits.listed)
        count += sum(len(schedule.bounds) // 8 + 1 for schedule in market.credits.table.quotes.schedules)
        for index in market.indices.values():
            count += index.members.places.size + 10 * len(index.index.quotes) + len(index.index.tranche_quotes)
            count += len(index.index.volatilities.points) if index.index.volatilities else 0
        return _OBJECT_BYTES * count + market.curve_bytes


def build_market(
    document: wire.Market, limits: Limits, find_basket: FindBasket | None = None, base: BuiltMarket | None = None
) -> Market:
    """Check the document and build every curve that `base` lacks. Errors blame fields within it."""
    if (count := len(document.credits)) > limits.max_credits:
        limit = f"the limit is {limits.max_credits:,} (TRANCHERY_MAX_CREDITS)"
        raise PricingError("limit_exceeded", f"the market has {count:,} credits; {limit}", "credits")
    if not (count or (document.indices and all(index.factor for index in document.indices))):
        message = "the market needs at least one credit, unless each of its indices has a `factor` and no names"
        raise PricingError("invalid_request", message, "credits")
    dates = MarketDates(
        document.valuation_date,
        Calendar(frozenset(document.holidays)),
        document.roll,
        YearLimit(limits.max_contract_years, "TRANCHERY_MAX_CONTRACT_YEARS"),
        YearLimit(limits.max_rate_years, "TRANCHERY_MAX_RATE_YEARS"),
        document.currency,
    )
    conventions = resolve_conventions(document.quote_conventions, "quote_conventions")
    rules = QuoteRules(conventions, document.survival_method, document.drop_unfittable_quotes)
    indices = []
    for place, index in enumerate(document.indices):
        field, given = f"indices[{place}].basket", index.basket
        if isinstance(given, str) and (given := find_basket and find_basket(given, field)) is None:
            raise PricingError("invalid_basket", f"the basket of {index.name} must list its constituents", field)
        require_size(basket := basket_of(given), count, limits, field)
        tranche_quotes = [tranche_quote_of(quote) for quote in index.tranche_quotes or ()]
        terms = index.recovery, index.currency, index.series_date, index.factor
        volatilities = _volatilities(index.volatilities, f"indices[{place}].volatilities")
        indices.append(Index(index.name, basket, _quotes(index.quotes), tranche_quotes, *terms, volatilities))
    known = dict(zip(map(id, base.document.credits), base.market.credits.listed, strict=True)) if base else {}
    credits = [known.get(id(credit)) or _credit(credit) for credit in document.credits]
    currencies = {code: Currency(_rates(each.discount), each.fx) for code, each in document.currencies.items()}
    return Market.build(
        dates, _rates(document.discount), credits, indices, rules, base.market if base else None, currencies
    )


def basket_of(document: wire_basket.Basket | None) -> Basket:
    if document is None or document.constituents is None:
        return Basket(index=document.index if document else None)
    return Basket(tuple(Constituent(each.name, each.notional, each.recovery) for each in document.constituents))


def require_size(basket: Basket, credits: int, limits: Limits, field: str) -> None:
    """`credits` is the market's count of them. An index was checked with its market."""
    count = 0 if basket.index else credits if basket.constituents is None else len(basket.constituents)
    if count > limits.max_basket_names:
        limit = f"the limit is {limits.max_basket_names:,} (TRANCHERY_MAX_BASKET_NAMES)"
        raise PricingError("limit_exceeded", f"the basket has {count:,} names; {limit}", field)


def tranche_quote_of(quote: wire.TrancheQuote) -> TrancheQuote:
    reference = Reference(**dict(quote.reference)) if quote.reference else None
    return TrancheQuote._make(getattr(quote, name) for name in TrancheQuote._fields)._replace(reference=reference)


def _volatilities(
    given: wire_volatilities.Volatilities | wire_volatilities.Points | None, field: str
) -> Volatilities | None:
    if given is None:
        return None
    points, model = (given, None) if isinstance(given, list) else (given.points, given.model)
    models = [each for each in dict.fromkeys([model, *(point.model for point in points)]) if each]
    if len(models) > 1:
        raise PricingError(
            "invalid_quote", f"the points are quoted in {' and '.join(models)}; give all one model", field
        )
    own = [VolatilityPoint._make(getattr(point, name) for name in VolatilityPoint._fields) for point in points]
    return Volatilities(own, *models)


def _rates(discount: wire.Discount) -> Rates:
    if isinstance(discount, wire.FlatDiscount):
        return FlatRate(discount.rate)
    if isinstance(discount, wire.ZeroRateDiscount):
        return ZeroRates([_point(point, point.rate) for point in discount.points])
    if isinstance(discount, wire.FactorDiscount):
        return DiscountFactors([_point(point, point.discount_factor) for point in discount.points])
    swaps, deposits = ([(quote.tenor, quote.rate) for quote in each] for each in (discount.swaps, discount.deposits))
    given = {name: getattr(discount, name) for name in discount.model_fields_set & wire.RATE_CONVENTIONS}
    months = _MONTHS.get(given.pop("swap_frequency", ""))
    return RateQuotes(swaps, deposits, months, method=discount.method, monotone=discount.monotone, **given)


def _credit(credit: wire.Credit) -> Credit:
    survival = [_point(point, point.probability) for point in credit.survival] if credit.survival else ()
    default = Default(**dict(credit.default)) if credit.default else None
    curve = _quotes(credit.quotes), credit.hazard_rate, survival, default
    return Credit(
        credit.name,
        credit.recovery,
        *curve,
        credit.sector,
        credit.rating,
        credit.method,
        credit.immediate_default,
        credit.currency,
        credit.quote_recovery,
        Succession(**dict(credit.succession)) if credit.succession else None,
    )


def _quotes(quotes: Sequence[wire.Quote] | None) -> list[CdsQuote]:
    return list(map(CdsQuote._make, map(_QUOTE_FIELDS, map(vars, quotes or ()))))


def _point(point: wire.CurvePoint, value: float) -> CurvePoint:
    return CurvePoint(point.date or point.tenor or point.years or 0.0, value)
