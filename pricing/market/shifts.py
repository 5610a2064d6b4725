"""Shifts of a market. Scenarios use them in any size, and sensitivities in small ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.errors import PricingError, listed
from pricing.market.bootstrap.quotes import CdsQuotes
from pricing.market.data import BASIS_POINT, CdsQuote, Credit, CurvePoint, Default
from pricing.market.dates import MarketDates
from pricing.market.events import heirs
from pricing.market.index_spreads import adjusted_to, index_spreads
from pricing.market.indices import AdjustedIndex
from pricing.market.market import Market

_SELECTORS = {"names": "name", "sectors": "sector", "ratings": "rating"}


class MarketShift:
    """One change to a market. See `shift_market` for the order in which several apply."""

    def check(self, market: Market, used: Market) -> None:
        """Refuse a slip, which would otherwise move nothing. `used` is the part of `market` that the trades need."""

    def misses(self, used: Market) -> bool:
        """Whether it chooses some names, and the trades depend on none of them."""
        return False

    def leaders(self, market: Market) -> list[str]:
        """The indices whose names it moves, whether or not the trades use those indices."""
        return []


@dataclass(frozen=True)
class TimeShift(MarketShift):
    """Calendar days pass, with every quote held."""

    days: int


@dataclass(frozen=True)
class RateShift(MarketShift):
    """A parallel shift of the discount curve."""

    bp: float  # added to all zero rates, with the credit quotes held


@dataclass(frozen=True, kw_only=True)
class _NameShift(MarketShift):
    """It applies to the survivors that pass each of `names`, `sectors` and `ratings` that is given.

    A name that has been succeeded stands for its successors.
    """

    names: Sequence[str] | None = None
    sectors: Sequence[str] | None = None
    ratings: Sequence[str] | None = None

    def chosen(self, market: Market) -> BoolArray:
        credits = market.credits.listed
        chosen = np.array([self._applies_to(credit, market.valuation_date) for credit in credits], dtype=np.bool_)
        for selector, attribute in _SELECTORS.items():
            if (wanted := getattr(self, selector)) is not None:
                wanted = set(wanted) | (_successors(market, wanted) if selector == "names" else set())
                chosen &= np.array([getattr(credit, attribute) in wanted for credit in credits], dtype=np.bool_)
        return chosen

    @property
    def is_selective(self) -> bool:
        return bool(self.names or self.sectors or self.ratings)

    def _applies_to(self, credit: Credit, today: date) -> bool:
        return credit.is_alive

    def check(self, market: Market, used: Market) -> None:
        for selector, attribute in _SELECTORS.items():
            if wanted := getattr(self, selector):
                known = {getattr(credit, attribute) for credit in market.credits.listed}
                if unknown := [each for each in wanted if each not in known]:
                    message = f"the market has no credit with the {attribute} {listed(unknown)}; it must match exactly"
                    raise PricingError("unknown_name", message, selector)

    def misses(self, used: Market) -> bool:
        return self.is_selective and not self.chosen(used).any()


@dataclass(frozen=True)
class RecoveryShift(_NameShift):
    """Of the chosen names' expected recoveries."""

    size: float  # added to expected recoveries, with the quotes held

    def _applies_to(self, credit: Credit, today: date) -> bool:
        """Until its auction, a default's recovery is an expected one too."""
        return credit.is_alive or bool(credit.default and credit.default.is_pending(today))


@dataclass(frozen=True)
class Defaults(_NameShift):
    """The `count` riskiest of the chosen names default now; left out, all of them."""

    count: int | None = None
    recovery: float | None = None  # left out, each name's expected one

    def check(self, market: Market, used: Market) -> None:
        super().check(market, used)
        named = set(self.names or ())
        if gone := [credit.name for credit in market.credits.listed if credit.default and credit.name in named]:
            raise PricingError("defaulted_credit", f"{listed(gone)} cannot default again; remove it", "names")

    def apply(self, market: Market, horizon: float) -> Market:
        credits, places = market.credits, np.flatnonzero(self.chosen(market))
        if self.count is not None:
            if not 0 <= self.count <= places.size:
                message = f"{self.count} names cannot default: the trades depend on {places.size} such survivors"
                raise PricingError("too_many_defaults", message)
            hazards = credits.curves.cumulative_hazards_at(np.array([horizon]))[0, places]
            places = places[np.argsort(-hazards, kind="stable")[: self.count]]
        rates = credits.recoveries if self.recovery is None else np.full(credits.recoveries.size, self.recovery)
        return market.with_defaults({at: Default(market.valuation_date, float(rates[at])) for at in places.tolist()})


