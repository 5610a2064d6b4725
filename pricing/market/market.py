"""One day's market, with its curves built."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from threading import Lock

import numpy as np
from cachetools import LRUCache

from pricing.arrays import IntArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Fault, Notice, PricingError, blaming
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.credits import CreditCurves, QuoteRules, changed_places, fit_credits
from pricing.market.data import EVERY_CREDIT, Basket, Credit, Default, Index, is_after
from pricing.market.dates import MarketDates
from pricing.market.indices import AdjustedIndex, adjust_indices
from pricing.market.members import Members
from pricing.market.par_spreads import ParSpreads
from pricing.market.rates import FittedRates, Rates
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule

_POOL_NAME_BYTES = 400  # a remembered pool's cost for each name, beside its curve
_REMEMBERED_POOLS = 4  # room for this many pools of every credit, or more small ones


@dataclass(frozen=True, eq=False)
class Market:
    """Make one with `Market.build`. It never changes, and is safe to share between threads."""

    dates: MarketDates
    rates: Rates  # as given; a shift moves `discount` alone
    fitted_rates: FittedRates
    discount: DiscountCurve
    rules: QuoteRules
    credits: CreditCurves
    indices: Mapping[str, AdjustedIndex]
    rate_shift: float = 0.0  # of every zero rate: what `discount` has beyond `rates`

    @classmethod
    def build(
        cls,
        dates: date | MarketDates,
        rates: Rates,
        credits: Sequence[Credit],
        indices: Sequence[Index] = (),
        rules: QuoteRules | None = None,
        base: "Market | None" = None,
    ) -> "Market":
        """Bootstrap every curve, and adjust each index's names to its quotes.

        `dates` is the valuation date, or that with holidays and a roll. A quote that cannot be fitted is one of the
        `notices`, and fails only the calculations that need it. `base` is a market that `build` made before: its curves
        are kept wherever their inputs are the same.
        """
        dates, rules = MarketDates(dates) if isinstance(dates, date) else dates, rules or QuoteRules()
        _require_unique_names(credits, indices)
        if base and (base.dates, base.rates, base.rules, base.rate_shift) != (dates, rates, rules, 0.0):
            base = None
        with blaming("discount"):
            fitted = base.fitted_rates if base else rates.fit(dates)
        curves = fit_credits(credits, dates, rules, fitted.curve, base.credits if base else None)
        kept = {}
        if base:
            changed = changed_places(credits, base.credits)
            kept = {
                name: each for name, each in base.indices.items() if not np.isin(each.members.places, changed).any()
            }
        adjusted = adjust_indices(indices, curves, dates, rules.conventions, fitted.curve, kept)
        return cls(dates, rates, fitted, fitted.curve, rules, curves, adjusted)

    @property
    def valuation_date(self) -> date:
        return self.dates.valuation_date

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        unfitted = [quote for quotes in self.credits.unfitted.values() for quote in quotes]
        unfitted += [index.unfitted for index in self.indices.values() if index.unfitted]
        return (*self.fitted_rates.notices, *(quote.notice for quote in unfitted))

    @cached_property
    def par_spreads(self) -> ParSpreads:
        return ParSpreads.of(self.credits, self.dates, self.rules.conventions, self.discount)

    @property
    def curve_bytes(self) -> int:
        """The most that its survival curves, and the pools that it remembers, can take."""
        return (1 + _REMEMBERED_POOLS) * self._whole_pool_bytes

    def schedule(
        self, maturity: date | str, conventions: Conventions = MARKET, start: date | str | None = None
    ) -> Schedule:
        """With the market's calendar and roll. Errors blame "maturity" or "start"."""
        return self.dates.schedule(maturity, conventions, start)

    def index(self, name: str | None = None, field: str = "index") -> AdjustedIndex:
        """The index named, or else the only one."""
        if name is None and len(self.indices) != 1:
            known = f"one of {', '.join(self.indices)}" if self.indices else "and add it to the market's `indices`"
            raise PricingError("index_required", f"Name the index, {known}", field)
        if name is not None and name not in self.indices:
            known = f"it has {', '.join(self.indices)}" if self.indices else "add it to the market's indices"
            raise PricingError("unknown_name", f"the market has no index named {name!r}; {known}", field)
        return self.indices[name or next(iter(self.indices))]

    def members(self, basket: Basket, field: str = "basket") -> Members:
        if basket.index is not None:
            return self.index(basket.index, f"{field}.index").members
        if basket.constituents is None and self.indices:
            message = f'the market has indices, so name the pool, such as {{"index": "{next(iter(self.indices))}"}}'
            raise PricingError("basket_required", message, field)
        return Members.find(self.credits, basket, field)

    def pool(
        self, basket: Basket = EVERY_CREDIT, horizon: float = 0.0, *, needs: Needs = "curve", field: str = "basket"
    ) -> BasketPool:
        """The basket's pool, once its curves are known to reach `horizon` years. `field` is the basket's path."""
        pools, lock = self._pools
        with lock:
            found = pools.get((basket, needs))
        if found is None:
            found = BasketPool.of(
                self.credits, self.members(basket, field), self.indices.get(basket.index or ""), needs
            )
            with lock:
                if _pool_bytes(found) <= pools.maxsize:
                    pools[basket, needs] = found
        found.require(horizon)
        return found

    def narrowed(self, places: IntArray, indices: Iterable[str]) -> "Market":
        """With only these credits, and these indices and their names, so that a shift costs no more than they do."""
        kept = {name: self.indices[name] for name in indices}
        places = np.unique(np.concatenate([places, *(index.members.places for index in kept.values())]))
        credits = self.credits
        if places.size < len(credits.listed):
            credits = credits.take(places)
        for name, index in kept.items():
            members = Members(places.searchsorted(index.members.places), index.members.notionals)
            kept[name] = replace(index, members=members)
        return replace(self, credits=credits, indices=kept)

    def refitted(
        self, days: int = 0, discount: DiscountCurve | None = None, credits: Sequence[Credit] | None = None
    ) -> "Market":
        """`days` later with the quotes held, perhaps with another curve or credits. Index adjustments stay frozen."""
        dates = self._dates_after(days)
        discount, credits, indices = discount or self.discount_after(days), credits or self.credits.listed, self.indices
        if days:
            credits = [_unexpired(credit, dates.valuation_date) for credit in credits]
            indices = {name: index.on_date(dates, self.rules.conventions) for name, index in indices.items()}
        curves = fit_credits(credits, dates, self.rules, discount)
        return replace(self, dates=dates, discount=discount, credits=curves, indices=indices)

    def discount_after(self, days: int) -> DiscountCurve:
        """From the same quotes or points."""
        dates = self._dates_after(days)
        if not days:
            return self.discount
        return _raised(self.rates.after(dates.valuation_date).fit(dates).curve, self.rate_shift)

    def with_rate_shift(self, shift: float) -> "Market":
        """The survival curves stay as they are until it is `refitted`."""
        return replace(self, discount=_raised(self.discount, shift), rate_shift=self.rate_shift + shift)

    def with_curves(self, curves: SurvivalCurves) -> "Market":
        return replace(self, credits=replace(self.credits, curves=curves))

    def with_indices(self, indices: Mapping[str, AdjustedIndex]) -> "Market":
        return replace(self, indices={**self.indices, **indices})

    def with_defaults(self, defaults: Mapping[int, Default]) -> "Market":
        """By the credits' places. The others' curves stay as they are."""
        credits = list(self.credits.listed)
        for place, default in defaults.items():
            credits[place] = credits[place]._replace(default=default)
        return replace(self, credits=replace(self.credits, listed=tuple(credits)))

    def __getstate__(self) -> dict[str, object]:
        """Its remembered pools have a lock, which cannot be copied or sent to another process."""
        return {name: value for name, value in vars(self).items() if name != "_pools"}

    def _dates_after(self, days: int) -> MarketDates:
        return replace(self.dates, valuation_date=self.valuation_date + timedelta(days))

    @property
    def _whole_pool_bytes(self) -> int:
        longest = max((index.table.positions.size for index in self.indices.values()), default=0)
        return self.credits.curves.size_bytes + (_POOL_NAME_BYTES + 16 * longest) * len(self.credits.listed)

    @cached_property
    def _pools(self) -> "tuple[LRUCache[tuple[Basket, Needs], BasketPool], Lock]":
        return LRUCache(_REMEMBERED_POOLS * self._whole_pool_bytes, _pool_bytes), Lock()


