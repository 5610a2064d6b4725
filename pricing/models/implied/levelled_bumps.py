"""The implied copula's link from a name's curve to its conditional default probabilities."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import NoAdjointError
from pricing.models.conditional.bumps import Bumps
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus
from pricing.models.copulas.link import FAR
from pricing.models.implied.scenario_model import WeightedScenarios

_LEVEL_STEP = 1e-4  # of a threshold, either way
_STRAIGHT = 0.02  # of a threshold: over a larger move of a level, a price is too curved for its slope
_FEW_SIDES = 8


class LevelledBumps(Bumps):
    """The implied copula's thresholds are each name's own offset plus, for each period, a level that keeps its group's
    expected loss. Offsets and levels are bumped apart, and that condition says how far a name moves each level."""

    own = False

    def __init__(self, factors: WeightedScenarios, centre: Conditioning, shifts: FloatArray) -> None:
        self._factors = factors
        super().__init__(centre, shifts)
        self.sides = self._sides()

    def along_shifts(self, dates: IntArray, slopes: FloatArray) -> FloatArray:
        count = len(self.shifts)
        by_levels = np.einsum("jdkn,mjdn->mdkn", self._by_group(slopes[count:]), self._levels[:, :, dates])
        return np.asarray(super().along_shifts(dates, slopes[:count]) + by_levels)

    def mean_slopes(self, means: FloatArray) -> FloatArray:
        return self.along_shifts(np.arange(self.centre.times.size), (self._rises * means)[:, :, None])[:, :, 0]

    @property
    def gives_jumps(self) -> bool:
        """Unless repricing would be as quick."""
        return len(self._moved) <= max(_FEW_SIDES, self._groups.size // 4)

    @cached_property
    def jump_sides(self) -> list[Conditioning]:
        """One step up in each level that a default can move."""
        centre, periods = self.centre, np.eye(len(self._on_default))
        steps = (np.outer(self._groups == group, periods[period]) for period, group in self._moved if self.gives_jumps)
        return [replace(centre, thresholds=centre.thresholds + 2.0 * _LEVEL_STEP * step) for step in steps]

    def whole_jumps(self, dates: IntArray, slopes: FloatArray, on_sides: FloatArray) -> FloatArray:
        jumps, by_level = slopes[-1].copy(), self._by_group(slopes[len(self.shifts) : -1])
        for (period, group), moved in zip(self._moved, on_sides, strict=False):
            steps = self._on_default[period, dates, None] * (self._groups == group)
            jumps += steps * (by_level[period] + moved - slopes[-1])
        too_far = 2.0 * _LEVEL_STEP * np.abs(self._on_default).max(axis=(0, 1)) > _STRAIGHT
        return np.where(too_far, np.nan, jumps)

    @property
    def freed(self) -> FloatArray:
        return self.probabilities if self._factors.keeps == "nothing" else self.centre.probabilities

    @cached_property
    def _moved(self) -> list[tuple[int, int]]:
        """Each period and group whose level a default moves."""
        periods, names = np.nonzero(np.abs(self._on_default).max(axis=1) > 1e-3)
        return sorted(set(zip(periods.tolist(), self._groups[names].tolist(), strict=True)))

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
        own_rises = shares * self._rises[count:]
        by_level = self._by_group(own_rises)
        self._levels = self._solved(shares * (self.shifts - self._rises[:count] * self._scales), by_level)
        # A name that defaults no longer makes up for what the rest of its group has in excess.
        (self._on_default,) = self._solved(
            (shares * (self.probabilities - centre.probabilities))[None], by_level - own_rises
        )
        return sides

    def _solved(self, missing: FloatArray, by_level: FloatArray) -> FloatArray:
        """(cases, periods, times, names): the steps of each level that make up what is `missing` in each case."""
        steps = np.zeros((len(missing), *by_level.shape))
        period_of = self._factors.period_ends.searchsorted(self.centre.times)
        for period in np.unique(period_of).tolist() if self._factors.keeps != "nothing" else ():
            inside, later = np.flatnonzero(period_of == period), period_of > period
            slopes, levels = by_level[period], steps[:, period]
            levels[:, inside] = missing[:, inside] / np.where(slopes[inside] > 0, slopes[inside], np.inf)
            levels[:, later] = levels[:, inside[-1:]]  # the period's end is its last time
            missing = missing - slopes * levels
        return steps

    def _by_group(self, values: FloatArray) -> FloatArray:
        """Each name's entry, on the last axis, becomes the sum over its group."""
        return np.asarray((values @ np.eye(self._groups.max() + 1)[self._groups])[..., self._groups])
