"""The benchmark's name deltas in process, and its whole risk answer over HTTP."""

import statistics
from collections.abc import Iterator
from itertools import count

import numpy as np

from benchmarks import peers, pool
from benchmarks.deal import DISCOUNT, benchmark_pool, benchmark_tranches
from benchmarks.harness import Row, best_of, faster, seconds_of, within
from benchmarks.processes import running_server
from benchmarks.suites.tranches import gaussian_seconds
from pricing.market.bootstrap.fitting import ISDA
from pricing.market.bootstrap.quotes import CdsQuotes
from pricing.market.spread_curves import SpreadCurves
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pool import Pool
from pricing.products.contracts import Tranche
from pricing.risk.adjoint import tranche_slopes

_RISK = "/v1/tranches/risk"


def delta_seconds(names: Pool, tranches: list[Tranche], repeats: int = 50) -> float:
    """Each name's `cs01`, through the bootstrap's Jacobian, and its jump to default; at a new correlation each time."""
    size, correlations = len(names.names), (pool.CORRELATION + 1e-9 * step for step in count())
    pillars = CdsQuotes((tranches[0].schedule,), np.arange(size + 1), np.zeros(size, np.int64), *np.zeros((3, size)))

    def deltas() -> object:
        spreads = SpreadCurves.of(names.curves, pillars, names.recoveries, DISCOUNT, [ISDA] * size)
        model = ConditionalModel(GaussianCopula.uniform(next(correlations)))
        return tranche_slopes(model, names, DISCOUNT, tranches, np.full(len(tranches), 0.01), spreads.shifts)

    return best_of(deltas, repeats)


def rows() -> Iterator[Row]:
    tranches, what = benchmark_tranches(), "125 name deltas and jumps to default of six tranches"
    ours = delta_seconds(benchmark_pool(), tranches)
    yield faster(f"{what}, in process", ours, peers.financepy_deltas(), "FinancePy, deltas by bumping", 1000)
    for label, unequal, repeats in (("The same", False, 50), ("With unequal notionals and recoveries", True, 3)):
        names = benchmark_pool(unequal=unequal)
        each = sum(gaussian_seconds(names, [tranche], repeats) for tranche in tranches)
        yield within(label, delta_seconds(names, tranches, repeats), each, "our pricing of each tranche", 4)

    with running_server() as server:
        for label, quoted in (("flat hazard rates", False), ("six quotes a name", True)):
            market_id = server.post("/v1/markets", pool.market(quoted=quoted))["id"]
            bodies = [pool.pricing_request(market_id, pool.CORRELATION + step * 1e-5) for step in range(21)]
            median = statistics.median(seconds_of(lambda body=body: server.post(_RISK, body)) for body in bodies)
            what = f"The whole risk answer over HTTP, stored, on {label} (median)"
            yield within(what, median, peers.financepy_tranches(), "one FinancePy pricing", 1)
