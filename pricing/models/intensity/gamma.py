"""Joshi and Stacey's intensity gamma: names default at their own rates on a clock of drift and gamma processes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Literal, NamedTuple, Self

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import gammainccinv, gammaincinv, gammaln, log1p, log_ndtr, ndtr, softmax

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError
from pricing.models.conditional.factor_model import INDEPENDENCE, Focus, Scenarios
from pricing.models.intensity.clock import MOST_HAZARD, ClockFactors, ClockPaths, cumulative_hazards
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.least_squares import Range, SearchSpace
from pricing.numerics.sampling import SobolNormals
from pricing.pool import Pool

SEARCH_RANGES = {"shape": (1e-4, 20.0), "rate": (1e-5, 100.0)}
_MOST_PERIODS = 128  # the smallest steps of the curves are left out beyond that
_STEEPEST = 1e12  # a name's rate on the clock, over the largest `rate`
_REPLICATES, _PARTS, _STICKS = 16, 4, 2
_SHIFT, _WIDENING = 0.8, 1.4  # of the normal behind each process's total: its large jumps are rare
_SAME_TIME = 1e-9  # years


class GammaProcess(NamedTuple):
    """Over t years it rises by a gamma variable of shape `shape` x t, whose mean is that over `rate`."""

    shape: float
    rate: float


@dataclass(frozen=True, eq=False)
class GammaClock(ClockFactors):
    """At each date it gives each name one rate for all the time since today, which is exact on flat curves.

    On stepped curves `points` scenarios, drawn from `seed`, add what the steps change.
    """

    drift: float
    gammas: tuple[GammaProcess, ...]
    points: int = 8192
    seed: int = 0

    def __post_init__(self) -> None:
        if not (self.drift >= 0.0 and all(each.shape >= 0.0 and each.rate > 0.0 for each in self.gammas)):
            raise PricingError("bad_parameter", "The drift and shapes must be 0 or more, and rates above 0", "model")
        if not (self.drift or self.running):
            message = "The clock never moves; give a `drift` above 0, or a gamma process with a `shape` above 0"
            raise PricingError("bad_parameter", message, "model.drift")

    @property
    def running(self) -> list[GammaProcess]:
        return [each for each in self.gammas if each.shape > 0.0]

    @property
    def collapsed_to(self) -> str | None:
        return None if self.running else INDEPENDENCE

    def exponent(self, years: FloatArray, s: ComplexArray) -> ComplexArray:
        """The clock here is the gamma processes alone: the drift belongs to each name's own part."""
        return np.asarray(years * sum((each.shape * log1p(s / each.rate) for each in self.running), 0.0 * s))

    def rates(self, hazard_rates: FloatArray) -> FloatArray:
        """On the clock: each c solves drift x c + the sum of shape x log(1 + c / rate) = the hazard rate."""
        rates = np.zeros(hazard_rates.shape)
        for _ in range(500):  # the left side is concave, so Newton's method climbs to the root
            misses = hazard_rates - self.drift * rates - self.common_hazards(np.ones(1), rates)
            rates += misses / (self.drift + sum(each.shape / (each.rate + rates) for each in self.running))
            if (np.abs(misses) <= 1e-9 * np.abs(hazard_rates)).all():
                break
        return rates

    def require_curves(self, pool: Pool, years: float) -> None:
        steepest = _STEEPEST * max((each.rate for each in self.running), default=np.inf)
        most = self.drift * steepest + sum(each.shape * np.log1p(steepest / each.rate) for each in self.running)
        times = np.concatenate([[0.0], self._steps(pool, years), [max(years, _SAME_TIME)]])
        hazards = np.minimum(pool.curves.cumulative_hazards_at(times), MOST_HAZARD)
        if (beyond := np.argwhere((rates := np.diff(hazards, axis=0) / np.diff(times)[:, None]) > most)).size:
            period, name = beyond[0].tolist()
            message = (
                f"The clock cannot keep the curve of {pool.names[name]} from {self.when(times[period])}: its hazard "
                f"rate is {rates[period, name]:.4g}, and the clock gives at most {most:.4g}. Raise `drift` or a `shape`"
            )
            raise PricingError("curve_not_kept", message, "model.drift")

    def for_curves(self, pool: Pool, years: float) -> "GammaClock":
        if not (self.running and (steps := self._steps(pool, years)).size):
            return self
        return SteppedClock(self.drift, self.gammas, self.points, self.seed, steps, today=self.today)

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        hazards, at_once = cumulative_hazards(probabilities), _immediate_hazards(pool)
        years = np.maximum(times, 1e-300)[:, None]
        rates = self.rates(np.where(times[:, None] > 0.0, np.maximum(hazards - at_once, 0.0), 0.0) / years)
        return np.stack([np.minimum(at_once, hazards) + self.drift * rates * years, rates], axis=2)

    def dimensions(self, pool: Pool) -> int:
        return max(len(self.running), 1)

    def simulate(self, grid: FloatArray, normals: FloatArray, stream: np.random.Generator) -> ClockPaths:
        """The normals set each process's total, and a gamma bridge shares it among the steps."""
        clock, steps = np.zeros((len(normals), grid.size)), np.diff(grid)
        for column, (shape, rate) in enumerate(self.running if steps.size else ()):
            totals, size = (
                np.exp(_log_quantiles(shape * grid[-1], -normals[:, column])) / rate,
                (len(clock), steps.size),
            )
            logs = np.log(stream.standard_gamma(1.0 + shape * steps, size))  # a small shape's own variable underflows
            logs -= stream.standard_exponential(size) / (shape * steps)
            clock[:, 1:] += totals[:, None] * softmax(logs, axis=1).cumsum(axis=1)
        return ClockPaths(clock)

    def search_space(self, fixed: Collection[str]) -> SearchSpace:
        """The drift is never searched: scaling it and dividing every rate alike changes nothing."""
        own = {} if "gammas" in fixed else {name: at for name, at in self._own_parameters().items() if "." in name}
        return SearchSpace({name: Range(at, *SEARCH_RANGES[name.partition(".")[2]]) for name, at in own.items()})

    def _steps(self, pool: Pool, years: float) -> FloatArray:
        kinks = pool.curves.kinks
        return np.sort(kinks[(kinks > _SAME_TIME) & (kinks < years - _SAME_TIME)][: _MOST_PERIODS - 1])

    def _own_parameters(self) -> dict[str, float]:
        pairs = ((place, *pair) for place, each in enumerate(self.gammas) for pair in each._asdict().items())
        return {"drift": self.drift, **{f"gammas[{place}].{name}": value for place, name, value in pairs}}

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        drift, *rest = (self._own_parameters() | dict(values)).values()
        return replace(self, drift=drift, gammas=tuple(map(GammaProcess, rest[0::2], rest[1::2])))


