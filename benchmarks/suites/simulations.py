"""Esposito's simulation 2 at the paper's size, over HTTP, each on a new server."""

from collections.abc import Iterator

from app.examples.crossover import PAPER_UNWIND, simulation_request
from benchmarks import peers
from benchmarks.harness import Row, seconds_of, within
from benchmarks.memory import peak_megabytes
from benchmarks.processes import running_server

PATHS = 400_000
_PATH = "/v1/simulations"


def rows() -> Iterator[Row]:
    pricing = peers.financepy_tranches()
    for method, target in (("safest_first", 25), ("full_repricing", 1000)):
        body = simulation_request(horizon="1Y", unwind={**PAPER_UNWIND, "method": method}, paths=PATHS)
        with running_server(max_direct_seconds=3600) as server:
            server.client.timeout = 3600
            server.post(_PATH, {**body, "paths": 64})  # compiles
            seconds = seconds_of(lambda: server.post(_PATH, body))  # noqa: B023  # called here
            megabytes = peak_megabytes(server.process.pid)
        yield within(f"Simulation 2, {PATHS:,} paths, 40 names, `{method}`", seconds, pricing, "FinancePy", target)
    yield Row(
        "The server's peak memory in full repricing", f"{megabytes:.0f} MB", "", "", "under 1,000 MB", megabytes < 1000
    )
