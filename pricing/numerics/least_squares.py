"""Bounded least squares over a few named parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pricing.arrays import BoolArray, FloatArray

_STEP = 1e-4  # of a finite difference, as a fraction of the range: well above the noise of an adaptive quadrature
_NEAR = 1e-5  # of the range: a parameter this close to a bound is on it


@dataclass(frozen=True)
class Range:
    """A parameter with a positive lower bound is searched on a logarithmic scale."""

    start: float
    low: float
    high: float

    @classmethod
    def around(cls, start: float, low: float, high: float) -> "Range":
        """A start outside the usual range widens it."""
        return cls(start, min(low, start), max(high, start))

    def value(self, fraction: float) -> float:
        if self.low > 0:
            return min(float(self.low * (self.high / self.low) ** fraction), self.high)
        return min(self.low + (self.high - self.low) * fraction, self.high)

    @property
    def start_fraction(self) -> float:
        if self.low > 0:
            return float(np.log(self.start / self.low) / np.log(self.high / self.low))
        return (self.start - self.low) / (self.high - self.low)


class SearchSpace(NamedTuple):
    """Coordinates need not be the parameters themselves, so that a constraint between them can be a plain range."""

    ranges: dict[str, Range]
    parameters: Callable[[dict[str, float]], dict[str, float]] = dict  # at given coordinates


@dataclass(frozen=True)
class Solution:
    values: dict[str, float]
    converged: bool
    evaluations: int
    at_bounds: tuple[str, ...]


def fit_least_squares(
    misses: Callable[[dict[str, float]], FloatArray],
    ranges: Mapping[str, Range],
    iterations: int = 50,
    restart: bool = False,
) -> Solution:
    """A local minimum of the sum of squared `misses`, by a trust region from the ranges' starts.

    With `restart`, a search that ends on a bound is tried once more from the other side, and the better one is kept.
    """
    evaluations = 0

    def values(point: FloatArray) -> dict[str, float]:
        return {name: each.value(x - 1.0) for (name, each), x in zip(ranges.items(), point.tolist(), strict=True)}

    def counted(point: FloatArray) -> FloatArray:
        nonlocal evaluations
        evaluations += 1
        return misses(values(point))

    def search(start: FloatArray) -> tuple[Any, BoolArray]:
        found = least_squares(
            counted, start, bounds=(1.0, 2.0), diff_step=_STEP, x_scale=0.2, ftol=1e-7, gtol=1e-15, max_nfev=iterations
        )
        return found, np.minimum(found.x - 1.0, 2.0 - found.x) < _NEAR

    if not ranges:
        return Solution({}, True, 0, ())
    # On 1 to 2, since scipy's steps are relative to the point.
    start = 1.0 + np.clip([each.start_fraction for each in ranges.values()], 10 * _STEP, 1.0 - 10 * _STEP)
    found, at_bounds = search(start)
    if restart and at_bounds.any():
        again = search(np.where(at_bounds, 1.5 + 0.7 * (1.5 - found.x), start))
        found, at_bounds = again if again[0].cost < found.cost else (found, at_bounds)
    return Solution(values(found.x), found.status > 0, evaluations, tuple(compress(ranges, at_bounds)))
