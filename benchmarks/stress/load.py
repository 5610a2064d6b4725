"""More workers mean more throughput, and long work does not delay a quote."""

import json
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection
from typing import Any

from benchmarks import pool
from benchmarks.harness import Row, faster, seconds_of, within
from benchmarks.processes import Server, wait_for
from benchmarks.stress.site import PRICE, Site, exchange, simulation

LARGE = 100_000_000  # paths
_CLIENTS = 16


def two_workers(site: Site) -> Iterator[Row]:
    """One worker, two, two and one, so that a machine whose speed drifts favours neither."""
    paths = site.scaled(LARGE, least=4_000_000)
    with site.server(run_jobs=False) as server, site.worker() as first:
        market_id = server.post("/v1/markets", pool.market())["id"]
        first.wait_until_ready()
        alone = [_timed_job(server, market_id, paths)]
        with site.worker() as second:
            second.wait_until_ready()
            together = [_timed_job(server, market_id, paths) for _ in range(2)]
        alone.append(_timed_job(server, market_id, paths))
    if any(answer != alone[0][1] for _, answer in alone + together):
        raise RuntimeError("Two workers gave other numbers than one")
    two, one = (statistics.mean(seconds for seconds, _ in runs) for runs in (together, alone))
    yield faster(f"Two workers on {paths:,} paths (mean of two)", two, one, "one worker", 1.7)


def _timed_job(server: Server, market_id: str, paths: int) -> tuple[float, Any]:
    server.ended(server.submit(PRICE, simulation(market_id, 100_000)))  # loads the kernels
    # The job times itself. Frequent polling would use a core that is spare only beside one worker.
    job = server.ended(server.submit(PRICE, simulation(market_id, paths)), 1800, pause=1)
    taken = datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["created_at"])
    return taken.total_seconds(), server.job_answer(job["id"])["tranches"]


def latency_beside_a_job(site: Site) -> Iterator[Row]:
    pricings = site.scaled(1000, least=200)
    with site.server() as server:
        market_id = server.post("/v1/markets", pool.market())["id"]
        idle = _99th_percentile(server, market_id, pricings)
        job_id = server.submit(PRICE, simulation(market_id, LARGE))
        before = wait_for(lambda: server.job(job_id)["progress"])
        busy = _99th_percentile(server, market_id, pricings)
        wait_for(lambda: server.job(job_id)["progress"] > before)
        if server.client.delete(f"/v1/jobs/{job_id}").json()["status"] != "cancelled":
            raise RuntimeError("The job ended before the pricings did")
    yield within(f"99th percentile of {pricings:,} pricings beside a job of 100 million paths", busy, idle, "idle", 5)


def two_processes(site: Site) -> Iterator[Row]:
    seconds = []
    for processes in (1, 2):
        with site.server("--processes", str(processes)) as server:
            server.wait_until(lambda n=processes: server.log.read_text().count("startup complete") == n)
            market_id = server.post("/v1/markets", pool.market())["id"]
            seconds.append(min(_seconds_a_pricing(server, market_id, max(3 * site.size, 1)) for _ in range(3)))
    yield faster(f"Two server processes, {_CLIENTS} clients: a pricing", seconds[1], seconds[0], "one process", 1.7)


def _seconds_a_pricing(server: Server, market_id: str, seconds: float) -> float:
    def price(client: int) -> int:
        count = 0
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
            while time.perf_counter() < started + seconds:
                count += 1
                body = pool.pricing_request(market_id, 0.2 + 0.01 * client + 1e-6 * count)
                exchange(connection, "POST", PRICE, json.dumps(body).encode())
        return count

    started = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as threads:
        pricings = sum(threads.map(price, range(_CLIENTS)))
    return (time.perf_counter() - started) / pricings


def _99th_percentile(server: Server, market_id: str, pricings: int) -> float:
    bodies = [pool.pricing_request(market_id, 0.2 + 0.2 * number / pricings) for number in range(pricings)]
    return statistics.quantiles([seconds_of(lambda body=body: server.post(PRICE, body)) for body in bodies], n=100)[-1]
