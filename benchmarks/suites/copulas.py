"""The other copulas, sectors, simulation and a very large pool, on the benchmark deal."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context

import numpy as np

from benchmarks import peers, pool
from benchmarks.deal import benchmark_pool, benchmark_tranches, legs
from benchmarks.harness import Row, best_of, duration, faster, seconds_of, within
from benchmarks.memory import peak_megabytes
from benchmarks.suites.tranches import gaussian_seconds
from pricing.models.conditional.default_times import MonteCarlo
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.clayton import ClaytonCopula
from pricing.models.copulas.double_t import DoubleTCopula
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.local_correlation import LocalCorrelationCopula
from pricing.models.copulas.logit import LogitCopula
from pricing.models.copulas.marshall_olkin import MarshallOlkinCopula
from pricing.models.copulas.nig import NigCopula
from pricing.models.copulas.poisson_mixture import PoissonMixtureCopula
from pricing.models.copulas.stochastic_correlation import StochasticCorrelationCopula
from pricing.models.copulas.structure import Sectors, Uniform
from pricing.models.copulas.student_t import StudentTCopula
from pricing.numerics.sampling import Sampling
from pricing.numerics.shards import Threads, shards_run_by

PATHS = 2**20
# Each takes a nudge to its parameters, so that no table of a link or a factor is reused.
ONE_FACTOR: dict[str, Callable[[float], FactorModel]] = {
    "Double t": lambda nudge: DoubleTCopula(0.3, 5 + nudge, 5 + nudge),
    "NIG": lambda nudge: NigCopula(0.3, 0.6 + nudge, -0.1),
    "Clayton": lambda nudge: ClaytonCopula(0.2 + nudge),
    "Marshall-Olkin": lambda nudge: MarshallOlkinCopula(0.25 + nudge),
    "Stochastic correlation": lambda nudge: StochasticCorrelationCopula((0.1 + nudge, 0.8), (0.75, 0.25)),
    "Local correlation": lambda nudge: LocalCorrelationCopula(0.4 + nudge, 0.75, 0.05),
    "Logit": lambda nudge: LogitCopula(1.3 + nudge),
    "Poisson mixture": lambda nudge: PoissonMixtureCopula(2 + nudge, 0.8),
}


def rows() -> Iterator[Row]:
    gaussian = gaussian_seconds(benchmark_pool(), benchmark_tranches())
    for name, copula in ONE_FACTOR.items():
        yield within(name, _seconds(copula, 30), gaussian, "Gaussian", 10)
    student = _seconds(lambda nudge: StudentTCopula(Uniform(0.3), degrees_of_freedom=5 + nudge), 5)
    yield faster("Student t, a double integral", student, peers.financepy_tranches(), "FinancePy's Gaussian", 1)
    yield from _sectors()
    yield from _simulation()
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        seconds, error, megabytes = process.submit(_large_pool).result()
    ours = f"{megabytes:.0f} MB, {duration(seconds)}, error under {1e4 * error:.2f}bp"
    yield Row("5,000 unequal names, in a new process", ours, "", "", "under 1,000 MB", megabytes < 1000)


def _seconds(copula: Callable[[float], FactorModel], repeats: int) -> float:
    names, tranches, nudges = benchmark_pool(), benchmark_tranches(), count()
    return best_of(lambda: legs(ConditionalModel(copula(1e-9 * next(nudges))), names, tranches), repeats)


def _sectors() -> Iterator[Row]:
    names, tranches = benchmark_pool(), benchmark_tranches()
    for intra, cross in ((0.23, 0.16), (0.4, 0.2)):
        copula = GaussianCopula(Sectors(intra, cross))
        spreads = legs(ConditionalModel(copula), names, tranches).par_spreads()
        finer = GaussianCopula(copula.structure, 16 * copula.points, seed=1)
        truth = legs(ConditionalModel(finer), names, tranches).par_spreads()
        worst = float((np.abs(spreads - truth) / np.maximum(1e-5, 1e-3 * truth)).max())
        what = f"Seven sectors at {intra} and {cross}"
        seconds = _seconds(lambda nudge: GaussianCopula(Sectors(intra + nudge, cross)), 3)  # noqa: B023  # called here
        yield faster(what, seconds, peers.financepy_tranches(), "FinancePy, one factor", 1)
        target = "0.1bp or 0.1%"
        yield Row(
            f"{what}: worst spread", f"{worst:.2f} of the allowance", "16 times the points", "", target, worst < 1
        )


def _simulation() -> Iterator[Row]:
    names, tranches = benchmark_pool(), benchmark_tranches()
    model = ConditionalModel(GaussianCopula.uniform(pool.CORRELATION), None, monte_carlo=MonteCarlo(Sampling(PATHS)))
    seconds = []
    for threads in (1, 2):
        with shards_run_by(Threads(threads)):
            seconds.append(best_of(lambda: legs(model, names, tranches), 3))
    yield faster(
        f"{PATHS:,} paths, one thread", seconds[0], PATHS / peers.financepy_paths_per_second(), "FinancePy", 50
    )
    yield faster("The same on two threads", seconds[1], seconds[0], "one thread", 1.7)


def _large_pool() -> tuple[float, float, float]:
    model, tranches = ConditionalModel(GaussianCopula.uniform(pool.CORRELATION)), benchmark_tranches()
    legs(model, benchmark_pool(10, unequal=True), tranches)
    names, errors = benchmark_pool(5000, unequal=True), []
    seconds = seconds_of(lambda: errors.append(float(legs(model, names, tranches).error.max())))
    return seconds, errors[0], peak_megabytes()
