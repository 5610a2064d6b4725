"""The base losses of a factor model, E[min(total, strike)], at a given resolution."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.interfaces.losses import Resolution
from pricing.loss.method import LossMethod, PutPricer, Severities
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Focus

_GRID_WORK = 2.0  # how much dearer a name in a scenario is on the first grid than with equal losses
_STRIKE_WORK = 4  # likewise for a strike of an approximate method
_SCENARIOS = 100  # about what a date has at the first level
_DEAR_STRETCH = 1.5  # of the quadrature's spacing, when the tolerance is that of a loss grid


class Integrand:
    """Of the pool's total loss or, if `recovered`, of its total recoveries."""

    def __init__(
        self,
        conditioning: Conditioning,
        method: LossMethod,
        severities: Severities,
        means: FloatArray,
        highest_strike: float,
        recovered: bool = False,
        positive: bool = False,
    ) -> None:
        self.conditioning, self.method, self.severities, self.means = conditioning, method, severities, means
        self.highest_strike, self.recovered, self.positive = highest_strike, recovered, positive
        self._pricers: dict[int, PutPricer] = {}

    def pricer(self, level: int | None) -> PutPricer:
        if (level := level or 0) not in self._pricers:
            self._pricers[level] = self.method.prepare(self.severities, self.highest_strike, level, self.positive)
        return self._pricers[level]

    @cached_property
    def is_dear(self) -> bool:
        """Whether its amounts need a grid, or depend on the scenario."""
        return self.severities.by_scenario or self.pricer(0).on_grid

    @cached_property
    def maturities(self) -> BoolArray:
        """The dates that matter most."""
        times, given = self.conditioning.times, self.conditioning.maturities
        return (
            np.ones(times.size, bool) if given is None else (times[:, None] == np.append(given, times[-1])).any(axis=1)
        )

    @cached_property
    def defaults_that_matter(self) -> float:
        """More defaults than this pass the highest strike, whichever names they are."""
        if self.method.approximate or not self.severities.is_fixed:
            return np.inf
        return float(np.sort(self.severities.means).cumsum().searchsorted(self.highest_strike) + 1)

    def focus(self, resolution: Resolution) -> Focus:
        """Linked thresholds count as more names, though they tell no more about the factor."""
        stretch = (1.0 + len(self.conditioning.linked)) ** 0.5 * (_DEAR_STRETCH if self.is_dear else 1.0)
        return Focus(resolution.factor, self.defaults_that_matter, stretch=stretch)

    def base_losses(self, dates: IntArray, strikes: FloatArray, resolution: Resolution) -> tuple[FloatArray, float]:
        """(replicates, dates, strikes), and the work that one date took."""
        conditioning, pricer = self.conditioning.at(dates), self.pricer(resolution.grid)
        scenarios = conditioning.scenarios(self.focus(resolution))
        sampled = scenarios.replicates is not None
        replicates = conditioning.factors.replicate_count if sampled else 1
        bases, sample_means = np.empty((dates.size * replicates, strikes.size)), np.zeros(dates.size * replicates)
        bases[:] = strikes
        for chunk in conditioning.chunks(scenarios):
            defaults = conditioning.defaults(chunk, self.recovered)
            bases -= pricer.puts(defaults, strikes)
            if sampled:
                totals = defaults.totals(self.severities)
                sample_means += np.bincount(defaults.groups, defaults.weights * totals, defaults.group_count)
        if sampled:  # the pool's known expected loss corrects each replicate's, so that layers still add up to it
            known = np.repeat(self.means[dates], replicates)
            bases *= np.divide(known, sample_means, out=np.ones(known.size), where=sample_means > 1e-9)[:, None]
        each = self.severities.means.size
        if self.positive and self.method.approximate:  # it evaluates every one of a distribution's many strikes
            each = max(each, _STRIKE_WORK * strikes.size)
        work = len(scenarios) * each / dates.size
        work *= 1.0 if resolution.grid is None else _GRID_WORK * 2.0**resolution.grid
        return np.ascontiguousarray(bases.reshape(dates.size, replicates, -1).swapaxes(0, 1)), work

    def chance_above(self, strike: float) -> float:
        """A bound on the chance that the total passes `strike` at the last date, by Bernstein's inequality."""
        conditioning, chance = self.conditioning.at(slice(-1, None)), 0.0
        for chunk in conditioning.chunks(conditioning.scenarios(Focus(stretch=2.0))):
            first, second = conditioning.defaults(chunk, self.recovered).moments(self.severities)
            room = np.maximum(strike - first.sum(axis=0), 0.0)
            scale = (second - first**2).sum(axis=0).clip(1e-300) + room * self.severities.largest.max() / 3.0
            chance += float(chunk.weights @ np.exp(-0.5 * room**2 / scale))
        return chance


class CurveIntegrand(Integrand):
    """Of one date, whose scenarios are not sampled. It keeps each distribution, for a search over strikes."""

    @cached_property
    def _puts(self) -> dict[Resolution, list[Callable[[FloatArray], FloatArray]]]:
        return {}

    def base_losses(self, dates: IntArray, strikes: FloatArray, resolution: Resolution) -> tuple[FloatArray, float]:
        work = _SCENARIOS * self.severities.means.size * 2.0 ** (resolution.factor + (resolution.grid or 0))
        return self.curve(resolution, strikes)[None, None], work

    def curve(self, resolution: Resolution, strikes: FloatArray) -> FloatArray:
        """At any rising strikes up to the highest."""
        if resolution not in self._puts:
            conditioning, pricer = self.conditioning, self.pricer(resolution.grid)
            chunks = conditioning.chunks(conditioning.scenarios(self.focus(resolution)))
            self._puts[resolution] = [
                pricer.for_any_strike(conditioning.defaults(each, self.recovered)) for each in chunks
            ]
        return strikes - sum(puts(strikes)[0] for puts in self._puts[resolution])
