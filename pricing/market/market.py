"""One day's market, with its curves built."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from threading import Lock

import numpy as np
from cachetools import LRUCache

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve, DiscountCurves
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Fault, Notice, PricingError, blaming, listed
from pricing.lazy import cached_property
from pricing.market.basket_pool import BasketPool, Needs
from pricing.market.credits import CreditCurves, QuoteRules, changed_places, fit_credits
from pricing.market.currencies import Currency, CurrencyCurve
from pricing.market.data import EVERY_CREDIT, Basket, Credit, Default, Index, is_after
from pricing.market.dates import MarketDates
from pricing.market.indices import AdjustedIndex, adjust_indices, adjusted_again
from pricing.market.members import Members
from pricing.market.par_spreads import ParSpreads
from pricing.market.rates import Rates
from pricing.market.surface import Surface, fit_surface
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule

_POOL_NAME_BYTES = 400  # a remembered pool's cost for each name, beside its curve
_REMEMBERED_POOLS = 4  # room for this many pools of every credit, or more small ones


@dataclass(frozen=True, eq=False)
class Market:
    """Make one with `Market.build`. It never changes, and is safe to share between threads."""

    home: MarketDates  # those of its own currency
    dates: MarketDates  # on which trades are struck: see `seen_by`
    currencies: Mapping[str | None, CurrencyCurve]  # None stands for its own
    rules: QuoteRules
    credits: CreditCurves
    indices: Mapping[str, AdjustedIndex]
    surfaces: Mapping[str, Surface] = field(default_factory=dict)  # by index. A shift holds each strike's volatility

    @classmethod
    def build(
        cls,
        dates: date | MarketDates,
        rates: Rates,
        credits: Sequence[Credit] = (),
        indices: Sequence[Index] = (),
        rules: QuoteRules | None = None,
        base: "Market | None" = None,
        currencies: Mapping[str, Currency] | None = None,
    ) -> "Market":
        """Bootstrap every curve, and adjust each index's names to its quotes.

        `dates` is the valuation date, or that with holidays, a roll and the currency of `rates`. A quote that cannot be
        fitted is one of the `notices`, and fails only the calculations that need it. `base` is a market that `build`
        made before: its curves are kept wherever their inputs are the same.
        """
        dates, rules = MarketDates(dates) if isinstance(dates, date) else dates, rules or QuoteRules()
        dates, others = dates.in_currency(None), currencies or {}
        _require_unique_names(credits, indices)
        _require_currencies(dates.currency, others, credits, indices)
        if base and (base.home, base.rules) != (dates, rules):
            base = None
        curves: dict[str | None, CurrencyCurve] = {}
        for code, given in [(None, Currency(rates, 1.0)), *others.items()]:
            known = base.currencies.get(code) if base else None
            if known and known.given.rates == given.rates and not known.shift:
                curves[code] = replace(known, given=given)
            else:
                with blaming(f"currencies.{code}.discount" if code else "discount"):
                    curves[code], base = CurrencyCurve.of(given, dates.in_currency(code)), None
        discounts, kept = _discounts(curves), {}
        fitted = fit_credits(credits, dates, rules, discounts, base.credits if base else None)
        if base:
            changed = changed_places(credits, base.credits)
            kept = {name: at for name, at in base.indices.items() if not np.isin(at.members.places, changed).any()}
        adjusted = adjust_indices(indices, fitted, dates, rules.conventions, discounts, kept)
        return cls(dates, dates, curves, rules, fitted, adjusted)._with_surfaces()

    def _with_surfaces(self) -> "Market":
        surfaces = {}
        for place, (name, index) in enumerate(self.indices.items()):
            if quoted := index.index.volatilities:
                own, pool = self.seen_by(None, name), self.pool(Basket(index=name), unnamed=True)
                with blaming(f"indices[{place}].volatilities"):
                    surfaces[name] = fit_surface(quoted, index, pool, own.dates, own.discount)
        return replace(self, surfaces=surfaces) if surfaces else self

    def seen_by(self, currency: str | None = None, index: str | None = None) -> "Market":
        """The same market, with the `discount` and `dates` of trades in this currency on this index.

        The currency is by default the index's, or else the market's. Errors blame "currency".
        """
        if currency not in self.currencies and currency != self.home.currency:
            raise _no_curve(currency, self.home.currency, self.currencies, "currency")
        known = self.indices.get(index or "")
        dates = self.home.of_index(known.index, currency) if known else self.home.in_currency(currency)
        if dates == self.dates:
            return self
        view = replace(self, dates=dates)
        vars(view)["_pools"] = self._pools
        return view

    @property
    def discount(self) -> DiscountCurve:
        return self.currencies[self.dates.foreign].discount

    @cached_property
    def discounts(self) -> DiscountCurves:
        return _discounts(self.currencies)

    def fx(self, currency: str | None, into: str | None) -> float:
        """The worth of a unit of one currency in another. None is the market's own."""
        own, other = (self.currencies[self.home.in_currency(code).foreign].given.fx for code in (currency, into))
        return own / other

    @property
    def rates(self) -> Rates:
        """As given; a shift moves `discount` alone."""
        return self.currencies[self.dates.foreign].given.rates

    @property
    def valuation_date(self) -> date:
        return self.dates.valuation_date

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        unfitted = [quote for quotes in self.credits.unfitted.values() for quote in quotes]
        unfitted += [index.unfitted for index in self.indices.values() if index.unfitted]
        return (
            *(notice for each in self.currencies.values() for notice in each.fitted.notices),
            *(quote.notice for quote in unfitted),
            *(notice for each in self.surfaces.values() for notice in each.notices),
        )

    @cached_property
    def par_spreads(self) -> ParSpreads:
        return ParSpreads.of(self.credits, self.home, self.rules.conventions, self.discounts)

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
        self,
        basket: Basket = EVERY_CREDIT,
        horizon: float = 0.0,
        *,
        needs: Needs = "curve",
        field: str = "basket",
        unnamed: bool = False,
    ) -> BasketPool:
        """The basket's pool, once its curves are known to reach `horizon` years. `field` is the basket's path.

        An index without names is refused, unless `unnamed`.
        """
        if not unnamed and (index := self.indices.get(basket.index or "")) and index.members.stand_in:
            message = (
                f"{index.name} has no names, so only the index itself can be priced; give it a basket, and no `factor`"
            )
            raise PricingError("index_without_names", message, field)
        pools, lock = self._pools
        with lock:
            found = pools.get((basket, needs))
        if found is None:
            found = BasketPool.of(
                self.credits,
                self.members(basket, field),
                self.indices.get(basket.index or ""),
                needs,
                self.valuation_date,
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
        places = np.union1d(places, _related(credits, places))
        if places.size < len(credits.listed):
            credits = credits.take(places)
        for name, index in kept.items():
            members = replace(index.members, places=places.searchsorted(index.members.places))
            kept[name] = replace(index, members=members)
        return replace(self, credits=credits, indices=kept)

    def refitted(
        self, days: int = 0, rates_of: "Market | None" = None, credits: Sequence[Credit] | None = None
    ) -> "Market":
        """`days` later with the quotes held, perhaps with another market's rates or other credits.

        Index adjustments stay frozen. An index without names stays at its quotes.
        """
        home, credits, conventions = self.home.after(days), credits or self.credits.listed, self.rules.conventions
        currencies, indices = (rates_of or self).currencies, dict(self.indices)
        if days:
            credits = [_unexpired(credit, home, conventions) for credit in credits]
            indices = {name: index.on_date(home, conventions) for name, index in indices.items()}
        if days and rates_of is None:
            currencies = {code: each.on(home.in_currency(code)) for code, each in currencies.items()}
        curves = fit_credits(credits, home, self.rules, discounts := _discounts(currencies))
        for name, index in indices.items():
            again = adjusted_again(index, curves, discounts) if index.members.stand_in and index.is_adjusted else index
            indices[name] = replace(again, members=index.members.passed_on(curves))
        return Market(home, self.dates.after(days), currencies, self.rules, curves, indices, self.surfaces)

    def rolled(self) -> "Market":
        """The same curves, on which tenors count from the valuation date again."""
        return replace(self, home=replace(self.home, quoted_on=None), dates=replace(self.dates, quoted_on=None))

    def with_rate_shift(self, shift: float) -> "Market":
        """Of every currency. The survival curves stay as they are until it is `refitted`."""
        return replace(self, currencies={code: each.raised(shift) for code, each in self.currencies.items()})

    def with_rate_moves(self, times: FloatArray, moves: Mapping[str | None, FloatArray]) -> "Market":
        """As `with_rate_shift`, by currency, and linear in the integrated rate between these rising times."""
        moved = {code: self.currencies[code].moved(times, each) for code, each in moves.items()}
        return replace(self, currencies={**self.currencies, **moved})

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

    @property
    def _whole_pool_bytes(self) -> int:
        longest = max((index.table.positions.size for index in self.indices.values()), default=0)
        return self.credits.curves.size_bytes + (_POOL_NAME_BYTES + 16 * longest) * len(self.credits.listed)

    @cached_property
    def _pools(self) -> "tuple[LRUCache[tuple[Basket, Needs], BasketPool], Lock]":
        return LRUCache(_REMEMBERED_POOLS * self._whole_pool_bytes, _pool_bytes), Lock()


def _discounts(currencies: Mapping[str | None, CurrencyCurve]) -> DiscountCurves:
    return DiscountCurves({code: each.discount for code, each in currencies.items()})


def _related(credits: CreditCurves, places: IntArray) -> IntArray:
    """The succeeded names that these may stand for, and every successor of those."""
    related = set(places.tolist())
    families = [
        {place, *(credits.places[name] for name in credit.succession.successors)}
        for place, credit in enumerate(credits.listed)
        if credit.succession
    ]
    while joined := [family for family in families if family & related and not family <= related]:
        related.update(*joined)
    return np.array(list(related), np.int64)


def _require_currencies(
    own: str | None, others: Mapping[str, Currency], credits: Sequence[Credit], indices: Sequence[Index]
) -> None:
    if others and own is None:
        raise PricingError("unknown_currency", "a market with other `currencies` must name its own", "currency")
    if own in others:
        message = f"{own} is the market's own currency, whose curve is `discount`; remove it here"
        raise PricingError("repeated_name", message, f"currencies.{own}")
    for kind, codes in (("credits", [at.currency for at in credits]), ("indices", [at.currency for at in indices])):
        for place, code in enumerate(codes):
            if code not in (None, own) and code not in others:
                raise _no_curve(code, own, others, f"{kind}[{place}].currency")


def _no_curve(currency: str | None, own: str | None, others: Iterable[str | None], field: str) -> PricingError:
    known = listed([code for code in (own, *others) if code])
    remedy = f"it has {known}; add it to the market's `currencies`" if own else "give the market its `currency`"
    return PricingError("unknown_currency", f"the market has no discount curve in {currency}; {remedy}", field)


def _require_unique_names(credits: Sequence[Credit], indices: Sequence[Index]) -> None:
    fields: dict[str, str] = {}
    faults = []
    for kind, names in (("credits", [each.name for each in credits]), ("indices", [each.name for each in indices])):
        for place, name in enumerate(names):
            if (first := fields.setdefault(name, field := f"{kind}[{place}]")) != field:
                faults.append(Fault(f"{field}.name", f"the name {name!r} is also that of {first}; rename one"))
    if faults:
        raise PricingError("repeated_name", faults[0].message, faults=faults)


def _unexpired(credit: Credit, dates: MarketDates, conventions: Conventions) -> Credit:
    today = dates.valuation_date
    quotes = [quote for quote in credit.quotes if is_after(dates.quoted_term(quote.term, conventions), today)]
    points = [point for point in credit.survival if is_after(point.when, today)]
    if credit.is_alive and (credit.quotes or credit.survival) and not (quotes or points):
        raise PricingError("past_maturity", f"the curve of {credit.name} ends by {today}; add a later point or quote")
    return credit._replace(quotes=quotes, survival=points)


def _pool_bytes(found: BasketPool) -> int:
    pool = found.pool
    return pool.curves.size_bytes + _POOL_NAME_BYTES * (len(pool.names) + len(pool.defaulted_names))
