"""Layers' expected losses given the clock. Names then default independently, so any loss method serves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.method import LossMethod, PutPricer, Severities
from pricing.models.conditional.refinement import GRID_TOLERANCE
from pricing.models.markov_chain.scale import RatingScale

_MAX_LEVELS = 3
_GRID_SAFETY = 3.0  # from the change on halving the loss grid to a bound


@dataclass(frozen=True, eq=False)
class ClockLosses:
    """Called with clock values, it gives (clock values, layers) fractions of each layer's width."""

    scale: RatingScale
    states: IntArray  # one a name
    severities: Severities
    method: LossMethod
    attachments: FloatArray
    detachments: FloatArray
    positive: bool = False
    level: int = 0  # of the loss grid, if the names' losses have no common unit

    def __call__(self, clock: FloatArray) -> FloatArray:
        probabilities = self.scale.default_probabilities(clock)
        means = self._by_rating(self.severities.means) @ probabilities
        strikes = self._strikes
        bases = np.column_stack([np.zeros(clock.size), strikes - self._puts(probabilities), means])
        upper, lower = (strikes.searchsorted(edge) + (edge > 0.0) for edge in (self.detachments, self.attachments))
        return np.asarray((bases[:, upper] - bases[:, lower]) / (self.detachments - self.attachments))

    def refined(self, reach: float) -> tuple["ClockLosses", FloatArray]:
        """On a loss grid that is fine enough, with a bound on that grid's error for each layer."""
        if not self._strikes.size or not self._pricer.on_grid or self.positive:
            return self, np.zeros(self.attachments.size)
        probes = reach * np.geomspace(1e-3, 1.0, 24)
        current, values = self, self(probes)
        while True:
            finer = replace(current, level=current.level + 1)
            gaps = np.abs((better := finer(probes)) - values).max(axis=0)
            if gaps.max() <= GRID_TOLERANCE or current.level == _MAX_LEVELS:
                return current, _GRID_SAFETY * gaps
            current, values = finer, better

    @cached_property
    def _strikes(self) -> FloatArray:
        """Those that need a distribution: any higher one takes the whole expected loss."""
        both = np.union1d(self.attachments, self.detachments)
        return np.asarray(both[(both > 0.0) & (both < self.severities.largest.sum() * (1.0 - 1e-13))])

    @cached_property
    def _pricer(self) -> PutPricer:
        return self.method.prepare(self.severities, float(self._strikes[-1]), self.level, self.positive)

    def _by_rating(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.states, values, len(self.scale.ratings)).astype(np.float64)

    def _puts(self, probabilities: FloatArray) -> FloatArray:
        if not self._strikes.size:
            return np.empty((probabilities.shape[1], 0))
        return self.method.puts_by_kind(self._pricer, self.severities, self.states, probabilities, self._strikes)