@dataclass(frozen=True)
class _QuoteShift(MarketShift):
    """Spreads are multiplied by `scale`, and then rise by `bp`; only those quoted to `tenors`, if any are given."""

    bp: float = 0.0
    scale: float = 1.0
    tenors: Sequence[str] | None = None
    floor_bp: float | None = field(default=None, kw_only=True)  # none falls below it, and one that is there stays

    def shifted(self, market: Market, dates: MarketDates, quotes: CdsQuotes, spreads: FloatArray) -> FloatArray:
        chosen = True if self.tenors is None else _at_tenors(market, dates, quotes, self.tenors)
        moved = spreads * self.scale + BASIS_POINT * self.bp
        if self.floor_bp is not None:
            moved = np.maximum(moved, np.minimum(spreads, BASIS_POINT * self.floor_bp))
        return np.where(chosen, moved, spreads)

    def _check_tenors(self, market: Market, quotes: Sequence[tuple[MarketDates, CdsQuotes]]) -> None:
        for tenor in self.tenors or ():
            try:
                found = any(_at_tenors(market, *each, [tenor]).any() for each in quotes)
            except PricingError as error:
                raise error.at("tenors") from None
            if not found:
                message = f"the trades depend on no {tenor} quote; use a quoted tenor"
                raise PricingError("unknown_tenor", message, "tenors")


@dataclass(frozen=True)
class SpreadShift(_QuoteShift, _NameShift):
    """Of the names' par spreads, however they are quoted. An index moves with its names.

    An index without names moves too, unless some names are chosen.
    """

    def check(self, market: Market, used: Market) -> None:
        super().check(market, used)
        unnamed = [_quotes_of(used, index) for index in used.indices.values() if index.members.stand_in]
        self._check_tenors(used, [(used.home, used.par_spreads.curves.pillars), *unnamed] if self.tenors else [])


@dataclass(frozen=True)
class IndexSpreadShift(_QuoteShift):
    """Of an index's quotes, which a new adjustment of its names then meets. A par spread moves as such, and any other
    quote as its quoted spread."""

    index: str | None = None  # left out, every quoted index
    names_follow: bool = False  # its names' own spreads take the same shift, and so every trade on them

    def leaders(self, market: Market) -> list[str]:
        quoted = [name for name, index in market.indices.items() if index.is_adjusted]
        return [name for name in quoted if self.names_follow and self.index in (None, name)]

    def check(self, market: Market, used: Market) -> None:
        quoted = {name: _quotes_of(used, index) for name, index in used.indices.items() if index.is_adjusted}
        if not quoted or self.index not in (None, *quoted):
            remedy = f"use {listed(list(quoted))}" if quoted else "shift the names with spread_bp or spread_scale"
            message = f"the trades use no index {f'named {self.index!r} ' if self.index else ''}with quotes"
            raise PricingError("unknown_name", f"{message}; {remedy}", "index")
        self._check_tenors(used, [quotes for name, quotes in quoted.items() if self.index in (None, name)])


def shift_market(market: Market, shifts: Sequence[object], horizon: float = 5.0, *, readjust: bool = False) -> Market:
    """Days, rates and recoveries apply first, with the quotes held; then the names' spreads, in the order given; then
    defaults; then index spreads. Shifts of anything but the market are passed over.

    The curves must hold to `horizon` years. Index adjustments stay frozen, unless `readjust` fits them to their quotes
    again. The result is a whole market: a book can be valued, shifted and explained on it.
    """
    shifted = shift_curves(market, shifts, horizon, readjust=readjust)
    every = (*shifts, *_following(market, shifts))
    of_names = [shift.chosen(market) for shift in every if isinstance(shift, SpreadShift)]
    return _requoted(shifted, np.any(of_names, axis=0)) if of_names else shifted


def shift_curves(market: Market, shifts: Sequence[object], horizon: float, *, readjust: bool = False) -> Market:
    """As `shift_market`, but good only to price on: its credits keep their old quotes, which saves time."""
    days = sum(shift.days for shift in shifts if isinstance(shift, TimeShift))
    rates = BASIS_POINT * sum(shift.bp for shift in shifts if isinstance(shift, RateShift))
    recoveries = [shift.size * shift.chosen(market) for shift in shifts if isinstance(shift, RecoveryShift)]
    if days or rates or recoveries:
        credits = _with_recoveries(market, np.sum(recoveries, axis=0)) if recoveries else None
        market = market.with_rate_shift(rates).refitted(days, credits=credits)
    if of_names := [shift for shift in shifts if isinstance(shift, SpreadShift)]:
        market = _with_spreads(market, of_names, horizon)
    for shift in shifts:
        if isinstance(shift, Defaults):
            market = shift.apply(market, horizon)
    return _with_index_spreads(market, shifts, horizon, readjust)


def _successors(market: Market, names: Sequence[str]) -> set[str]:
    credits = market.credits
    if not credits.has_succession.any():
        return set()
    places = [credits.places[name] for name in names if name in credits.places]
    return {credits.listed[heir].name for place in places for heir in heirs(credits.listed, credits.places, place)}


def _of_index(shifts: Sequence[object], index: AdjustedIndex) -> list[IndexSpreadShift]:
    return [shift for shift in shifts if isinstance(shift, IndexSpreadShift) and shift.index in (None, index.name)]


