"""Direct simulation: of the factors and the clock, of default times, and of ratings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.paths import LossPaths, Sampler
from pricing.interfaces.recovery import Recovery
from pricing.models.dated_defaults import paths_of_defaults
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors
from pricing.models.markov_chain.scale import RatingScale
from pricing.numerics.bridge import bridge_order, bridged
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

LONGEST_STEP = 1 / 12  # years
_CELLS = 2**19  # paths x (names + dates) held at once
_TABLE = 8192  # clock values at which default probabilities are inverted


@dataclass(frozen=True, eq=False)
class FactorPaths:
    """Each is (times, paths)."""

    diffusion: FloatArray
    cluster: FloatArray
    shocks: FloatArray  # how many so far
    clock: FloatArray
    discount: FloatArray


def stepped(times: FloatArray, longest: float = LONGEST_STEP) -> FloatArray:
    """From 0 through `times`, with each longer gap cut evenly."""
    edges = np.union1d([0.0, max(times[-1], 1e-9)], times)
    counts = np.ceil(np.diff(edges) / longest - 1e-9).astype(int).clip(1)
    inner = [np.linspace(low, high, n, endpoint=False) for low, high, n in zip(edges, edges[1:], counts, strict=False)]
    return np.concatenate([*inner, edges[-1:]])


def simulate_factors(
    factors: Factors, grid: FloatArray, normals: FloatArray, stream: np.random.Generator
) -> FactorPaths:
    """`grid` starts at 0, and `normals` is (steps, paths). The jumps are exact; the diffusion is stepped."""
    paths, shock = normals.shape[1], factors.shock
    diffusion, first = _diffuse(factors.diffusion, np.diff(grid), normals)
    cluster, second = _cluster(factors.cluster, grid, paths, stream)
    cells, _ = _arrivals(1.0 / shock.jump_size, grid, paths, stream)
    shocks = np.bincount(cells, minlength=first.size).reshape(first.shape).cumsum(0, np.float64)
    clock = factors.diffusion.clock_loading * first + factors.cluster.clock_loading * second
    discount = np.exp(-factors.diffusion.rate_loading * first - factors.cluster.rate_loading * second)
    return FactorPaths(diffusion, cluster, shocks, clock + shock.clock_loading * shock.jump_size * shocks, discount)


def default_sampler(
    scale: RatingScale,
    factors: Factors,
    recovery: Recovery,
    pool: Pool,
    times: FloatArray,
    sampling: Sampling,
    by_name: bool,
) -> Sampler:
    """A name defaults when the clock passes its own threshold. Within a step, the clock is taken to run evenly."""
    grid, states, recover = stepped(times), scale.states(pool), recovery.drawer(pool)
    order, reported = bridge_order(grid.size - 1), grid.searchsorted(times)
    table = factors.reach(grid[-1]) * np.linspace(0.0, 1.0, _TABLE) ** 3
    probabilities = np.maximum.accumulate(scale.default_probabilities(table), axis=1)

    def simulate(normals: FloatArray, stream: np.random.Generator) -> LossPaths:
        count = normals.shape[0]
        uniforms = stream.random((count, states.size))
        path = simulate_factors(factors, grid, np.ascontiguousarray(bridged(normals, order).T), stream)
        paths, names = np.nonzero(uniforms < scale.default_probabilities(path.clock[-1]).T[:, states])
        thresholds = np.empty(names.size)
        for state in np.unique(states).tolist():
            own = states[names] == state
            thresholds[own] = np.interp(uniforms[paths[own], names[own]], probabilities[state], table)
        when = np.minimum(passage_times(path.clock, grid, paths, thresholds), times[-1])
        losses = paths_of_defaults(pool, times, np.ones(count), (paths, names), when, recover(names, stream), by_name)
        state = np.stack([path.diffusion[reported].T, path.cluster[reported].T, path.clock[reported].T], axis=2)
        return replace(losses, discount=np.ascontiguousarray(path.discount[reported].T), state=state)

    return in_chunks(simulate, sampling, grid, states.size)


def in_chunks(
    simulate: Callable[[FloatArray, np.random.Generator], LossPaths], sampling: Sampling, grid: FloatArray, names: int
) -> Sampler:
    """`simulate` takes a normal for each step of the `grid`."""

    def batch_paths(batch: int) -> Iterator[LossPaths]:
        chunks = sampling.chunks(batch, grid.size - 1, max(16, _CELLS // (names + 4 * grid.size)))
        return (simulate(*chunk) for chunk in chunks)

    return batch_paths


def simulate_ratings(scale: RatingScale, first: int, clock: FloatArray, stream: np.random.Generator) -> IntArray:
    """One name's state along each path of the clock, which is (times, paths)."""
    thresholds = scale.jump_matrix.cumsum(axis=1)[:, :-1]
    states = np.full(clock.shape, first)
    for row in range(1, clock.shape[0]):
        state, events = states[row - 1].copy(), stream.poisson(scale.event_rate * (clock[row] - clock[row - 1]).clip(0))
        while (moving := np.flatnonzero((events > 0) & (state > 0))).size:
            state[moving] = (stream.random((moving.size, 1)) >= thresholds[state[moving]]).sum(axis=1)
            events[moving] -= 1
        states[row] = state
    return states


