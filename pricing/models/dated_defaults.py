"""Loss paths from a list of defaults that already have their times."""

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.paths import LossPaths
from pricing.pool import Pool


def paths_of_defaults(
    pool: Pool,
    times: FloatArray,
    weights: FloatArray,
    defaults: tuple[IntArray, IntArray],
    when: FloatArray,
    rates: FloatArray,
    by_name: bool,
) -> LossPaths:
    """One entry a default, no later than the last time: its path and name, its time and its recovery rate."""
    paths, names = defaults
    cells, shape = paths * times.size + times.searchsorted(when), (weights.size, times.size)
    loss, recovered = (
        np.bincount(cells, pool.weights[names] * share, weights.size * times.size).reshape(shape).cumsum(1, np.float64)
        for share in (1.0 - rates, rates)
    )
    if not by_name:
        return LossPaths(weights, loss, recovered)
    recoveries = np.tile(pool.recoveries, (weights.size, 1))
    default_times = np.full(recoveries.shape, np.inf)
    default_times[paths, names], recoveries[paths, names] = when, rates
    return LossPaths(weights, loss, recovered, default_times=default_times, recoveries=recoveries)
