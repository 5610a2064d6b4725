"""The benchmark's six tranches in process, and how the time grows with the deal."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from benchmarks import peers, pool
from benchmarks.deal import benchmark_pool, benchmark_tranches, legs
from benchmarks.harness import Row, best_of, faster, within
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pool import Pool
from pricing.products.contracts import Tranche
from pricing.products.conventions import MARKET


def gaussian_seconds(names: Pool, tranches: Sequence[Tranche], repeats: int = 300) -> float:
    """Each call builds its model anew, at a correlation not seen before."""
    correlations = (pool.CORRELATION + 1e-9 * step for step in count())
    return best_of(lambda: legs(ConditionalModel(GaussianCopula.uniform(next(correlations))), names, tranches), repeats)


def rows() -> Iterator[Row]:
    names, tranches, peer = benchmark_pool(), benchmark_tranches(), peers.financepy_tranches()
    ours = gaussian_seconds(names, tranches)
    yield faster("Six tranches, in process, `mid_period`", ours, peer, "FinancePy", 100)
    market = gaussian_seconds(names, benchmark_tranches(conventions=MARKET))
    yield faster("The same under `market`: twice the dates, and write-down", market, peer, "FinancePy", 200)
    yield within("Ten times the names", gaussian_seconds(benchmark_pool(1250), tranches, 10), ours, "125 names", 100)
    strikes = np.interp(np.arange(61) / 10, range(7), pool.STRIKES).tolist()
    many = gaussian_seconds(names, benchmark_tranches(strikes))
    yield within("Ten times the tranches: each of the six cut in ten", many, ours, "six tranches", 2)
