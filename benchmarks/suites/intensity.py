"""The intensity models on the benchmark deal."""

from collections.abc import Callable, Iterator
from itertools import count

from benchmarks import peers
from benchmarks.deal import benchmark_pool, benchmark_tranches, legs
from benchmarks.harness import Row, best_of, within
from pricing.models.intensity.affine import AffineIntensity
from pricing.models.intensity.clock import ClockFactors
from pricing.models.intensity.gamma import GammaClock, GammaProcess
from pricing.models.intensity.model import IntensityModel
from pricing.numerics.shards import Threads, shards_run_by

# Each takes a nudge to its parameters, so that nothing is reused from one pricing to the next.
CLOCKS: dict[str, Callable[[float], ClockFactors]] = {
    "Intensity gamma, two processes": lambda nudge: GammaClock(
        0.6, (GammaProcess(0.002, 0.0015), GammaProcess(0.1 + nudge, 0.12))
    ),
    "Affine intensities": lambda nudge: AffineIntensity(0.002, 0.1 + nudge, 0.003, 0.09, 0.006, 0.25),
}


def rows() -> Iterator[Row]:
    for name, clock in CLOCKS.items():
        yield within(name, _seconds(clock), peers.financepy_tranches(), "FinancePy's Gaussian", 0.5)


def _seconds(clock: Callable[[float], ClockFactors]) -> float:
    names, tranches, nudges = benchmark_pool(), benchmark_tranches(), count()
    with shards_run_by(Threads(1)):
        return best_of(lambda: legs(IntensityModel(clock(1e-9 * next(nudges))), names, tranches))
