"""What a set of weights implies: the factors' distributions, and how far names drift from their curves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.pool import Pool

_BINS = 40
_TAIL = 0.005  # of either distribution may lie beyond each end of a histogram
_SMALLEST = 1e-8  # a default probability whose relative miss still means something
_TIE = 1e-8


@dataclass(frozen=True)
class Drift:
    name: str
    years: float
    curve: float
    model: float

    @property
    def relative(self) -> float:
        return self.model / self.curve - 1.0


class ScenarioSummary(NamedTuple):
    """How weighted scenarios meet one pool."""

    scenarios: int
    effective_scenarios: float
    default_probability_miss: Drift | None
    multiplier_power: float | None = None  # that a `Stretch` chose


def worst_drift(pool: Pool, times: FloatArray, by_model: Callable[[FloatArray], FloatArray]) -> Drift | None:
    """`by_model` turns the curves' default probabilities into the model's. None if no name can default."""
    curves = pool.curves.default_probabilities(times)
    if not (curves > _SMALLEST).any():
        return None
    summed = by_model(curves)
    misses = np.where(curves > _SMALLEST, np.abs(summed - curves) / np.maximum(curves, _SMALLEST), -1.0)
    # The first of those that tie, since rounding would choose differently on each processor.
    date, name = divmod(int((misses >= misses.max() - _TIE).argmax()), len(pool.names))
    return Drift(pool.names[name], float(times[date]), float(curves[date, name]), float(summed[date, name]))


def moments(values: FloatArray, weights: FloatArray) -> tuple[float, float, float, float]:
    """The mean, standard deviation, skew and excess kurtosis."""
    mean = weights @ values
    deviation = np.sqrt(weights @ (values - mean) ** 2)
    scores = (values - mean) / max(float(deviation), 1e-50)
    return float(mean), float(deviation), float(weights @ scores**3), float(weights @ scores**4 - 3.0)


def histogram(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The edges, and each bin's probability under equal weights and under `weights`, with the tails in the ends."""
    order, equal = values.argsort(), np.full(weights.size, 1.0 / weights.size)
    reach = values[order][[each[order].cumsum().searchsorted([_TAIL, 1.0 - _TAIL]) for each in (equal, weights)]]
    edges = np.linspace(reach.min(), reach.max(), _BINS + 1)
    bins = edges[1:-1].searchsorted(values)
    prior, implied = (np.asarray(np.bincount(bins, each, _BINS), dtype=np.float64) for each in (equal, weights))
    return edges, prior, implied
