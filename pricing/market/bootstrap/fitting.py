"""From CDS quotes to survival curves, by any method: a pure function, to be run again on shifted inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import Discounting
from pricing.curves.survival import SurvivalCurves
from pricing.market.bootstrap.conversion import resolve_upfronts
from pricing.market.bootstrap.esposito import EspositoFitter, NameQuotes
from pricing.market.bootstrap.isda import bootstrap
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus, SurvivalFit
from pricing.products.cds import pack_contracts


@dataclass(frozen=True)
class CurveRecipe:
    """How one name's quotes become a curve."""

    method: Literal["isda", "linear_system", "spline"] = "isda"
    immediate_default: float | None = 0.0  # a probability; None lets one of Esposito's methods imply it


ISDA = CurveRecipe()


def fit_survival_curves(
    quotes: CdsQuotes, recoveries: FloatArray, discount: Discounting, recipes: Sequence[CurveRecipe] | None = None
) -> SurvivalFit:
    """One curve a name. The ISDA bootstrap runs first for every method, and finds the quotes that nothing fits."""
    recipes = [ISDA] * len(quotes) if recipes is None else recipes
    contracts = pack_contracts(quotes.schedules, discount)
    upfronts = resolve_upfronts(quotes, contracts, recoveries)
    immediate = np.array([recipe.immediate_default or 0.0 for recipe in recipes])
    fit = bootstrap(
        contracts, quotes.offsets, quotes.contracts, quotes.coupons, upfronts, recoveries, immediate_defaults=immediate
    )
    if all(recipe.method == "isda" for recipe in recipes):
        return fit

    fitter, statuses = EspositoFitter(discount), fit.statuses.copy()
    curves = [fit.curves[name] for name in range(len(quotes))]
    for name, recipe in enumerate(recipes):
        rows = np.arange(quotes.offsets[name], quotes.offsets[name + 1])
        rows = rows[statuses[rows] == QuoteStatus.FITTED]
        if recipe.method != "isda" and rows.size:
            schedules = tuple(quotes.schedules[contract] for contract in quotes.contracts[rows])
            values = quotes.coupons[rows], upfronts[rows], curves[name]
            own = NameQuotes(schedules, *values, float(recoveries[name]), recipe.immediate_default)
            curves[name], statuses[rows] = (fitter.spline if recipe.method == "spline" else fitter.linear_system)(own)
    return SurvivalFit(SurvivalCurves.of(curves), statuses)
