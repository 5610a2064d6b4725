"""A market's survival curves, and how far each can be trusted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.discount import Discounting
from pricing.curves.survival import SurvivalCurve, SurvivalCurves, take_ranges
from pricing.errors import Fault, Notice, PricingError
from pricing.lazy import cached_property
from pricing.market.bootstrap.fitting import CurveRecipe, fit_survival_curves
from pricing.market.bootstrap.quotes import QuoteStatus, SurvivalFit
from pricing.market.data import Credit, CurveMethod, Default
from pricing.market.dates import MarketDates, curve_knots
from pricing.market.events import check_events
from pricing.market.quote_table import REASONS, QuoteTable, read_quotes
from pricing.products.conventions import MARKET, Conventions

MAX_SAMPLED_CREDITS = 5_000  # by Esposito's methods, which take milliseconds a name
_recipe = lru_cache(maxsize=64)(CurveRecipe)


@dataclass(frozen=True)
class UnfittedQuote:
    field: str  # in a request
    label: str  # such as "ALPHA 10Y"
    reason: str
    needed_after: float  # the maturity of the quote before it, in years
    dropped: bool = False

    @property
    def fault(self) -> Fault:
        return Fault(self.field, f"{self.label} cannot be fitted: {self.reason}")

    @property
    def notice(self) -> Notice:
        if self.dropped:
            return Notice("quote_dropped", f"The quote {self.label} was left out: {self.reason}.")
        return Notice("unfittable_quote", f"The quote {self.fault.message}. Calculations that need it will fail.")


def no_such_credit(*names: str) -> str:
    return f"the market has no credit named {', '.join(map(repr, names))}; names must match exactly"


def unfittable(quotes: Iterable[UnfittedQuote], remedy: str) -> PricingError:
    """One error that names them all."""
    faults, labels = zip(*((quote.fault, quote.label) for quote in quotes), strict=True)
    return PricingError("unfittable_quotes", f"no hazard rate fits {', '.join(labels)}; {remedy}", faults=faults)


@dataclass(frozen=True, eq=False)
class CreditCurves:
    """Arrays have one entry a credit, in the market's order. One without a curve has a riskless stand-in."""

    listed: tuple[Credit, ...]
    places: Mapping[str, int]
    recoveries: FloatArray
    curves: SurvivalCurves
    recipes: tuple[CurveRecipe, ...]
    table: QuoteTable
    statuses: IntArray  # a `QuoteStatus` a row of the table
    unfitted: Mapping[int, tuple[UnfittedQuote, ...]]
    horizons: FloatArray  # years to which each curve may be used

    @property
    def survivors(self) -> IntArray:
        return np.flatnonzero([credit.is_alive for credit in self.listed])

    @cached_property
    def has_defaulted(self) -> BoolArray:
        return np.array([credit.default is not None for credit in self.listed], np.bool_)

    @cached_property
    def has_succession(self) -> BoolArray:
        return np.array([credit.succession is not None for credit in self.listed], np.bool_)

    @cached_property
    def quote_recoveries(self) -> FloatArray:
        given = np.array([credit.quote_recovery for credit in self.listed], np.float64)
        return np.where(np.isnan(given), self.recoveries, given)

    def pending(self, today: date) -> list[Default]:
        """The defaults that await their auctions."""
        gone = (self.listed[place].default for place in np.flatnonzero(self.has_defaulted).tolist())
        return [default for default in gone if default and default.is_pending(today)]

    def names(self, places: IntArray) -> list[str]:
        return [self.listed[place].name for place in places.tolist()]

    def take(self, places: IntArray) -> "CreditCurves":
        """Only these credits, with the same curves."""
        chosen, rows = places.tolist(), take_ranges(self.table.quotes.offsets, places)[1]
        return CreditCurves(
            tuple(self.listed[at] for at in chosen),
            {self.listed[at].name: place for place, at in enumerate(chosen)},
            self.recoveries[places],
            self.curves.take(places),
            tuple(self.recipes[at] for at in chosen),
            QuoteTable(self.table.quotes.take(places), self.table.positions[rows]),
            self.statuses[rows],
            {place: self.unfitted[at] for place, at in enumerate(chosen) if at in self.unfitted},
            self.horizons[places],
        )

    def require(self, places: IntArray, horizon: float) -> None:
        """Fail unless every one of these surviving credits has a curve to `horizon`."""
        short = places[self.horizons[places] < horizon].tolist()
        if bare := [place for place in short if place not in self.unfitted]:
            names = ", ".join(self.listed[place].name for place in bare)
            remedy = "give quotes, hazard_rate or survival, or use the affine_markov_chain model"
            faults = [Fault(f"market.credits[{p}]", f"{self.listed[p].name} has only a rating") for p in bare]
            raise PricingError("no_curve", f"a rating alone gives no curve for {names}; {remedy}", faults=faults)
        if short:
            needed = (quote for place in short for quote in self.unfitted[place] if quote.needed_after < horizon)
            raise unfittable(needed, "correct them, or set the market's drop_unfittable_quotes")

    def dropped(self, places: Iterable[int]) -> tuple[Notice, ...]:
        """The warnings of any answer that uses these credits."""
        return tuple(quote.notice for place in places for quote in self.unfitted.get(place, ()) if quote.dropped)


@dataclass(frozen=True)
class QuoteRules:
    """How a market's CDS and index quotes become curves."""

    conventions: Conventions = MARKET
    method: CurveMethod = "isda"  # for a credit that names none
    drop_unfittable: bool = False  # leave out a quote that no hazard rate fits, with a warning