def square_root_step(mean: FloatArray, dispersion: FloatArray, normals: FloatArray) -> FloatArray:
    """Andersen's quadratic-exponential step, which keeps the mean, and the variance over the squared mean."""
    centre = np.sqrt(1.0 - 0.5 * np.minimum(dispersion, 1.5))
    levels: FloatArray = mean * (np.sqrt(centre) + np.sqrt(1.0 - centre) * normals) ** 2
    if (low := np.flatnonzero(dispersion > 1.5)).size:
        moving = 2.0 / (dispersion[low] + 1.0)
        levels[low] = mean[low] / moving * np.maximum(np.log(moving) - log_ndtr(-normals[low]), 0.0)
    return levels


def _diffuse(factor: Diffusion, steps: FloatArray, normals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Levels and their integrals."""
    a, c = factor.mean_reversion, factor.variance_scale
    levels = np.full((steps.size + 1, normals.shape[1]), float(factor.initial))
    for row, fall in enumerate((-np.expm1(-a * steps)).tolist()):
        kept = (1.0 - fall) * levels[row]
        mean = kept + fall
        dispersion = c * fall / a * (2.0 * kept + fall) / mean**2
        levels[row + 1] = square_root_step(mean, dispersion, normals[row])
    ends = (np.tanh(0.5 * a * steps) / a)[:, None]  # the trapezoid's weight, adjusted so that the mean is exact
    areas = steps[:, None] + ends * (levels[:-1] + levels[1:] - 2.0)
    return levels, np.vstack([np.zeros(normals.shape[1]), areas.clip(0.0).cumsum(axis=0)])


def _cluster(
    factor: Cluster, grid: FloatArray, paths: int, stream: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    cells, ages = _arrivals(factor.intensity, grid, paths, stream)
    levels, areas = (
        factor.jump_size * np.bincount(cells, each, grid.size * paths).reshape(grid.size, paths).astype(np.float64)
        for each in (np.exp(-factor.decay * ages), factor.elapsed(ages))
    )
    levels[0], steps = factor.initial, np.diff(grid)
    for row, kept in enumerate(np.exp(-factor.decay * steps).tolist()):
        levels[row + 1] += kept * levels[row]
    areas[1:] += factor.elapsed(steps)[:, None] * levels[:-1]
    return levels, areas.cumsum(axis=0)


def _arrivals(rate: float, grid: FloatArray, paths: int, stream: np.random.Generator) -> tuple[IntArray, FloatArray]:
    """Poisson events: the flat (time, path) cell that first sees each, and its age then."""
    owners = np.repeat(np.arange(paths), stream.poisson(rate * grid[-1], paths))
    when = grid[-1] * (1.0 - stream.random(owners.size))
    rows = grid.searchsorted(when)
    return rows * paths + owners, grid[rows] - when


def passage_times(clock: FloatArray, grid: FloatArray, paths: IntArray, thresholds: FloatArray) -> FloatArray:
    """When the (times, paths) clock passes each threshold on its path."""
    offsets = np.arange(clock.shape[1]) * (clock[-1].max() + 1.0)  # lays the paths end to end, still rising
    rows = (clock + offsets).T.ravel().searchsorted(thresholds + offsets[paths]) - paths * grid.size
    rows = rows.clip(1, grid.size - 1)
    low, high = clock[rows - 1, paths], clock[rows, paths]
    left = ((high - thresholds) / np.maximum(high - low, 1e-300)).clip(0.0, 1.0 - 1e-6)
    return np.asarray(grid[rows] - left * (grid[rows] - grid[rows - 1]))
