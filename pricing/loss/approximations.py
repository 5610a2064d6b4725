"""Methods that replace a scenario's loss distribution by a simple one with the same first moments."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from scipy.special import betainc, ndtr, pdtr

from pricing.arrays import FloatArray, IntArray
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts, PutPricer, Severities
from pricing.numerics.kinks import positive_part

_TINY = 1e-300
_BUMP = 1e-5  # of a moment, relative
_CELLS = 2**20  # scenarios x strikes held at once


@dataclass(frozen=True, eq=False)
class Moments:
    """Of the total loss in each scenario, as (scenarios, 1) columns."""

    mean: FloatArray
    variance: FloatArray
    defaults: FloatArray  # the expected number
    largest: float  # the most that the pool can lose

    @classmethod
    def of(cls, severities: Severities, defaults: ConditionalDefaults) -> "Moments":
        probabilities = defaults.probabilities
        if severities.by_scenario:
            first, second = defaults.moments(severities)
            mean, variance = first.sum(axis=0), (second - first**2).sum(axis=0)
        else:
            squares, second = severities.means**2, severities.mean_squares
            mean, variance = severities.means @ probabilities, second @ probabilities - squares @ probabilities**2
        count = (severities.largest > 0) @ probabilities
        return cls(mean[:, None], np.maximum(variance, 0.0)[:, None], count[:, None], severities.largest.sum())


class MomentMethod(LossMethod):
    approximate = True
    uses: ClassVar[tuple[str, ...]] = ("mean", "variance")  # the moments that its puts depend on

    @abstractmethod
    def conditional_puts(self, moments: Moments, strikes: FloatArray) -> FloatArray:
        """(scenarios, strikes), for positive strikes."""

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        def put_curve(defaults: ConditionalDefaults) -> Callable[[FloatArray], FloatArray]:
            return partial(self._puts, Moments.of(severities, defaults), defaults)

        return PutPricer(lambda defaults, strikes: put_curve(defaults)(strikes), put_curve=put_curve)

    def _puts(self, moments: Moments, defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
        starts = np.flatnonzero(np.diff(defaults.groups, prepend=-1))
        result = np.zeros((defaults.group_count, strikes.size))
        step = max(1, _CELLS // defaults.weights.size)
        for first in range(0, strikes.size, step):
            weighted = defaults.weights[:, None] * self._integrand(moments, defaults, strikes[first : first + step])
            result[defaults.groups[starts], first : first + step] = np.add.reduceat(weighted, starts)
        return result

    def _integrand(self, moments: Moments, defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
        """(scenarios, strikes): what the scenarios' weights multiply."""
        return self.conditional_puts(moments, strikes)

    def slopes(
        self,
        severities: Severities,
        level: int,
        defaults: ConditionalDefaults,
        shifts: NameShifts,
        jumps: FloatArray,
        strikes: FloatArray,
    ) -> FloatArray:
        """By the chain rule, through the moments. A name that surely defaults leaves them, and lowers the strikes."""
        (first, second), rises = defaults.moments(severities), shifts.moments(severities, defaults)
        counted, moments = (severities.largest > 0)[:, None], Moments.of(severities, defaults)
        by_moment = {
            "mean": rises[0],
            "variance": rises[1] - 2.0 * first * rises[0],
            "defaults": counted * shifts.probabilities,
        }
        totals = np.zeros((len(rises[0]) + 1, defaults.group_count, strikes.size, jumps.size))
        edges = defaults.groups.searchsorted(np.arange(defaults.group_count + 1))
        for name in self.uses:
            moment = getattr(moments, name)
            bump = np.maximum(_BUMP * moment, 1e-300)
            up, down = (
                self._integrand(replace(moments, **{name: moment + b}), defaults, strikes) for b in (bump, -bump)
            )
            slopes = np.where(moment > 0, defaults.weights[:, None] * (down - up) / (2.0 * bump), 0.0)
            for group in range(defaults.group_count):
                rows = slice(edges[group], edges[group + 1])
                totals[:-1, group] += (by_moment[name][:, :, rows] @ slopes[rows]).swapaxes(1, 2)
        if self.gives_jumps:
            today = self._puts(moments, defaults, strikes)
            for place, amount in enumerate(jumps.tolist()):
                others = Moments(
                    (moments.mean - first[place, :, None]).clip(0.0),
                    (moments.variance - (second[place] - first[place] ** 2)[:, None]).clip(0.0),
                    (moments.defaults - counted[place] * defaults.probabilities[place, :, None]).clip(0.0),
                    moments.largest - severities.largest[place],
                )
                above = strikes > amount
                totals[-1, :, :, place] = today
                totals[-1][:, above, place] -= self._puts(others, defaults, strikes[above] - amount)
        return totals

    def puts_by_kind(
        self, pricer: PutPricer, severities: Severities, kinds: IntArray, probabilities: FloatArray, strikes: FloatArray
    ) -> FloatArray:
        """Moments are summed by kind, so the work does not grow with the names."""

        def total(amounts: FloatArray, chances: FloatArray = probabilities) -> FloatArray:
            return np.asarray(np.bincount(kinds, amounts, len(chances)) @ chances)[:, None]

        variance = total(severities.mean_squares) - total(severities.means**2, probabilities**2)
        mean, defaults = total(severities.means), total(np.sign(severities.largest))
        return self.conditional_puts(Moments(mean, variance.clip(0.0), defaults, severities.largest.sum()), strikes)


