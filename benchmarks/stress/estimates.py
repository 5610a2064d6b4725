"""Estimates of work against the processor time that it takes, for every example and for heavy requests."""

import time
from collections.abc import Iterator
from typing import Any

from app.calculations.registry import AnyCalculation, calculations, every_example
from app.reading.documents import validate
from app.running.repository import Repository
from app.running.run import Run
from app.running.watch import working_time
from app.settings import Settings
from benchmarks import pool
from benchmarks.harness import Row, duration
from benchmarks.stress import heavy
from benchmarks.stress.site import PRICE, Site
from pricing.numerics.shards import Threads, shards_run_by

_TIMES = 5
_NOTICEABLE_SECONDS = 0.25  # less decides no refusal


def against_the_clock(site: Site) -> Iterator[Row]:
    by_path = {each.path: each for each in calculations().values()}
    cases = [(f"{each.path}: {example.summary}", each, dict(example.body)) for each, example in every_example()]
    cases += [(what, by_path[path], body) for what, (path, body) in _heavy_requests().items()]
    for what, calculation, body in cases:
        estimate, seconds = _timed(calculation, body)
        if max(estimate, seconds) > _NOTICEABLE_SECONDS:
            ratio = seconds / max(estimate, 1e-6)
            estimated, met = f"{duration(estimate)} (estimate)", 1 / _TIMES < ratio < _TIMES
            yield Row(what, duration(seconds), estimated, f"{ratio:.2f}x", f"within {_TIMES}x", met)


def _heavy_requests() -> dict[str, heavy.Request]:
    pricing = pool.pricing_request(pool.market())
    thin = heavy.uneven_pool() | {"tranches": heavy.thin_tranches(1000, "10Y")}
    return {
        "4 horizons of 2,000 cells on a skew": heavy.many_horizons(0.1),
        "The risk of 100 tranches": heavy.many_tranches_risk(0.1),
        "A ladder of 100 steps": heavy.long_ladder(0.1),
        "100 resetting forwards": heavy.many_forwards(0.1),
        "100 monthly schedules of 30 years": heavy.large_schedule(0.1),
        "1,000 thin tranches": (PRICE, pricing | thin),
        "1,000 thin tranches on a skew": (PRICE, pricing | thin | {"model": heavy.SKEW}),
        "5,000 names": (PRICE, pool.pricing_request(pool.market(5000))),
        "500 unequal names by FFT": (PRICE, pool.pricing_request("", method="fft") | heavy.uneven_pool(500)),
        "The risk of 500 unequal names": ("/v1/tranches/risk", pricing | heavy.uneven_pool(500)),
        "A book of 10,000 unlike CDS": heavy.many_cds(0.1),
        "The risk of a book of 20 bespokes": heavy.large_book_risk(0.2),
        "A million paths": (PRICE, pool.pricing_request(pool.market(), method="monte_carlo", paths=10**6)),
    }


def _timed(calculation: AnyCalculation, body: dict[str, Any]) -> tuple[float, float]:
    """The estimate, and the time of a run that loaded no kernel."""
    while True:
        repository = Repository(Settings())
        run = Run(calculation, validate(body, calculation.request, repository.limits), repository)
        estimate, started, loading = run.estimated_seconds(), time.process_time(), time.monotonic() - working_time()
        with shards_run_by(Threads(1)):
            run.answer()
        if time.monotonic() - working_time() - loading < 0.005:
            return estimate, time.process_time() - started