def _quotes_of(market: Market, index: AdjustedIndex) -> tuple[MarketDates, CdsQuotes]:
    return market.home.of_index(index.index), index.table.quotes


def _at_tenors(market: Market, dates: MarketDates, quotes: CdsQuotes, tenors: Sequence[str]) -> BoolArray:
    conventions = market.rules.conventions
    terms = (dates.quoted_term(tenor, conventions) for tenor in tenors)
    days = {term if isinstance(term, date) else dates.schedule(term, conventions).maturity_date for term in terms}
    return np.array([schedule.maturity_date in days for schedule in quotes.schedules], dtype=np.bool_)[quotes.contracts]


def _with_recoveries(market: Market, sizes: FloatArray) -> list[Credit]:
    changed = list(market.credits.listed)
    for place in np.flatnonzero(sizes).tolist():
        credit, default = changed[place], changed[place].default
        recovery = round((default or credit).recovery + float(sizes[place]), 14)
        if not (0.0 <= recovery <= 1.0 and (recovery < 1.0 or default or not credit.quotes)):
            message = f"the recovery of {credit.name} would be {recovery:.6g}; keep it from 0 to below 1"
            raise PricingError("bad_recovery", message)
        changed[place] = (
            credit._replace(default=default._replace(recovery=recovery))
            if default
            else credit._replace(recovery=recovery)
        )
    return changed


def _with_spreads(market: Market, shifts: Sequence[SpreadShift], horizon: float) -> Market:
    spreads = market.par_spreads.curves
    levels = spreads.pillars.coupons
    for shift in shifts:
        chosen = shift.chosen(market)[spreads.pillars.owners]
        levels = np.where(chosen, shift.shifted(market, market.home, spreads.pillars, levels), levels)
    curves, failed = spreads.at_spreads(levels, horizon)
    if failed.any():
        names = listed(market.credits.names(np.flatnonzero(failed)))
        message = f"no hazard rate fits the shifted spreads of {names}; shift them less, or give a `floor_bp`"
        raise PricingError("unfittable_quotes", message)
    return market.with_curves(curves)


def _requoted(market: Market, chosen: BoolArray) -> Market:
    """The chosen credits are described by what their curves now give, so that fitting them again keeps the shift."""
    credits, spreads = list(market.credits.listed), market.par_spreads
    pillars = spreads.curves.pillars
    for place in np.flatnonzero(chosen).tolist():
        credit, curve = credits[place], market.credits.curves[place]
        if credit.quotes:
            rows = range(pillars.offsets[place], pillars.offsets[place + 1])
            pairs = ((spreads.quotes[row], float(pillars.coupons[row]) / BASIS_POINT) for row in rows)
            credit = credit._replace(quotes=[CdsQuote(old.tenor, old.maturity, bp) for old, bp in pairs if old])
        elif credit.hazard_rate is not None:
            credit = credit._replace(hazard_rate=float(curve.cumulative_hazards[-1] / curve.times[-1]))
        elif credit.survival:
            points = zip(curve.times.tolist(), np.exp(-curve.cumulative_hazards).tolist(), strict=True)
            credit = credit._replace(survival=[CurvePoint(*point) for point in points])
        credits[place] = credit
    return market.refitted(credits=credits)


def _with_index_spreads(market: Market, shifts: Sequence[object], horizon: float, readjust: bool) -> Market:
    """Each index's target is set before any names follow, and its adjustment then makes up the rest."""
    of_all = [shift for shift in shifts if isinstance(shift, SpreadShift) and not shift.is_selective]
    targets = {}
    for name, index in market.indices.items():
        moves: list[_QuoteShift] = [*(of_all if index.members.stand_in else ()), *_of_index(shifts, index)]
        if (moves or readjust) and index.is_adjusted and index.members.pool(market.credits)[0].names:
            spreads, dates = index_spreads(market, index, from_quotes=readjust), market.home.of_index(index.index)
            for shift in moves:
                spreads = spreads._replace(levels=shift.shifted(market, dates, spreads.quotes, spreads.levels))
            targets[name] = spreads
    if following := _following(market, shifts):
        market = _with_spreads(market, following, horizon)
    met = {name: adjusted_to(market, market.indices[name], spreads) for name, spreads in targets.items()}
    return market.with_indices(met) if met else market


def _following(market: Market, shifts: Sequence[object]) -> list[SpreadShift]:
    """The same moves, for the names that follow their indices. One that is in several moves once."""
    found = []
    for shift in shifts:
        if isinstance(shift, IndexSpreadShift) and shift.names_follow:
            indices = [market.indices[name] for name in shift.leaders(market)]
            names = [name for each in indices for name in market.credits.names(each.members.places)]
            found.append(SpreadShift(shift.bp, shift.scale, shift.tenors, floor_bp=shift.floor_bp, names=names))
    return found
