"""The least-squares fit of any parametric copula. The copula itself says how its parameters are searched."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import (
    Calibration,
    MissScale,
    quote_values,
    repriced,
    root_mean_square_miss,
    search_notices,
)
from pricing.models.conditional.model import ConditionalModel
from pricing.numerics.least_squares import SearchSpace, fit_least_squares


class LeastSquaresReport(NamedTuple):
    converged: bool
    pricings: int
    root_mean_square_miss: float
    at_bounds: list[str]


def calibrate_copula(
    start: ConditionalModel,
    indices: Sequence[QuotedIndex],
    *,
    fixed: Collection[str] = (),
    objective: MissScale = "upfront",
    iterations: int = 50,
    space: SearchSpace | None = None,
    quick: ConditionalModel | None = None,
) -> Calibration[ConditionalModel, LeastSquaresReport]:
    """A local minimum, searched from the parameters of `start`. A `space` replaces the model's own, and `fixed`.

    `quick` is the same model at cheaper settings, for the search alone.
    """
    notices, quoted = (
        [notice for index in indices for notice in index.check(start)],
        [index.quotes for index in indices],
    )
    values = np.concatenate([quote_values(each.quotes, each.weights.riskless_annuity) for each in quoted])
    scales = values if objective == "relative" else np.ones(values.size)
    space = space or start.factors.search_space(fixed)

    def misses(coordinates: dict[str, float]) -> FloatArray:
        model = (quick or start).with_parameters(space.parameters(coordinates))
        return np.concatenate([quotes.misses(quotes.legs(model)) for quotes in quoted]) / scales

    solution = fit_least_squares(misses, space.ranges, iterations, restart=True)
    model = start.with_parameters(space.parameters(solution.values))
    fits = [entry for index in indices for entry in repriced(model, index.name, index.quotes)]
    report = LeastSquaresReport(
        solution.converged, solution.evaluations, root_mean_square_miss(fits, scales), list(solution.at_bounds)
    )
    return Calibration(model, fits, report, (*notices, *search_notices(solution, len(fits), iterations)))
