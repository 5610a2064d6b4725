"""The survival curve that every method builds, alone and packed for a pool."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import FloatArray, IntArray
from pricing.lazy import cached_property
from pricing.numerics.compilation import kernel

_SMALLEST_KINK = 1e-9  # a year: less is the rounding of equal hazard rates


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """Piecewise-constant hazard rates, the last one extended. Times are ACT/365F years from the valuation date.

    A positive first cumulative hazard is a probability of immediate default: it falls just after time 0.
    """

    times: FloatArray  # at least two, rising from 0
    cumulative_hazards: FloatArray  # minus the log of survival at each time

    @classmethod
    def flat(cls, hazard_rate: float) -> "SurvivalCurve":
        return cls(np.array([0.0, 1.0]), np.array([0.0, hazard_rate]))

    def survival(self, times: ArrayLike) -> FloatArray:
        at = np.asarray(times, dtype=np.float64)
        return np.exp(-SurvivalCurves.of([self]).cumulative_hazards_at(at.ravel())).reshape(at.shape)


@dataclass(frozen=True, eq=False)
class SurvivalCurves:
    """Many curves end to end, for compiled code: curve i has the knots `offsets[i]:offsets[i + 1]`."""

    offsets: IntArray
    times: FloatArray
    cumulative_hazards: FloatArray

    @classmethod
    def of(cls, curves: Sequence[SurvivalCurve]) -> "SurvivalCurves":
        return cls(
            np.cumsum([0, *(curve.times.size for curve in curves)], dtype=np.int64),
            np.concatenate([np.empty(0), *(curve.times for curve in curves)]),
            np.concatenate([np.empty(0), *(curve.cumulative_hazards for curve in curves)]),
        )

    def __len__(self) -> int:
        return self.offsets.size - 1

    def __getitem__(self, index: int) -> SurvivalCurve:
        knots = slice(self.offsets[index], self.offsets[index + 1])
        return SurvivalCurve(self.times[knots], self.cumulative_hazards[knots])

    def take(self, indices: IntArray) -> "SurvivalCurves":
        """The curves at `indices`, in that order."""
        offsets, knots = take_ranges(self.offsets, indices)
        return SurvivalCurves(offsets, self.times[knots], self.cumulative_hazards[knots])

    def plus(self, other: "SurvivalCurves", scales: FloatArray) -> "SurvivalCurves":
        """Each curve's hazard rates plus its scale times the other's, on the knots of both."""
        ours, theirs = ((each.offsets, each.times, each.cumulative_hazards) for each in (self, other))
        offsets, times, hazards = _sum(*ours, *theirs, scales)
        return SurvivalCurves(offsets, times[: offsets[-1]], hazards[: offsets[-1]])

    def least_rises(self) -> FloatArray:
        """Each curve's smallest change of cumulative hazard, from 0 to its first knot or between two knots."""
        rises = np.diff(self.cumulative_hazards, prepend=0.0)
        rises[self.offsets[:-1]] = self.cumulative_hazards[self.offsets[:-1]]
        return np.minimum.reduceat(rises, self.offsets[:-1]) if len(self) else rises

    @cached_property
    def kinks(self) -> FloatArray:
        """The times at which a hazard rate jumps. Those where the most default probability a year does come first."""
        if self.times.size == 2 * len(self):
            return np.empty(0)
        inner = np.ones(self.times.size, np.bool_)
        inner[self.offsets[:-1]] = inner[self.offsets[1:] - 1] = False
        knots, rates = np.flatnonzero(inner), np.diff(self.cumulative_hazards) / np.diff(self.times)
        times, which = np.unique(self.times[knots], return_inverse=True)
        sizes = np.bincount(which, np.abs(rates[knots] - rates[knots - 1]) * np.exp(-self.cumulative_hazards[knots]))
        order = (-sizes).argsort(kind="stable")
        return np.asarray(times[order[sizes[order] > _SMALLEST_KINK]])

    @property
    def size_bytes(self) -> int:
        return self.offsets.nbytes + self.times.nbytes + self.cumulative_hazards.nbytes

    def cumulative_hazards_at(self, times: FloatArray) -> FloatArray:
        """Shape (times, curves). At time 0 it holds the immediate default."""
        return _interpolate(self.offsets, self.times, self.cumulative_hazards, np.ascontiguousarray(times))

    def default_probabilities(self, times: FloatArray) -> FloatArray:
        """Shape (times, curves)."""
        return -np.expm1(-self.cumulative_hazards_at(times))


def take_ranges(offsets: IntArray, indices: IntArray) -> tuple[IntArray, IntArray]:
    """For items packed end to end: the offsets of those at `indices`, and where their elements are now."""
    sizes = offsets[indices + 1] - offsets[indices]
    taken = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    return taken, np.repeat(offsets[indices] - taken[:-1], sizes) + np.arange(taken[-1])


@kernel
def _interpolate(offsets: IntArray, knots: FloatArray, values: FloatArray, times: FloatArray) -> FloatArray:
    result = np.empty((times.size, offsets.size - 1))
    for curve in range(offsets.size - 1):
        k = offsets[curve]
        for j in range(times.size):
            if times[j] < knots[k]:
                k = offsets[curve]
            while k < offsets[curve + 1] - 2 and times[j] > knots[k + 1]:
                k += 1
            slope = (values[k + 1] - values[k]) / (knots[k + 1] - knots[k])
            result[j, curve] = values[k] + slope * (times[j] - knots[k])
    return result


@kernel
def _sum(
    offsets: IntArray,
    knots: FloatArray,
    values: FloatArray,
    other_offsets: IntArray,
    other_knots: FloatArray,
    other_values: FloatArray,
    scales: FloatArray,
) -> tuple[IntArray, FloatArray, FloatArray]:
    room = knots.size + other_knots.size
    new_offsets, new_knots, new_values = np.zeros(offsets.size, np.int64), np.empty(room), np.empty(room)
    n = 0
    for curve in range(offsets.size - 1):
        j, stop, k, other_stop = offsets[curve], offsets[curve + 1], other_offsets[curve], other_offsets[curve + 1]
        while j < stop or k < other_stop:
            t = min(knots[j] if j < stop else np.inf, other_knots[k] if k < other_stop else np.inf)
            a, b = max(min(j, stop - 1), offsets[curve] + 1), max(min(k, other_stop - 1), other_offsets[curve] + 1)
            ours = values[a - 1] + (values[a] - values[a - 1]) * (t - knots[a - 1]) / (knots[a] - knots[a - 1])
            slope = (other_values[b] - other_values[b - 1]) / (other_knots[b] - other_knots[b - 1])
            new_knots[n] = t
            new_values[n] = ours + scales[curve] * (other_values[b - 1] + slope * (t - other_knots[b - 1]))
            n += 1
            j += j < stop and knots[j] <= t + 1e-9
            k += k < other_stop and other_knots[k] <= t + 1e-9
        new_offsets[curve + 1] = n
    return new_offsets, new_knots, new_values


def probability_shifts(curves: SurvivalCurves, shifts: Sequence[SurvivalCurves], times: FloatArray) -> FloatArray:
    """(shifts, times, names): the first-order change of default probabilities under each shift of the curves."""
    survival = np.exp(-curves.cumulative_hazards_at(times))
    return np.array([survival * shift.cumulative_hazards_at(times) for shift in shifts])
