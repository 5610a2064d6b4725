"""Monte Carlo of default times from a factor model's latent variables, under any recovery."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.paths import LossPaths, Sampler
from pricing.interfaces.recovery import Recovery
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import Draws, FactorModel
from pricing.numerics.compilation import kernel
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

_CELLS = 2**19  # paths x (names + dates) held at once
_PLAIN_SHARE = 0.25  # of importance-sampled paths stay unshifted, which keeps every weight below 4
_DATING_STEP = 1 / 48  # years: a default is dated by interpolation between barriers this far apart


@dataclass(frozen=True)
class MonteCarlo:
    """`importance_shift` moves most paths' market factor that many standard deviations toward crisis."""

    sampling: Sampling = field(default_factory=Sampling)
    importance_shift: float = 0.0


@dataclass(frozen=True, eq=False)
class _Defaults:
    """One entry a default, path by path."""

    paths: IntArray
    names: IntArray
    dates: IntArray  # the first at which the name has defaulted


def default_time_sampler(
    factors: FactorModel,
    recovery: Recovery,
    pool: Pool,
    times: FloatArray,
    settings: MonteCarlo,
    *,
    by_name: bool,
    expiries: FloatArray | None = None,
) -> Sampler:
    """A linked recovery depends on the date of observation; by name, it is given as of the last time.

    `expiries`, among the `times`, ask for the state of a `StateModel`.
    """
    grid = _dating_grid(times) if by_name else times
    conditioning = Conditioning.of(factors, recovery, pool, grid)
    factors = conditioning.factors
    draw = factors.drawer(pool, grid, conditioning.thresholds)
    reported = np.searchsorted(times, grid)  # for each date of the grid, the first of `times` that includes it
    recover = recovery.drawer(pool)
    dimensions, chunk_size = factors.dimensions(pool), max(16, _CELLS // (len(pool.names) + times.size))

    def simulate(normals: FloatArray, stream: np.random.Generator) -> LossPaths:
        weights = shift_market_factor(normals, stream, settings.importance_shift)
        draws = draw(normals, stream)
        defaults = _Defaults(*_find_defaults(draws.latents, np.ascontiguousarray(draws.barriers), draws.tables))
        shape = (weights.size, times.size)
        notionals, rates = pool.weights[defaults.names], recover(defaults.names, stream)
        loss, recovered = _accumulate(defaults.paths, reported[defaults.dates], notionals, rates, *shape)
        if not recovery.is_per_default:
            defaulted = loss + recovered
            for column, date in enumerate(np.searchsorted(grid, times).tolist()):
                rates = recovery.linked_rates(pool, _SeenAt(conditioning, draws, defaults.paths, defaults.names, date))
                lost = notionals * (1.0 - rates) * (defaults.dates <= date)
                loss[:, column] = np.bincount(defaults.paths, lost, weights.size)
            recovered = defaulted - loss
        if expiries is not None:
            dates = times.searchsorted(expiries)
            state = np.stack([_outlooks(draws, defaults, pool, dates), loss[:, dates]], axis=2)
            return LossPaths(weights, loss, recovered, state=state)
        if not by_name:
            return LossPaths(weights, loss, recovered)
        default_times, recoveries = np.full(draws.latents.shape, np.inf), np.tile(pool.recoveries, (weights.size, 1))
        default_times[defaults.paths, defaults.names] = _date_defaults(draws, defaults, grid)
        recoveries[defaults.paths, defaults.names] = rates
        return LossPaths(weights, loss, recovered, default_times=default_times, recoveries=recoveries)

    def batch_paths(batch: int) -> Iterator[LossPaths]:
        return (simulate(*chunk) for chunk in settings.sampling.chunks(batch, dimensions, chunk_size))

    return batch_paths


def _outlooks(draws: Draws, defaults: _Defaults, pool: Pool, dates: IntArray) -> FloatArray:
    """(paths, dates): the survivors' expected loss."""
    assert draws.outlook is not None
    found = np.empty((len(draws.latents), dates.size))
    for column, date in enumerate(dates.tolist()):
        chances = draws.outlook(date)
        gone = np.broadcast_to(chances, draws.latents.shape)[defaults.paths, defaults.names] * (defaults.dates <= date)
        lost = np.bincount(defaults.paths, gone * pool.losses[defaults.names], len(found))
        found[:, column] = chances @ pool.losses - lost
    return found.round(13)  # or rounding would tell equal states apart


def _dating_grid(times: FloatArray) -> FloatArray:
    early = _DATING_STEP * 0.5 ** np.arange(1, 6)  # barriers rise fastest at first
    grid = np.concatenate([early, np.arange(0.0, times[-1], _DATING_STEP), times])
    return np.unique(grid[grid <= times[-1]])


def shift_market_factor(normals: FloatArray, stream: np.random.Generator, shift: float) -> FloatArray:
    """Shift the first column in place, and return the likelihood ratios of the mixture."""
    if shift == 0.0:
        return np.ones(normals.shape[0])
    normals[:, 0] -= shift * (stream.random(normals.shape[0]) >= _PLAIN_SHARE)
    return np.asarray(1.0 / (_PLAIN_SHARE + (1.0 - _PLAIN_SHARE) * np.exp(-shift * (normals[:, 0] + 0.5 * shift))))


@dataclass(frozen=True, eq=False)
class _SeenAt:
    """The `LinkedDefaults` of one date."""

    conditioning: Conditioning
    draws: Draws
    paths: IntArray
    names: IntArray
    date: int

    def chances(self) -> list[FloatArray]:
        every = (self.conditioning.thresholds, *self.conditioning.linked)
        return [self.draws.conditional(thresholds, self.date)[self.names, self.paths] for thresholds in every]

    def passed(self) -> IntArray:
        latents, count = self.draws.latents[self.paths, self.names], np.zeros(self.names.size, np.int64)
        for thresholds in self.conditioning.linked:
            if self.draws.passes is None:
                count += latents < thresholds[self.date, self.names]
            else:
                count += self.draws.passes(thresholds, self.date)[self.paths, self.names]
        return count


def _date_defaults(draws: Draws, defaults: _Defaults, grid: FloatArray) -> FloatArray:
    tables, before = draws.tables[defaults.paths], np.maximum(defaults.dates - 1, 0)
    low, high = (draws.barriers[tables, dates, defaults.names] for dates in (before, defaults.dates))
    fraction = (draws.latents[defaults.paths, defaults.names] - low) / np.maximum(high - low, 1e-100)
    return np.asarray(grid[before] + np.clip(fraction, 1e-9, 1.0) * (grid[defaults.dates] - grid[before]))


@kernel
def _find_defaults(latents: FloatArray, barriers: FloatArray, tables: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    count, names = latents.shape
    last = barriers.shape[1] - 1
    defaulted, ends = np.empty(latents.size + 1, np.int64), np.empty(count, np.int64)
    total = np.uint64(0)  # unsigned, or numba tests every index for being negative
    for path in range(count):
        table = np.uint64(tables[path])
        for name in range(names):  # without a branch, which would be mispredicted at every default
            defaulted[total] = name
            total += np.uint64(latents[path, name] < barriers[table, last, name])
        ends[path] = total

    paths, dates = np.empty(total, np.int64), np.zeros(total, np.int64)
    latent, first_barrier = np.empty(total), np.empty(total, np.int64)
    for path in range(count):
        for entry in range(ends[path - 1] if path else 0, ends[path]):
            paths[entry], latent[entry] = path, latents[path, defaulted[entry]]
            first_barrier[entry] = tables[path] * (last + 1) * names + defaulted[entry]
    flat, span = barriers.reshape(barriers.size), last + 1
    while span > 1:  # all the bisections advance together, so that none waits for its own loads
        half = span // 2
        for entry in range(paths.size):
            barrier = flat[np.uint64(first_barrier[entry] + (dates[entry] + half - 1) * names)]
            dates[entry] += half * (latent[entry] >= barrier)
        span -= half
    return paths, defaulted[: paths.size], dates


@kernel
def _accumulate(
    paths: IntArray, columns: IntArray, notionals: FloatArray, rates: FloatArray, count: int, times: int
) -> tuple[FloatArray, FloatArray]:
    loss, recovered = np.zeros((count, times)), np.zeros((count, times))
    for entry in range(paths.size):
        loss[paths[entry], columns[entry]] += notionals[entry] * (1.0 - rates[entry])
        recovered[paths[entry], columns[entry]] += notionals[entry] * rates[entry]
    for path in range(count):
        lost = kept = 0.0
        for column in range(times):
            lost += loss[path, column]
            kept += recovered[path, column]
            loss[path, column], recovered[path, column] = lost, kept
    return loss, recovered
