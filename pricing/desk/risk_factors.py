"""What history moves in today's market: each risk factor's level on any day, and the market after any move.

Spreads, exchange rates and volatilities are held as logarithms, so that every move is a difference of two days' levels.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.index_option import IndexOptionBatch, IndexOptionTrade
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.state import PoolModel, State
from pricing.book.trade import Position
from pricing.dates.day_count import years_between
from pricing.dates.tenor import Tenor
from pricing.desk.bookings import StruckBook
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.market.data import CdsQuote
from pricing.market.index_spreads import adjusted_to, index_spreads
from pricing.market.indices import AdjustedIndex
from pricing.market.market import Market

RATE_YEARS = np.array([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30])
_BENCHMARK_YEARS = 5.0
_APART = 1000.0  # years: it lays the names' curves end to end for one interpolation
_HIGHEST_CORRELATION = 0.9999


@dataclass(frozen=True)
class PastMarket:
    """One day of history. It is built only when it is read, and by whichever worker reads it."""

    date: date
    load: Callable[[], Market]
    # By name, the models whose correlations are marked each day: that day's fit, or None if it has none.
    models: Mapping[str, Callable[[], LossModel | None]] = field(default_factory=dict)

    @classmethod
    def of(cls, market: Market) -> "PastMarket":
        return cls(market.valuation_date, lambda: market)


class Factors(NamedTuple):
    """The last axis of each runs over its factors. In levels, NaN is one that the day lacks."""

    spreads: FloatArray  # the par spread at each pillar of the book's names
    benchmarks: FloatArray  # the five-year spread of each of the market's credits: what a missing name follows
    indices: FloatArray  # each quote of the book's indices
    rates: FloatArray  # the zero rates of each currency, at `RATE_YEARS`
    fx: FloatArray
    volatilities: FloatArray  # each option's
    correlations: FloatArray


class Limited(NamedTuple):
    """What a move could not do in full."""

    names: list[str]  # no curve fitted their moved spreads, so these moved in parallel or not at all
    correlations: bool  # one stopped at the end of its range


class RiskFactors:
    def __init__(self, book: StruckBook, marked: Sequence[str]) -> None:
        """`marked` names the models whose correlations history moves."""
        valuation = book.valuation
        self.whole, self.market, self.horizon = book.market, valuation.used, valuation.horizon
        self.pillars = self.market.par_spreads.curves.pillars
        self.pillar_years = _years(self.market.par_spreads.quotes, self.pillars.maturities)
        quoted = {name: index for name, index in self.market.indices.items() if index.is_adjusted}
        self.indices = {name: index_spreads(self.market, index, from_quotes=True) for name, index in quoted.items()}
        self.quotes = [(name, row) for name, each in self.indices.items() for row in range(each.levels.size)]
        self.currencies = list(self.market.currencies)
        self.options = [each for each in valuation.positions if isinstance(each.trade, SpreadOptionTrade)]
        groups = (group.pool_model for _, group in reversed(valuation.groups))
        self.models = {each.name: each.model for each in groups if each and each.name in marked}
        self.correlations = [(name, key) for name, model in self.models.items() for key in model.correlations_at(model)]
        counts = self.pillars.coupons.size, len(self.whole.credits.listed), len(self.quotes)
        rest = len(self.currencies) * RATE_YEARS.size, len(self.currencies), len(self.options), len(self.correlations)
        self._ends = np.cumsum([*counts, *rest])
        self._strikes = cache(self._strike)

    @property
    def count(self) -> int:
        return int(self._ends[-1])

    def split(self, flat: FloatArray) -> Factors:
        """Views of its last axis."""
        return Factors(*np.split(flat, self._ends[:-1], axis=-1))

    def levels(self, day: PastMarket) -> FloatArray:
        market, flat = day.load(), np.full(self.count, np.nan)
        found, curves = self.split(flat), _SpreadCurves(market, self._ago(market))
        found.spreads[:] = curves.at(self.market.credits.names(self.pillars.owners), self.pillar_years)
        found.benchmarks[:] = curves.at(
            list(self.whole.credits.places), np.full(found.benchmarks.size, _BENCHMARK_YEARS)
        )
        if self.indices:
            found.indices[:] = np.concatenate([self._index_levels(market, name) for name in self.indices])
        home = self.market.home.currency
        known = (
            {market.home.currency, *market.currencies} if home in (market.home.currency, *market.currencies) else set()
        )
        for place, code in enumerate(self.currencies):
            if (code or home) in known or (code is None and market.home.currency is None):
                own = market.seen_by(code or home if known else None)
                found.rates.reshape(-1, RATE_YEARS.size)[place] = (
                    own.discount.integrated_rates_at(RATE_YEARS) / RATE_YEARS
                )
                found.fx[place] = np.log(market.fx(code, home)) if code else 0.0
        found.volatilities[:] = _logarithms(np.array([self._volatility(market, at) for at in range(len(self.options))]))
        fits = {name: day.models[name]() for name in {name for name, _ in self.correlations} if name in day.models}
        fitted = {name: fit.correlations_at(self.models[name]) for name, fit in fits.items() if fit}
        found.correlations[:] = [fitted.get(name, {}).get(key, np.nan) for name, key in self.correlations]
        return flat

    def state(self, flat: FloatArray) -> tuple[State, Limited]:
        """Today's market after that move. No time passes, and the exchange rates are left to the caller."""
        move, market, limited = self.split(flat), self.market, list[str]()
        if move.rates.any():
            by_currency = dict(zip(self.currencies, move.rates.reshape(-1, RATE_YEARS.size), strict=True))
            market = market.with_rate_moves(RATE_YEARS, by_currency).refitted()
        if move.spreads.any() or move.rates.any():
            market = self._with_spreads(market, move.spreads, limited)
        if move.indices.any() or market is not self.market:
            owners = np.array([name for name, _ in self.quotes])
            market = market.with_indices(
                {name: self._index(market, name, move.indices[owners == name], limited) for name in self.indices}
            )
        ratios = {
            each.trade.id: ratio for each, ratio in zip(self.options, np.exp(move.volatilities).tolist(), strict=True)
        }
        levels, capped = self._correlations(move.correlations)

        def change_model(pool_model: PoolModel) -> LossModel:
            own = levels.get(pool_model.name)
            return pool_model.model.with_parameters(own) if own else pool_model.model

        def change_volatility(position: Position, volatility: float) -> float:
            return float(volatility * ratios[position.trade.id])

        return State(self.market, market, change_model, change_volatility), Limited(limited, capped)

    def _with_spreads(self, market: Market, moves: FloatArray, limited: list[str]) -> Market:
        """The targets are today's par spreads times their ratios, whatever the rates have done to them."""
        spreads, owners = market.par_spreads.curves, self.pillars.owners
        if not np.array_equal(spreads.pillars.offsets, self.pillars.offsets):
            raise PricingError("unfittable_quotes", "some quotes cannot be fitted at that day's rates")
        curves, failed = spreads.at_spreads(self.pillars.coupons * np.exp(moves), self.horizon)
        if failed.any():
            limited += market.credits.names(np.flatnonzero(failed))
            benchmarks = self.benchmark_pillars[owners]
            levels = self.pillars.coupons * np.exp(np.where(failed[owners], moves[benchmarks], moves))
            curves, failed = spreads.at_spreads(levels, self.horizon)
            if failed.any():
                curves, _ = spreads.at_spreads(np.where(failed[owners], spreads.pillars.coupons, levels), self.horizon)
        return market.with_curves(curves)

    @cached_property
    def benchmark_pillars(self) -> IntArray:
        """For each name, the place of its pillar nearest to five years."""
        nearest, order = (
            np.zeros(len(self.pillars), np.int64),
            np.argsort(-np.abs(self.pillar_years - _BENCHMARK_YEARS)),
        )
        nearest[self.pillars.owners[order]] = order
        return nearest

    def _index(self, market: Market, name: str, moves: FloatArray, limited: list[str]) -> AdjustedIndex:
        index, today = market.indices[name], self.indices[name]
        benchmark = np.abs(today.quotes.maturities - _BENCHMARK_YEARS).argmin()
        for each in (moves, moves[benchmark]):
            try:
                return adjusted_to(market, index, today._replace(levels=today.levels * np.exp(each)))
            except PricingError:
                limited.append(name)
        return index

    def _correlations(self, moves: FloatArray) -> tuple[dict[str, dict[str, float]], bool]:
        levels: dict[str, dict[str, float]] = defaultdict(dict)
        capped = False
        for (name, key), move in zip(self.correlations, moves.tolist(), strict=True):
            if move:
                today = self.models[name].parameters()[key]
                levels[name][key] = min(max(today + move, 0.0), max(_HIGHEST_CORRELATION, today))
                capped |= levels[name][key] != today + move
        return levels, capped

    def _ago(self, market: Market) -> float:
        return years_between(market.valuation_date, self.market.valuation_date)

    def _index_levels(self, market: Market, name: str) -> FloatArray:
        today, index = self.indices[name], market.indices.get(name)
        if index is None or not index.is_adjusted:
            return np.full(today.levels.size, np.nan)
        past = index_spreads(market, index, from_quotes=True)
        wanted = _years(self.market.indices[name].fitted_quotes, today.quotes.maturities)
        known = _years(index.fitted_quotes, past.quotes.maturities, self._ago(market))
        return _logarithms(np.interp(wanted, np.sort(known), past.levels[np.argsort(known)]))

    def _volatility(self, market: Market, at: int) -> float:
        """At the option's strike, and with as long to run as it has today."""
        trade, ago = cast(SpreadOptionTrade, self.options[at].trade), self.market.valuation_date - market.valuation_date
        if not isinstance(trade, IndexOptionTrade) or (surface := market.surfaces.get(trade.name)) is None:
            return np.nan
        expiry, maturity = (cast(date, each) - ago for each in (trade.expiry, trade.maturity))
        return surface.volatility(expiry, maturity, self._strikes(at, surface.by_price))

    def _strike(self, at: int, by_price: bool) -> float:
        position = self.options[at]
        return cast(IndexOptionBatch, position.trade.batch(self.market, [position])).surface_strike(by_price)


