"""The Markov chain against a peer and against the pool's size; the structural kernel against Crank-Nicolson."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from benchmarks import peers
from benchmarks.harness import Row, best_of, faster, within
from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.loss.approximations import ConditionalNormal
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors, Shock
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import stylised_scale
from pricing.models.structural.dynamics import Dynamics
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.model import StructuralModel
from pricing.models.structural.scheme import Scheme, Solver
from pricing.models.structural.theta_scheme import ThetaScheme
from pricing.numerics.sampling import Sampling
from pricing.numerics.shards import Threads, shards_run_by
from pricing.pool import Pool
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.products.conventions import CONTINUOUS, PERIOD_END, Conventions
from pricing.products.schedule import build_schedule

_DISCOUNT = DiscountCurve.flat(0.042)
_CORRELATION = 0.3


def rows() -> Iterator[Row]:
    with shards_run_by(Threads(1)):
        yield from _structural()
        yield from _markov_chain()


def _tranches(conventions: Conventions) -> list[Tranche]:
    schedule = build_schedule(date(2025, 3, 20), "5Y", conventions)
    return [Tranche(low, high, schedule) for low, high in pairwise((0.0, 0.03, 0.07, 0.1, 0.15, 0.3))]


def _pool(hazard_rates: FloatArray) -> Pool:
    count, curves = hazard_rates.size, SurvivalCurves.of([SurvivalCurve.flat(rate) for rate in hazard_rates])
    ratings = tuple(("BBB", "A", "AA", "AAA")[place % 4] for place in range(count))
    return Pool(tuple(map(str, range(count))), np.full(count, 1 / count), np.full(count, 0.4), curves, ratings=ratings)


def _markov_chain() -> Iterator[Row]:
    """Hurd and Kuznetsov's factors and pool. Each pricing computes its transform afresh."""
    factors = Factors(Diffusion(1.0, 0.1, 0.1, 0.05, 0.6), Cluster(1.0, 3.0, 0.3, 0.0, 1.2), Shock(3.0, 0.2))
    exact, tranches = MarkovChainModel(stylised_scale(), factors), _tranches(CONTINUOUS)
    normal = replace(exact, method=ConditionalNormal())

    def seconds(model: MarkovChainModel, names: int) -> float:
        pool = _pool(np.zeros(names))
        return best_of(lambda: price_tranches(model, pool, _DISCOUNT, tranches))

    yield within(
        "Markov chain, normal scheme, 2,000 names", seconds(normal, 2000), seconds(normal, 200), "200 names", 2
    )
    what = "Markov chain, five tranches of 200 names"
    yield faster(what, seconds(exact, 200), peers.financepy_tranches(), "FinancePy, the benchmark deal", 1)


def _structural() -> Iterator[Row]:
    """The pool of February 2007. The error is that of the equity's expected loss, on the same market paths."""
    pool, tranches = _pool(0.0025 * np.exp(0.85 * ndtri((np.arange(125) + 0.5) / 125))), _tranches(PERIOD_END)
    model = StructuralModel(Dynamics(0.22, _DISCOUNT), _CORRELATION, tranches[0].schedule)
    moves = model.dynamics.drifts(20) + np.sqrt(_CORRELATION / 4) * np.random.default_rng(0).standard_normal((256, 20))

    def solver(scheme: Scheme) -> Solver:
        return scheme.solver(model.distances(pool), pool.losses, np.sqrt((1 - _CORRELATION) / 4), 0.0)

    def equity_loss(scheme: Scheme) -> float:
        return float(np.minimum(solver(scheme)(moves)[:, -1] / 0.03, 1.0).mean())

    def timed(scheme: Scheme) -> Callable[[], object]:
        solve = solver(scheme)
        return lambda: solve(moves)

    exact, kernel, rival = equity_loss(KernelStep(0.125)), KernelStep(0.8), ThetaScheme()
    error = abs(equity_loss(kernel) - exact)
    while abs(equity_loss(rival.finer()) - exact) > error:  # the rival stays the less accurate
        rival = rival.finer()
    against = f"Crank-Nicolson, {rival.space_points} x {rival.time_steps}, error {abs(equity_loss(rival) - exact):.1e}"
    what = f"Structural kernel step, 256 paths, error {error:.1e}"
    yield faster(what, best_of(timed(kernel)), best_of(timed(rival), 3), against, 50)

    def peak_megabytes(paths: int) -> float:
        tracemalloc.start()
        price_tranches(replace(model, own_sampling=Sampling(paths)), pool, _DISCOUNT, tranches)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 2**20

    peak_megabytes(64)
    few, many = peak_megabytes(2**19), peak_megabytes(2**21)
    baseline, ratio = f"{few:.1f} MB (a quarter of the paths)", f"{many / few:.2f}x the memory"
    yield Row(
        "Structural model, memory for 2,097,152 paths",
        f"{many:.1f} MB",
        baseline,
        ratio,
        "under 1.1x",
        many < 1.1 * few,
    )