@dataclass(frozen=True, eq=False)
class SteppedClock(GammaClock):
    """Each name has a rate for each period between the `steps` of the curves, so the scenarios are sampled."""

    steps: FloatArray = field(default_factory=lambda: np.empty(0))
    one_rate: bool = False  # the same scenarios, with the rates of a plain `GammaClock`

    replicate_count = _REPLICATES

    @property
    def period_ends(self) -> FloatArray:
        return self.steps

    @property
    def integration(self) -> Literal["sampled"]:
        return "sampled"

    @property
    def sample(self) -> tuple[int, int]:
        return _REPLICATES * _PARTS * -(-self.points // (_REPLICATES * _PARTS)), self.seed

    def averaged(self) -> "SteppedClock":
        return replace(self, one_rate=True)

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        if self.one_rate:
            return super().thresholds(pool, times, probabilities).repeat([1, self.steps.size + 1], axis=2)
        hazards, starts = cumulative_hazards(probabilities), np.append(0.0, self.steps)
        moved = hazards - np.minimum(pool.curves.cumulative_hazards_at(times), MOST_HAZARD)  # by a bump
        opening = np.minimum(pool.curves.cumulative_hazards_at(starts), MOST_HAZARD)
        if np.abs(moved).max() > 1e-12:
            opening += np.array([np.interp(starts, times, each) for each in moved.T]).T
        periods, rates = self.steps.searchsorted(times - _SAME_TIME), np.zeros((*hazards.shape, starts.size))
        whole = self.rates(np.diff(opening, axis=0).clip(0.0) / np.diff(starts)[:, None])
        rates[..., :-1] = whole.T * (np.arange(self.steps.size) < periods[:, None, None])
        years = (times - starts[periods])[:, None]
        last = np.divide((hazards - opening[periods]).clip(0.0), years, out=np.zeros(hazards.shape), where=years > 0)
        rates[np.arange(times.size), :, periods] = self.rates(last)
        own = opening[0] + self.drift * (rates * self.period_years(times)[:, None]).sum(axis=2)
        return np.concatenate([own[..., None], rates], axis=2)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        parts = np.zeros(times.size, np.int64) if focus.parts is None else focus.parts
        checkpoint(16.0 * (self.steps.size + 1) * self.sample[0] * np.where(parts, 1 / _PARTS, 1.0).sum())
        found = [self._at(years, part and 1 + part % _PARTS) for years, part in zip(times, parts.tolist(), strict=True)]
        sizes = [weights.size for weights, _ in found]
        replicates: IntArray = np.concatenate([np.arange(size) // (size // _REPLICATES) for size in sizes])
        weights, rises = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        return Scenarios(np.repeat(np.arange(times.size), sizes), weights, rises, replicates)

    def _at(self, years: float, part: int) -> tuple[FloatArray, FloatArray]:
        """Weights and (periods, scenarios) rises: each process's total, shared among the periods.

        The shares are Dirichlet, and mostly fall in one period. Sobol points choose that period far more evenly if the
        first sticks are broken off one by one, as in Sethuraman's construction.
        """
        lengths, count = self.period_years(np.array([years]))[0], len(self.running)
        sample = (count * (1 + 2 * _STICKS + lengths.size), *self.sample, part)
        normals = _normals(*sample).reshape(-1, count, sample[1] // (_PARTS if part else 1))
        plain, first = normals[0], count * (1 + 2 * _STICKS)
        tilted, rises = _SHIFT + _WIDENING * plain, np.zeros((lengths.size, plain.shape[1]))
        weights = np.exp(0.5 * (plain**2 - tilted**2).sum(axis=0)).reshape(_REPLICATES, -1)
        used = np.flatnonzero(lengths > _SAME_TIME).tolist()
        for column, (shape, rate) in enumerate(self.running if used else ()):
            left = np.exp(_drawn(shape * years, column, True, *sample)) / rate
            for when, size in normals[1 : 1 + 2 * _STICKS, column].reshape(_STICKS, 2, -1):
                stick = -left * np.expm1(log_ndtr(size) / (shape * years))
                rises[self.steps.searchsorted(years * ndtr(when)), np.arange(left.size)] += stick
                left = left - stick
            logs = [_drawn(shape * lengths[period], first + count * period + column, False, *sample) for period in used]
            rises[used] += left * softmax(logs, axis=0)
        # Sorted, so that neighbours in one vector have like distributions.
        order = rises.sum(axis=0).reshape(weights.shape).argsort() + weights.shape[1] * np.arange(_REPLICATES)[:, None]
        return (weights / weights.sum(axis=1, keepdims=True)).ravel()[order.ravel()], rises[:, order.ravel()]


def _immediate_hazards(pool: Pool) -> FloatArray:
    return np.asarray(pool.curves.cumulative_hazards_at(np.zeros(1))[0])


def _kept(most_bytes: int) -> LRUCache[object, FloatArray]:
    """An array larger than that is kept too, but only until a few others have come."""
    return LRUCache(most_bytes, lambda array: min(array.nbytes, most_bytes // 2))


@cached(_kept(128 * 2**20), lock=Lock())
def _normals(dimensions: int, points: int, seed: int, part: int) -> FloatArray:
    """(dimensions, points), replicate after replicate. Part 0 is the whole sample."""
    if part:
        whole = _normals(dimensions, points, seed, 0).reshape(dimensions, _REPLICATES, _PARTS, -1)
        return whole[:, :, part - 1].reshape(dimensions, -1)
    checkpoint(16 * dimensions * points)
    streams = np.random.default_rng(seed).spawn(_REPLICATES)
    return np.vstack([SobolNormals(dimensions, stream).draw(points // _REPLICATES) for stream in streams]).T.copy()


@cached(_kept(64 * 2**20), lock=Lock())
def _drawn(shape: float, row: int, tilted: bool, dimensions: int, points: int, seed: int, part: int) -> FloatArray:
    """They do not depend on the curves, so every bump of one shares them."""
    checkpoint()
    normals = _normals(dimensions, points, seed, part)[row]
    return _log_quantiles(shape, _SHIFT + _WIDENING * normals if tilted else normals)


def _log_quantiles(shape: float, normals: FloatArray) -> FloatArray:
    """Of a gamma variable of rate one. The first terms of its series serve where it is small."""
    logs = (log_ndtr(normals) + gammaln(shape + 1.0)) / shape
    lower, upper = (logs > -9.0) & (normals < 0.0), (logs > -9.0) & (normals >= 0.0)
    logs += np.exp(np.minimum(logs, 0.0)) / (shape + 1.0)
    logs[lower] = np.log(gammaincinv(shape, ndtr(normals[lower])))
    logs[upper] = np.log(gammainccinv(shape, ndtr(-normals[upper])))
    return np.asarray(logs)
