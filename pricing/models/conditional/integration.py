"""Expected losses of layers, integrated over a factor model's scenarios to a tolerance, with a bound on the error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.losses import Accuracy, Resolution
from pricing.loss.method import LossMethod
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.integrand import CurveIntegrand, Integrand
from pricing.models.conditional.refinement import FLOOR, Strikes, refine
from pricing.numerics.compilation import kernel

_DATES_AT_ONCE = 64  # whose scenarios are in memory together; fewer when they are sampled
_OUT_OF_REACH = 1e-10  # the chance that recoveries reach a layer, below which it is not written down


@dataclass(frozen=True, eq=False)
class LayerLosses:
    """Fractions of each layer's width."""

    values: FloatArray  # (dates, layers)
    bounds: FloatArray  # (dates, layers)
    replicates: FloatArray | None = None  # (replicates, dates, layers), if the scenarios are sampled
    resolution: Resolution | None = None


class BaseCurve(NamedTuple):
    """E[min(loss, strike)] at one date, for any rising strikes up to `highest`."""

    at: Callable[[FloatArray], FloatArray]
    highest: float
    bound: float  # on its error, as a fraction of the strike
    resolution: Resolution


def integrand_of(
    conditioning: Conditioning,
    method: LossMethod,
    low: FloatArray,
    high: FloatArray,
    *,
    recovered: bool = False,
    positive: bool = False,
) -> tuple[Integrand, Strikes]:
    """For layers of the pool's total loss or, if `recovered`, of its total recoveries."""
    pool, times = conditioning.pool, conditioning.times
    severities = conditioning.recovery.severities(pool, recovered)
    means = conditioning.factors.default_probabilities(pool, times, conditioning.probabilities) @ severities.means
    strikes = Strikes.of(low, high, severities, method)
    highest = float(strikes.levels.max(initial=0.0))
    return Integrand(conditioning, method, severities, means, highest, recovered, positive), strikes


def is_out_of_reach(integrand: Integrand, strikes: Strikes) -> bool:
    """Whether recoveries, though they could pass the lowest strike, never do. Few tranches are ever written down."""
    if not (integrand.recovered and strikes.levels.size and strikes.lower.min() >= 0):
        return False
    sampled = integrand.conditioning.factors.integration == "sampled"
    return not sampled and integrand.chance_above(float(strikes.levels[0])) < _OUT_OF_REACH


def integrate_layers(integrand: Integrand, strikes: Strikes, accuracy: Accuracy) -> LayerLosses:
    means, widths = integrand.means, strikes.widths
    least = np.full((means.size, widths.size), FLOOR)
    if not strikes.levels.size:
        return LayerLosses(_layers(np.empty((1, means.size, 0)), means, *strikes[1:])[0], least)
    if is_out_of_reach(integrand, strikes):
        return LayerLosses(np.zeros(least.shape), least)

    refined, factors = refine(integrand, strikes, accuracy), integrand.conditioning.factors
    replicates = factors.replicate_count if factors.integration == "sampled" else 1
    bases, left = np.zeros((replicates, means.size, strikes.levels.size)), means > 0
    bases[:, refined.dates], left[refined.dates] = refined.bases, False
    at_once = max(1, _DATES_AT_ONCE // replicates)
    for others, resolution in refined.parts(integrand, left.nonzero()[0]):
        for first in range(0, others.size, at_once):
            dates = others[first : first + at_once]
            bases[:, dates] = integrand.base_losses(dates, strikes.levels, resolution)[0]
    values = _layers(bases, means, *strikes[1:])
    bound = refined.bounds(integrand) + (FLOOR + factors.table_error + 1e-15 / widths)
    if replicates == 1:
        return LayerLosses(values[0], bound, None, refined.resolution)
    return LayerLosses(values.mean(axis=0), bound, values, refined.resolution)


def base_curve(conditioning: Conditioning, method: LossMethod, highest: float, accuracy: Accuracy) -> BaseCurve:
    """From one distribution at the last date. `highest` must be a loss that the pool can pass."""
    plain, strikes = integrand_of(conditioning, method, np.zeros(2), highest * np.array([0.7, 1.0]))
    integrand = CurveIntegrand(conditioning, method, plain.severities, plain.means, plain.highest_strike)
    refined = refine(integrand, strikes, accuracy)
    bound = float(refined.bounds(integrand).max()) + FLOOR
    return BaseCurve(partial(integrand.curve, refined.finer or refined.resolution), highest, bound, refined.resolution)


@kernel
def _layers(bases: FloatArray, means: FloatArray, lower: IntArray, upper: IntArray, widths: FloatArray) -> FloatArray:
    """Differences of base losses. Rounding alone can take one outside 0 to 1, so it is held there."""
    replicates, dates, strikes = bases.shape
    values = np.empty((replicates, dates, widths.size))
    for r in range(replicates):
        for date in range(dates):
            for layer in range(widths.size):
                a, d = lower[layer], upper[layer]
                low = 0.0 if a < 0 else means[date] if a == strikes else bases[r, date, a]
                high = 0.0 if d < 0 else means[date] if d == strikes else bases[r, date, d]
                value = (high - low) / widths[layer]
                values[r, date, layer] = 0.0 if -FLOOR < value < 0.0 else 1.0 if 1.0 < value < 1.0 + FLOOR else value
    return values
