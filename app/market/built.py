"""A market with its curves: all that a calculation needs of it."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from threading import Lock

import numpy as np
from cachetools import LRUCache

from app.market.credits import BuiltCredits, build_credits
from app.market.discount import BuiltDiscount, build_discount
from app.market.indices import BuiltIndex, FindBasket, build_indices
from app.market.members import Members
from app.market.terms import MarketTerms
from app.resolve.conventions import resolve_conventions
from app.settings import Limits
from pricing.arrays import IntArray
from pricing.curves.discount import DiscountCurve
from pricing.dates.calendar import Calendar
from pricing.errors import Fault, Notice, PricingError
from pricing.pool import Pool
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule
from schemas.basket import Basket
from schemas.indices import IndexAdjustment
from schemas.market import FactorDiscount, Market, ZeroRateDiscount

_OBJECT_BYTES = 900  # a little over one validated object of a document, with its values
_POOL_NAME_BYTES = 400  # a memoised pool's cost for each name, beside its curve
_MEMOISED_POOLS = 4  # room for this many pools of every credit, or more small ones


@dataclass(frozen=True, eq=False)
class ResolvedPool:
    """A basket on a market."""

    pool: Pool
    notices: tuple[Notice, ...]  # for every answer that uses it
    notional: float  # the sum of the constituents' original notionals
    adjustment: IndexAdjustment | None
    places: IntArray  # of the pool's names, in the market's credits
    index: BuiltIndex | None  # whose adjustment is in the pool's curves
    horizon: float  # years to which its curves may be used


class BuiltMarket:
    """Immutable, and safe to share between threads. Errors in building it blame fields within the document."""

    def __init__(self, document: Market, limits: Limits, find_basket: FindBasket | None = None) -> None:
        _check_names(document, limits)
        self.document = document
        self.valuation_date = document.valuation_date
        self.calendar = Calendar(frozenset(document.holidays))
        self.terms = MarketTerms(self.valuation_date, self.calendar, document.roll, limits.max_contract_years)
        self.quote_conventions = resolve_conventions(document.quote_conventions, "quote_conventions")
        try:
            self.rates: BuiltDiscount = build_discount(document.discount, self.terms, limits.max_rate_years)
        except PricingError as error:
            raise error.within("discount") from None
        self.discount = self.rates.curve
        self.credits: BuiltCredits = build_credits(document, self.terms, self.quote_conventions, self.discount)
        self._max_names = limits.max_basket_names
        self.indices: Mapping[str, BuiltIndex] = build_indices(
            document, self.credits, self.terms, self.quote_conventions, self.discount, self._max_names, find_basket
        )

        unfitted = [quote for quotes in self.credits.unfitted.values() for quote in quotes]
        unfitted += [index.unfitted for index in self.indices.values() if index.unfitted]
        self.warnings = (*self.rates.notices, *(quote.notice for quote in unfitted))

        longest = max((index.table.positions.size for index in self.indices.values()), default=0)
        whole_pool = self.credits.curves.size_bytes + (_POOL_NAME_BYTES + 16 * longest) * len(document.credits)
        self._pools: LRUCache[Hashable, ResolvedPool] = LRUCache(_MEMOISED_POOLS * whole_pool, _pool_bytes)
        self._lock = Lock()
        self.size_bytes = _OBJECT_BYTES * _count_objects(self) + (1 + _MEMOISED_POOLS) * whole_pool

    def with_curves(
        self, terms: MarketTerms, discount: DiscountCurve, credits: BuiltCredits, indices: Mapping[str, BuiltIndex]
    ) -> "BuiltMarket":
        """A shifted market to price on. Its `document` and `rates` still tell where it came from."""
        market = copy(self)
        market.terms, market.valuation_date, market.discount = terms, terms.valuation_date, discount
        market.credits, market.indices = credits, indices
        market._pools, market._lock = LRUCache(self._pools.maxsize, _pool_bytes), Lock()
        return market

    def schedule(self, maturity: date | str, conventions: Conventions, start: date | str | None = None) -> Schedule:
        """With the market's calendar and roll, within the limit on contracts. Errors blame "maturity" or "start"."""
        return self.terms.schedule(maturity, conventions, start)

    def index(self, name: str, field: str = "index") -> BuiltIndex:
        if name not in self.indices:
            known = f"it has {', '.join(self.indices)}" if self.indices else "add it to the market's indices"
            raise PricingError("unknown_name", f"the market has no index named {name!r}; {known}", field)
        return self.indices[name]

    def pool(
        self, basket: Basket | None, horizon: float, *, by_rating: bool = False, field: str = "basket"
    ) -> ResolvedPool:
        """The basket's pool, with curves good to `horizon` years. The pool itself does not depend on `horizon`.

        With `by_rating` every survivor needs a rating, and its curve means nothing. `field` is the basket's path.
        """
        names = basket and (basket.index or tuple((item.name, item.notional) for item in basket.constituents or ()))
        with self._lock:
            resolved = self._pools.get((names, by_rating))
        if resolved is None:
            resolved = self._resolve(basket, by_rating, field)
            with self._lock:
                if _pool_bytes(resolved) <= self._pools.maxsize:
                    self._pools[names, by_rating] = resolved
        if horizon > resolved.horizon:
            if resolved.index is not None:
                resolved.index.require(self.credits, resolved.places, horizon)
            self.credits.require(resolved.places, horizon)
        return resolved

    def _resolve(self, basket: Basket | None, by_rating: bool, field: str) -> ResolvedPool:
        if basket is None and self.indices:
            message = f'the market has indices, so name the pool, such as {{"index": "{next(iter(self.indices))}"}}'
            raise PricingError("basket_required", message, field)
        index = self.index(basket.index, f"{field}.index") if basket and basket.index else None
        constituents = basket.constituents if basket else None
        members = index.members if index else Members.find(self.credits, constituents, self._max_names, field)
        pool, places = members.pool(self.credits)
        notional = float(members.notionals.sum())
        if by_rating:
            _require_ratings(pool, places)
            message = "The model prices from ratings, so the names were not adjusted to the index's quotes."
            notices = (Notice("index_not_adjusted", message),) if index and index.document.quotes else ()
            return ResolvedPool(pool, notices, notional, None, places, None, np.inf)
        horizon = float(self.credits.horizons[places].min(initial=np.inf))
        notices_of_names = self.credits.dropped(places.tolist())
        if index is None:
            return ResolvedPool(pool, notices_of_names, notional, None, places, None, horizon)
        pool = replace(pool, curves=index.adjustment.apply(pool.curves))
        return ResolvedPool(
            pool, notices_of_names, notional, index.report(), places, index, min(horizon, index.horizon)
        )


