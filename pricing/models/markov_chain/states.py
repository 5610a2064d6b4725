"""Paths on which every name's rating is followed, for what is decided on the ratings and factors of a later date."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.paths import LossPaths, Sampler
from pricing.interfaces.recovery import Recovery
from pricing.models.dated_defaults import paths_of_defaults
from pricing.models.markov_chain.factors import Factors
from pricing.models.markov_chain.scale import RatingScale
from pricing.models.markov_chain.simulation import in_chunks, passage_times, simulate_factors, stepped
from pricing.numerics.bridge import bridge_order, bridged
from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

_TABLE = 512  # clock values at which the outlook's default probabilities are known
_SMALL = 1e-7  # an exponent at which the clock's transform gives its mean


class _Migrations(NamedTuple):
    """One entry a migration."""

    paths: IntArray
    names: IntArray
    clocks: FloatArray
    before: IntArray
    after: IntArray


def rating_sampler(
    scale: RatingScale,
    factors: Factors,
    recovery: Recovery,
    pool: Pool,
    times: FloatArray,
    sampling: Sampling,
    expiries: FloatArray,
) -> Sampler:
    """The outlook is the survivors' loss from their ratings, if the clock runs as expected until the last time. The two
    factors follow the pool's loss in the state."""
    grid, first, recover = stepped(times), scale.states(pool), recovery.drawer(pool)
    order, reported, seen = bridge_order(grid.size - 1), grid.searchsorted(times), grid.searchsorted(expiries)
    table = factors.reach(grid[-1]) * np.linspace(0.0, 1.0, _TABLE) ** 3
    chances, ratings = scale.default_probabilities(table), len(scale.ratings)
    ahead = factors.over(times[-1] - expiries[:, None], np.full(1, _SMALL, np.complex128), False)

    def simulate(normals: FloatArray, stream: np.random.Generator) -> LossPaths:
        path = simulate_factors(factors, grid, np.ascontiguousarray(bridged(normals, order).T), stream)
        shape, defaults = (expiries.size + 1, len(normals), ratings), []
        exposures = np.zeros(shape)  # what each rating's names would lose; at first, the change since the last expiry
        exposures[0] = np.bincount(first, pool.losses, ratings)
        for moved in _migrations(scale, first, path.clock[-1], stream):
            when = np.minimum(passage_times(path.clock, grid, moved.paths, moved.clocks), times[-1])
            cells = (expiries.searchsorted(when) * shape[1] + moved.paths) * ratings
            np.subtract.at(exposures.reshape(-1), cells + moved.before, pool.losses[moved.names])
            np.add.at(exposures.reshape(-1), cells + moved.after, pool.losses[moved.names])
            defaults.append([each[moved.after == 0] for each in (moved.paths, moved.names, when)])
        paths, names, when = map(np.concatenate, zip(*defaults, strict=True))
        losses = paths_of_defaults(pool, times, np.ones(shape[1]), (paths, names), when, recover(names, stream), False)
        levels, exposures = (path.diffusion[seen], path.cluster[seen]), exposures[:-1].cumsum(axis=0)
        clocks = (ahead.constant + ahead.diffusion * levels[0] + ahead.cluster * levels[1]).real / _SMALL
        outlook = sum(exposures[..., at] * np.interp(clocks, table, chances[at]) for at in range(1, ratings))
        state = np.stack([np.round(outlook, 13), losses.loss[:, times.searchsorted(expiries)].T, *levels], axis=2)
        return replace(losses, discount=np.ascontiguousarray(path.discount[reported].T), state=state.swapaxes(0, 1))

    return in_chunks(simulate, sampling, grid, first.size + ratings * expiries.size)


def _migrations(
    scale: RatingScale, first: IntArray, last_clocks: FloatArray, stream: np.random.Generator
) -> Iterator[_Migrations]:
    """Every name's first migration on every path, then the second of those that have one, and so on."""
    leaving = np.maximum(-scale.generator.diagonal(), 1e-300)
    ladders = (scale.generator.clip(0.0) / leaving[:, None]).cumsum(axis=1)[:, :-1]
    paths, names = np.divmod(np.arange(last_clocks.size * first.size), first.size)
    states, clocks = first[names], np.zeros(names.size)
    while paths.size:
        checkpoint()
        clocks = clocks + stream.standard_exponential(clocks.size) / leaving[states]
        moving = np.flatnonzero(clocks < last_clocks[paths])
        paths, names, clocks, before = paths[moving], names[moving], clocks[moving], states[moving]
        states = (stream.random((moving.size, 1)) >= ladders[before]).sum(axis=1)
        yield _Migrations(paths, names, clocks, before, states)
        paths, names, clocks, states = (each[states > 0] for each in (paths, names, clocks, states))