def _raised(curve: DiscountCurve, shift: float) -> DiscountCurve:
    return DiscountCurve(curve.times, curve.integrated_rates + shift * curve.times)


def _require_unique_names(credits: Sequence[Credit], indices: Sequence[Index]) -> None:
    fields: dict[str, str] = {}
    faults = []
    for kind, names in (("credits", [each.name for each in credits]), ("indices", [each.name for each in indices])):
        for place, name in enumerate(names):
            if (first := fields.setdefault(name, field := f"{kind}[{place}]")) != field:
                faults.append(Fault(f"{field}.name", f"the name {name!r} is also that of {first}; rename one"))
    if faults:
        raise PricingError("repeated_name", faults[0].message, faults=faults)


def _unexpired(credit: Credit, today: date) -> Credit:
    quotes = [quote for quote in credit.quotes if is_after(quote.term, today)]
    points = [point for point in credit.survival if is_after(point.when, today)]
    if (credit.quotes or credit.survival) and not (quotes or points):
        raise PricingError("past_maturity", f"the curve of {credit.name} ends by {today}; add a later point or quote")
    return credit._replace(quotes=quotes, survival=points)


def _pool_bytes(found: BasketPool) -> int:
    pool = found.pool
    return pool.curves.size_bytes + _POOL_NAME_BYTES * (len(pool.names) + len(pool.defaulted_names))
