"""A market's survival curves, and how far each can be trusted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.market.quotes import REASONS, QuoteTable, quote_term, read_quotes
from app.market.terms import MarketTerms, curve_knots
from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.errors import Fault, Notice, PricingError
from pricing.market.bootstrap.fitting import CurveRecipe, fit_survival_curves
from pricing.market.bootstrap.quotes import QuoteStatus, SurvivalFit
from pricing.products.conventions import Conventions
from schemas.market import Credit, Market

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
class BuiltCredits:
    """Arrays have one entry a credit, in the document's order. One without a curve has a riskless stand-in."""

    documents: tuple[Credit, ...]
    places: Mapping[str, int]
    recoveries: FloatArray
    curves: SurvivalCurves
    recipes: tuple[CurveRecipe, ...]
    table: QuoteTable
    statuses: IntArray  # a `QuoteStatus` a row of the table
    unfitted: Mapping[int, tuple[UnfittedQuote, ...]]
    horizons: FloatArray  # years to which each curve may be used

    def find(self, name: str, horizon: float, field: str = "name") -> int:
        """The place of a surviving credit with a curve to `horizon`."""
        if (place := self.places.get(name)) is None:
            raise PricingError("unknown_name", no_such_credit(name), field)
        if default := self.documents[place].default:
            raise PricingError("defaulted_credit", f"{name} defaulted on {default.date}; its CDS have settled", field)
        if horizon > self.horizons[place]:
            self.require(np.array([place]), horizon)
        return place

    def require(self, places: IntArray, horizon: float) -> None:
        """Fail unless every one of these surviving credits has a curve to `horizon`."""
        short = places[self.horizons[places] < horizon].tolist()
        if bare := [place for place in short if place not in self.unfitted]:
            names = ", ".join(self.documents[place].name for place in bare)
            remedy = "give quotes, hazard_rate or survival, or use the affine_markov_chain model"
            faults = [Fault(f"market.credits[{p}]", f"{self.documents[p].name} has only a rating") for p in bare]
            raise PricingError("no_curve", f"a rating alone gives no curve for {names}; {remedy}", faults=faults)
        if short:
            needed = (quote for place in short for quote in self.unfitted[place] if quote.needed_after < horizon)
            raise unfittable(needed, "correct them, or set the market's drop_unfittable_quotes")

    def dropped(self, places: Iterable[int]) -> tuple[Notice, ...]:
        """The warnings of any answer that uses these credits."""
        return tuple(quote.notice for place in places for quote in self.unfitted.get(place, ()) if quote.dropped)


def build_credits(
    market: Market, terms: MarketTerms, conventions: Conventions, discount: DiscountCurve
) -> BuiltCredits:
    credits = market.credits
    recipes = tuple(_recipe_of(credit, market, place) for place, credit in enumerate(credits))
    if sum(recipe.method != "isda" for recipe in recipes) > MAX_SAMPLED_CREDITS:
        message = f"at most {MAX_SAMPLED_CREDITS:,} credits may use linear_system or spline; set `method` on each"
        raise PricingError("limit_exceeded", message, "survival_method")
    table = read_quotes([credit.quotes or () for credit in credits], terms, conventions, "credits")
    recoveries = np.array([credit.recovery for credit in credits])
    fit = fit_survival_curves(table.quotes, recoveries, discount, recipes)
    unfitted = _unfitted(market, table, fit)

    horizons = np.full(len(credits), np.inf)
    for place, quotes in unfitted.items():
        if not quotes[0].dropped:
            horizons[place] = quotes[0].needed_after
    given = {}
    for place, credit in enumerate(credits):
        if credit.hazard_rate is not None:
            given[place] = SurvivalCurve.flat(credit.hazard_rate)
        elif credit.survival is not None:
            given[place] = _from_points(credit, terms, f"credits[{place}].survival")
        elif credit.quotes is None:
            horizons[place] = -1.0
            if credit.default is not None and credit.default.date > terms.valuation_date:
                message = f"{credit.name} defaults on {credit.default.date}, after the valuation date; give its curve"
                raise PricingError("future_default", message, f"credits[{place}].default.date")
    curves = fit.curves
    if given:
        curves = SurvivalCurves.of([given.get(place) or curves[place] for place in range(len(credits))])
    places = {credit.name: place for place, credit in enumerate(credits)}
    return BuiltCredits(tuple(credits), places, recoveries, curves, recipes, table, fit.statuses, unfitted, horizons)


def _recipe_of(credit: Credit, market: Market, place: int) -> CurveRecipe:
    method = credit.method or market.survival_method if credit.quotes else "isda"
    if credit.immediate_default != "implied":
        return _recipe(method, credit.immediate_default or 0.0)
    if method == "isda":
        message = "the isda method implies no immediate default; give a probability, or use linear_system or spline"
        raise PricingError("invalid_curve", message, f"credits[{place}].immediate_default")
    return _recipe(method, None)


def _from_points(credit: Credit, terms: MarketTerms, field: str) -> SurvivalCurve:
    points = credit.survival or []
    times = terms.point_times(points, field)
    curve = SurvivalCurve(*curve_knots(times, -np.log([point.probability for point in points])))
    if (rises := np.flatnonzero(np.diff(curve.cumulative_hazards) < 0)).size:
        point = np.flatnonzero(times == curve.times[rises[0] + 1])[0]
        message = f"{credit.name}'s survival rises to {points[point].probability}; it may only fall with time"
        raise PricingError("invalid_curve", message, f"{field}[{point}].probability")
    return curve


def _unfitted(market: Market, table: QuoteTable, fit: SurvivalFit) -> dict[int, tuple[UnfittedQuote, ...]]:
    failed = fit.statuses != QuoteStatus.FITTED
    offsets, owners, maturities = table.quotes.offsets, table.quotes.owners, table.quotes.maturities
    unfitted: dict[int, tuple[UnfittedQuote, ...]] = {}
    for row in np.flatnonzero(failed):
        place, position = int(owners[row]), table.positions[row]
        credit = market.credits[place]
        quote = UnfittedQuote(
            field=f"market.credits[{place}].quotes[{position}]",
            label=f"{credit.name} {quote_term((credit.quotes or [])[position])}",
            reason=REASONS[fit.statuses[row]],
            needed_after=float(maturities[row - 1]) if row > offsets[place] else -1.0,
            # Dropping every quote would leave a riskless name.
            dropped=market.drop_unfittable_quotes and not failed[offsets[place] : offsets[place + 1]].all(),
        )
        unfitted[place] = (*unfitted.get(place, ()), quote)
    return unfitted
