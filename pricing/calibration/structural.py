"""The structural model's volatility, correlation and jumps, from an index's quotes."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration import structural_search as search
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import (
    Calibration,
    MissScale,
    is_free,
    miss_notices,
    quote_fit,
    quote_values,
    repriced,
    riskless_annuities,
    root_mean_square_miss,
    search_notices,
)
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import unsupported
from pricing.models.structural.model import JUMP_PARAMETERS, StructuralModel
from pricing.numerics.least_squares import Range, Solution, fit_least_squares

_RANGES = {
    "volatility": (0.03, 1.0),
    "correlation": (0.0, search.HIGHEST_CORRELATION),
    "jumps.intensity": (1e-5, 2.0),
    "jumps.mean": (-30.0, 0.0),
    "jumps.standard_deviation": (0.0, 10.0),
}

_APART = 0.6  # years: an index quote closer than this to five years says next to nothing of the volatility


class ImpliedCorrelation(NamedTuple):
    """The correlations that reprice one tranche, with the other parameters as calibrated."""

    maturity: date
    attachment: float
    detachment: float
    correlations: list[float]
    standard_errors: list[float]


class StructuralReport(NamedTuple):
    converged: bool
    root_mean_square_miss: float
    at_bounds: list[str]
    implied_correlations: list[ImpliedCorrelation]


def calibrate_structural(
    start: StructuralModel,
    index: QuotedIndex,
    *,
    fixed: Collection[str] = (),
    objective: MissScale = "upfront",
    iterations: int = 20,
    implied_correlations: bool = True,
) -> Calibration[StructuralModel, StructuralReport]:
    """Without jumps, the volatility fits the index's term structure, and the correlation then fits the tranches.

    If `start` has jumps, every free parameter fits both at once.
    """
    if not start.names_are_alike:
        raise unsupported("The fit is of one volatility and one correlation; start from a model with those", "model")
    tranches, swaps, joint = index.quotes, index.index_quotes(), start.dynamics.jumps.intensity > 0
    if not len(tranches) + len(swaps):
        raise PricingError("no_quotes", f"{index.name} has no `quotes` or `tranche_quotes`; add them", index.path)
    if not joint and (idle := [name for name in fixed if name.startswith("jumps")]):
        raise PricingError("missing_parameter", f"`fixed` has {idle[0]}, but there are no `jumps`", "model.jumps")
    model, notices = start.on_market(index.market, index.pool), list(index.check(start))
    schedules = [each.schedule for each in tranches.tranches + swaps.tranches]
    worth = quote_values(tranches.quotes + swaps.quotes, riskless_annuities(schedules, tranches.discount))
    scales = worth if objective == "relative" else np.ones(worth.size)
    values = {name: value for name, value in model.parameters().items() if joint or name not in JUMP_PARAMETERS}
    free = [name for name in values if is_free(name, fixed)]

    def fit(names: list[str], with_tranches: bool) -> Solution:
        def misses(tried: dict[str, float]) -> FloatArray:
            trial = model.with_parameters(values | tried)
            own = search.searched_misses(trial, tranches) if with_tranches else np.zeros(len(tranches))
            return np.append(own, search.index_misses(trial, swaps)) / scales

        solution = fit_least_squares(
            misses, {name: Range.around(values[name], *_RANGES[name]) for name in names}, iterations
        )
        values.update(solution.values)
        return solution

    def keep(name: str, reason: str) -> None:
        if name in free:
            free.remove(name)
            notices.append(Notice("parameter_not_fitted", f"The {name} stays at {values[name]}: {reason}."))

    if not len(tranches):
        keep("correlation", "the index has no tranche quotes")
    sloped = any(abs(each.schedule.maturity - 5.0) > _APART for each in swaps.tranches)
    if not sloped and not (joint and len(tranches)):
        keep("volatility", "it needs an index quote of another maturity than five years")
    solution = fit(["volatility"] * (sloped and "volatility" in free), with_tranches=False)
    if joint:
        solution = fit(free, with_tranches=True)

    implied, at_bounds = [], list(solution.at_bounds)
    by_profile = not joint and "correlation" in free
    if len(tranches) and (by_profile or implied_correlations):
        profile = search.CorrelationProfile.of(model.with_parameters(values), tranches)
        if by_profile:
            values["correlation"] = profile.best(scales[: len(tranches)])
            at_bounds += ["correlation"] * (values["correlation"] in _RANGES["correlation"])
        implied = [
            ImpliedCorrelation(
                each.schedule.maturity_date,
                each.attachment,
                each.detachment,
                *(found.tolist() for found in profile.roots(place)),
            )
            for place, each in enumerate(tranches.tranches if implied_correlations else ())
        ]

    model = model.with_parameters(values)
    rows = zip(swaps.tranches, swaps.quotes, search.own_quote_legs(model, swaps).T.tolist(), strict=True)
    fits = repriced(model, index.name, tranches)
    fits += [quote_fit("index", index.name, each.schedule, quote, legs) for each, quote, legs in rows]
    report = StructuralReport(solution.converged, root_mean_square_miss(fits, scales), at_bounds, implied)
    return Calibration(
        model, fits, report, (*notices, *search_notices(solution, len(fits), iterations), *miss_notices(fits, worth))
    )