def fit_credits(
    credits: Sequence[Credit],
    dates: MarketDates,
    rules: QuoteRules,
    discount: Discounting,
    base: CreditCurves | None = None,
) -> CreditCurves:
    """`base` was fitted on the same dates, rules and discount curve, so only the credits that differ are fitted."""
    if base and tuple(credits) == base.listed:
        return base
    places = {credit.name: place for place, credit in enumerate(credits)}
    check_events(credits, places, dates.valuation_date)
    recipes = tuple(_recipe_of(credit, rules, place) for place, credit in enumerate(credits))
    if sum(recipe.method != "isda" for recipe in recipes) > MAX_SAMPLED_CREDITS:
        message = f"at most {MAX_SAMPLED_CREDITS:,} credits may use linear_system or spline; set `method` on each"
        raise PricingError("limit_exceeded", message, "survival_method")
    by_currency = {code: dates.in_currency(code) for code in {credit.currency for credit in credits}}
    own_dates = [by_currency[credit.currency] for credit in credits]
    table = read_quotes([credit.quotes for credit in credits], own_dates, rules.conventions, "credits")
    if any(credit.quote_recovery is not None for credit in credits):
        converting = np.array([credit.quote_recovery for credit in credits], np.float64)[table.quotes.owners]
        table = replace(table, quotes=replace(table.quotes, quote_recoveries=converting))
    recoveries = np.array([credit.recovery for credit in credits])
    if base is None:
        fit = fit_survival_curves(table.quotes, recoveries, discount, recipes)
    else:
        changed = changed_places(credits, base)
        own = fit_survival_curves(
            table.quotes.take(changed), recoveries[changed], discount, [recipes[at] for at in changed]
        )
        fit = _spliced(base, table, changed, own)
    unfitted = _unfitted(credits, rules, table, fit)

    horizons = np.full(len(credits), np.inf)
    for place, quotes in unfitted.items():
        if not quotes[0].dropped:
            horizons[place] = quotes[0].needed_after
    given = {}
    for place, credit in enumerate(credits):
        if credit.hazard_rate is not None:
            given[place] = SurvivalCurve.flat(credit.hazard_rate)
        elif credit.survival:
            given[place] = _from_points(credit, dates, f"credits[{place}].survival")
        elif not credit.quotes:
            horizons[place] = -1.0
    curves = fit.curves
    if given:
        curves = SurvivalCurves.of([given.get(place) or curves[place] for place in range(len(credits))])
    return CreditCurves(tuple(credits), places, recoveries, curves, recipes, table, fit.statuses, unfitted, horizons)


def changed_places(credits: Sequence[Credit], base: CreditCurves) -> IntArray:
    """Of the credits that the base does not have in the same place."""
    return np.flatnonzero([at >= len(base.listed) or credit != base.listed[at] for at, credit in enumerate(credits)])


def _spliced(base: CreditCurves, table: QuoteTable, changed: IntArray, own: SurvivalFit) -> SurvivalFit:
    count, numbers = table.quotes.offsets.size - 1, {place: at for at, place in enumerate(changed.tolist())}
    curves = SurvivalCurves.of([own.curves[numbers[at]] if at in numbers else base.curves[at] for at in range(count)])
    statuses, is_new = np.empty(table.positions.size, np.int64), np.isin(table.quotes.owners, changed)
    owners = base.table.quotes.owners
    statuses[is_new], statuses[~is_new] = own.statuses, base.statuses[~np.isin(owners, changed) & (owners < count)]
    return SurvivalFit(curves, statuses)


def _recipe_of(credit: Credit, rules: QuoteRules, place: int) -> CurveRecipe:
    method = credit.method or rules.method if credit.quotes else "isda"
    if credit.immediate_default != "implied":
        return _recipe(method, credit.immediate_default or 0.0)
    if method == "isda":
        message = "the isda method implies no immediate default; give a probability, or use linear_system or spline"
        raise PricingError("invalid_curve", message, f"credits[{place}].immediate_default")
    return _recipe(method, None)


def _from_points(credit: Credit, dates: MarketDates, field: str) -> SurvivalCurve:
    points = credit.survival
    times = dates.point_times(points, field)
    curve = SurvivalCurve(*curve_knots(times, -np.log([point.value for point in points])))
    if (rises := np.flatnonzero(np.diff(curve.cumulative_hazards) < 0)).size:
        point = np.flatnonzero(times == curve.times[rises[0] + 1])[0]
        message = f"{credit.name}'s survival rises to {points[point].value}; it may only fall with time"
        raise PricingError("invalid_curve", message, f"{field}[{point}].probability")
    return curve


def _unfitted(
    credits: Sequence[Credit], rules: QuoteRules, table: QuoteTable, fit: SurvivalFit
) -> dict[int, tuple[UnfittedQuote, ...]]:
    failed = fit.statuses != QuoteStatus.FITTED
    offsets, owners, maturities = table.quotes.offsets, table.quotes.owners, table.quotes.maturities
    unfitted: dict[int, tuple[UnfittedQuote, ...]] = {}
    for row in np.flatnonzero(failed):
        place, position = int(owners[row]), table.positions[row]
        credit = credits[place]
        quote = UnfittedQuote(
            field=f"market.credits[{place}].quotes[{position}]",
            label=f"{credit.name} {credit.quotes[position].term}",
            reason=REASONS[fit.statuses[row]],
            needed_after=float(maturities[row - 1]) if row > offsets[place] else -1.0,
            # Dropping every quote would leave a riskless name.
            dropped=rules.drop_unfittable and not failed[offsets[place] : offsets[place + 1]].all(),
        )
        unfitted[place] = (*unfitted.get(place, ()), quote)
    return unfitted