class _SpreadCurves:
    """One day's par spreads, linear between each name's tenors and flat beyond them."""

    def __init__(self, market: Market, ago: float) -> None:
        spreads = market.par_spreads
        pillars, self._places = spreads.curves.pillars, market.credits.places
        years = _years(spreads.quotes, pillars.maturities, ago)
        order = np.lexsort((years, pillars.owners))
        self._keys, self._levels = (years + _APART * pillars.owners)[order], pillars.coupons[order]
        self._offsets, self._counts = pillars.offsets, np.append(spreads.pillar_counts, 0)

    def at(self, names: Sequence[str], years: FloatArray) -> FloatArray:
        places = np.array([self._places.get(name, -1) for name in names], np.int64)
        found, known = np.full(places.size, np.nan), self._counts[places] > 0
        if (own := places[known]).size:
            ends = self._keys[self._offsets[own]], self._keys[self._offsets[own + 1] - 1]
            found[known] = np.interp(np.clip(years[known] + _APART * own, *ends), self._keys, self._levels)
        return _logarithms(found)


def _years(quotes: Sequence[CdsQuote | None], maturities: FloatArray, ago: float = 0.0) -> FloatArray:
    """Where each quote lies, so that the same quote is compared on every day: a tenor at its nominal length, across
    any roll, and a date at its distance from today, which is `ago` years after the quotes' own day."""
    terms = [quote.term if quote else None for quote in quotes]
    lengths = {term: Tenor.parse(term).years for term in set(terms) if isinstance(term, str)}
    pairs = zip(terms, maturities.tolist(), strict=True)
    return np.array(
        [lengths[term] if isinstance(term, str) else years - (ago if term else 0.0) for term, years in pairs]
    )


def _logarithms(levels: FloatArray) -> FloatArray:
    return np.asarray(np.log(np.where(levels > 1e-12, levels, np.nan)))
