"""The implied copula's link from a name's curve to its conditional default probabilities."""

from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import NoAdjointError
from pricing.models.conditional.bumps import Bumps
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus
from pricing.models.copulas.link import FAR
from pricing.models.implied.scenario_model import WeightedScenarios

_LEVEL_STEP = 1e-4  # of a threshold


class LevelledBumps(Bumps):
    """The implied copula's thresholds are each name's own offset plus, for each period, a level that keeps its group's
    expected loss. Offsets and levels are bumped apart, and that condition says how far a name moves each level."""

    own = False

    def __init__(self, factors: WeightedScenarios, centre: Conditioning, shifts: FloatArray) -> None:
        self._factors = factors
        super().__init__(centre, shifts)

    def along_shifts(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        count = len(self.shifts)
        by_levels = np.einsum("jdkn,mjdn->mdkn", self._by_group(slopes[count:]), self._levels[:, :, dates])
        return np.asarray(super().along_shifts(dates, slopes[:count]) + by_levels)

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        return self.along_shifts(np.arange(self.centre.times.size), (self._rises * means)[:, :, None])[:, :, 0]

    def _sides(self) -> list[Conditioning]:
        centre, factors = self.centre, self._factors
        pool, times, unlevelled = centre.pool, centre.times, replace(factors, keeps="nothing")
        offsets, *bumped = (
            unlevelled.thresholds(pool, times, p) for p in [centre.probabilities, *self._along_each_shift()]
        )
        if any(((np.abs(each) >= FAR) != (np.abs(centre.thresholds) >= FAR)).any() for each in bumped):
            raise NoAdjointError("a name has a hazard rate of zero, whose logarithm has no slope")
        periods = np.eye(offsets.shape[2])
        changes = [each - offsets for each in bumped] + [
            side * _LEVEL_STEP * row for row in periods for side in (1, -1)
        ]
        sides = self.sides = [replace(centre, thresholds=centre.thresholds + change) for change in changes]

        scenarios = centre.at(slice(1)).scenarios(Focus())
        by_date = [self.differences(np.array([date]), scenarios, False).probabilities for date in range(times.size)]
        self._rises = np.stack([each @ scenarios.weights for each in by_date], axis=1)  # (pairs, times, names)
        self._groups, shares = factors.groups(pool)
        count = len(self.shifts)
        self._levels = np.zeros((count, len(periods), *self.shifts.shape[1:]))  # in steps, by a name's shift
        if factors.keeps == "nothing":
            return sides
        missing = shares * (self.shifts - self._rises[:count] * self._scales)
        by_level, period_of = self._by_group(shares * self._rises[count:]), factors.period_ends.searchsorted(times)
        for period in np.unique(period_of).tolist():
            inside, later = np.flatnonzero(period_of == period), period_of > period
            slopes, levels = by_level[period], self._levels[:, period]
            levels[:, inside] = missing[:, inside] / np.where(slopes[inside] > 0, slopes[inside], np.inf)
            levels[:, later] = levels[:, inside[-1:]]  # the period's end is its last time
            missing = missing - slopes * levels
        return sides

    def _by_group(self, values: FloatArray) -> FloatArray:
        """Each name's entry, on the last axis, becomes the sum over its group."""
        return np.asarray((values @ np.eye(self._groups.max() + 1)[self._groups])[..., self._groups])