def build_market(document: Market, limits: Limits, find_basket: FindBasket | None = None) -> BuiltMarket:
    """Check the document and build every curve. `find_basket` fetches a stored basket that an index names by its id."""
    return BuiltMarket(document, limits, find_basket)


def _check_names(document: Market, limits: Limits) -> None:
    if (count := len(document.credits)) > limits.max_credits:
        limit = f"the limit is {limits.max_credits:,} (TRANCHERY_MAX_CREDITS)"
        raise PricingError("limit_exceeded", f"the market has {count:,} credits; {limit}", "credits")
    fields: dict[str, str] = {}
    faults = []
    names = {"credits": [item.name for item in document.credits], "indices": [item.name for item in document.indices]}
    for kind in names:
        for place, name in enumerate(names[kind]):
            if (first := fields.setdefault(name, field := f"{kind}[{place}]")) != field:
                faults.append(Fault(f"{field}.name", f"the name {name!r} is also that of {first}; rename one"))
    if faults:
        raise PricingError("repeated_name", faults[0].message, faults=faults)


def _require_ratings(pool: Pool, places: IntArray) -> None:
    members = zip(places, pool.names, pool.ratings, strict=True)
    if unrated := {place: name for place, name, rating in members if rating is None}:
        faults = [Fault(f"market.credits[{place}].rating", f"{name} needs a rating") for place, name in unrated.items()]
        raise PricingError(
            "rating_required", f"the model needs a rating for {', '.join(unrated.values())}", faults=faults
        )


def _pool_bytes(resolved: ResolvedPool) -> int:
    pool = resolved.pool
    return pool.curves.size_bytes + _POOL_NAME_BYTES * (len(pool.names) + len(pool.defaulted_names))


def _count_objects(market: BuiltMarket) -> int:
    """The size of all but the survival curves, in validated objects or their like."""
    document = market.document
    count = 20 + len(document.holidays) // 10 + market.discount.times.size // 50 + 3 * len(market.rates.instruments)
    count += len(document.discount.points) if isinstance(document.discount, ZeroRateDiscount | FactorDiscount) else 0
    count += sum(1 + len(credit.quotes or credit.survival or ()) for credit in document.credits)
    count += sum(len(schedule.bounds) // 8 + 1 for schedule in market.credits.table.quotes.schedules)
    for index in market.indices.values():
        count += index.members.places.size + 10 * index.table.positions.size + len(index.document.tranche_quotes or ())
    return count + len(market.warnings)
