"""Layers' expected losses given the clock. Names then default independently, so any loss method serves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.approximations import MomentMethod, Moments
from pricing.loss.method import ConditionalDefaults, LossMethod, PutPricer, Severities
from pricing.models.conditional.integration import GRID_TOLERANCE
from pricing.models.markov_chain.scale import RatingScale

_CELLS = 2**19  # names x clock values held at once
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
        bases = np.column_stack([np.zeros(clock.size), strikes - self._puts(probabilities, means), means])
        upper, lower = (strikes.searchsorted(edge) + (edge > 0.0) for edge in (self.detachments, self.attachments))
        return np.asarray((bases[:, upper] - bases[:, lower]) / (self.detachments - self.attachments))

    def refined(self, reach: float) -> tuple["ClockLosses", FloatArray]:
        """On a loss grid that is fine enough, with a bound on that grid's error for each layer."""
        if not self._strikes.size or isinstance(self.method, MomentMethod) or not self._pricer.on_grid or self.positive:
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

    def _puts(self, probabilities: FloatArray, means: FloatArray) -> FloatArray:
        severities, strikes = self.severities, self._strikes
        if not strikes.size:
            return np.empty((means.size, 0))
        if isinstance(self.method, MomentMethod):  # sums by rating, so the work does not grow with the names
            second = squares = severities.means**2
            if severities.outcomes is not None and severities.chances is not None:
                second = (severities.chances * severities.outcomes**2).sum(axis=1)
            variance = self._by_rating(second) @ probabilities - self._by_rating(squares) @ probabilities**2
            defaults = self._by_rating(np.sign(severities.largest)) @ probabilities
            moments = Moments(means[:, None], variance.clip(0.0)[:, None], defaults[:, None], severities.largest.sum())
            return self.method.conditional_puts(moments, strikes)
        puts, step = np.empty((means.size, strikes.size)), min(512, max(8, _CELLS // self.states.size // 8 * 8))
        for first in range(0, means.size, step):
            chunk = np.ascontiguousarray(probabilities[self.states, first : first + step])
            count = chunk.shape[1]
            scenarios = ConditionalDefaults(chunk, np.ones(count), np.arange(count), count)
            puts[first : first + step] = self._pricer.puts(scenarios, strikes)
        return puts