@dataclass(frozen=True)
class ConditionalNormal(MomentMethod):
    """A normal loss, counted as zero where it is negative, as in Hurd and Kuznetsov's scheme."""

    name = "normal"
    keeps_mean = False

    def conditional_puts(self, moments: Moments, strikes: FloatArray) -> FloatArray:
        deviation = np.sqrt(np.maximum(moments.variance, _TINY))

        def put(distance: FloatArray) -> FloatArray:
            x = np.clip(distance / deviation, -40.0, 40.0)
            return np.asarray(distance * ndtr(x) + deviation * np.exp(-0.5 * x * x) / np.sqrt(2.0 * np.pi))

        return put(strikes - moments.mean) - put(-moments.mean)


@dataclass(frozen=True)
class ConditionalPoisson(MomentMethod):
    """A Poisson number of defaults, each losing the average amount."""

    name = "poisson"
    uses = ("mean", "defaults")

    def conditional_puts(self, moments: Moments, strikes: FloatArray) -> FloatArray:
        count = np.floor(np.minimum(strikes * moments.defaults / np.maximum(moments.mean, _TINY), 1e9))
        fewer = np.where(count > 0, pdtr(np.maximum(count - 1.0, 0.0), moments.defaults), 0.0)
        return np.asarray(strikes * pdtr(count, moments.defaults) - moments.mean * fewer)


@dataclass(frozen=True)
class ConditionalBeta(MomentMethod):
    """A beta law between no loss and the pool's largest."""

    name = "beta"

    def conditional_puts(self, moments: Moments, strikes: FloatArray) -> FloatArray:
        mean = np.clip(moments.mean / moments.largest, 1e-100, 1.0 - 1e-16)
        variance = np.maximum(moments.variance / moments.largest**2, _TINY)
        # The limits stand for the two degenerate cases: all or nothing, and no variance.
        concentration = np.clip(mean * (1.0 - mean) / variance - 1.0, 1e-12, 1e12)
        a, b, x = mean * concentration, (1.0 - mean) * concentration, np.minimum(strikes / moments.largest, 1.0)
        return np.asarray(strikes * betainc(a, b, x) - moments.mean * betainc(a + 1.0, b, x))


@dataclass(frozen=True)
class LargePool(MomentMethod):
    """The loss equals its conditional mean. Under the Gaussian copula, with like names, this is Vasicek's formula."""

    name = "large_pool"
    uses = ("mean",)
    gives_jumps = True

    def conditional_puts(self, moments: Moments, strikes: FloatArray) -> FloatArray:
        return np.maximum(strikes - moments.mean, 0.0)

    def _integrand(self, moments: Moments, defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
        """The put has a kink where the mean meets the strike, which an even rule can integrate up to exactly."""
        if not defaults.evenly_spaced:
            return self.conditional_puts(moments, strikes)
        return positive_part(strikes - moments.mean, defaults.groups)
