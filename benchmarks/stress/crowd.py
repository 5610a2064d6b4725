"""Beside runaway requests, stalled uploads and long jobs, small work stays quick; and abandoned work stops."""

import json
import select
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from typing import Any

from benchmarks import pool
from benchmarks.harness import Row, duration, seconds_of, within
from benchmarks.processes import Server, wait_for
from benchmarks.stress import heavy
from benchmarks.stress.load import LARGE
from benchmarks.stress.site import PRICE, Site, exchange, simulation

_UPLOADS, _PRICINGS = 200, 200
_IDLE_SHARE = 0.25  # of a core: a worker keeps polling


def beside_a_crowd(site: Site) -> Iterator[Row]:
    # The limit is raised so that the runaways are not refused by their estimates.
    with site.server(max_direct_seconds=3600, max_upload_pause_seconds=20) as server, ExitStack() as stack:
        market_id = server.post("/v1/markets", pool.market())["id"]
        for path, body in _long_work(0.025, 0.005, 0.002):
            server.ended(server.submit(path, body))  # both processes load their kernels
            server.post(path, body)
        idle, small = _pricing_seconds(server, market_id), pool.pricing_request(market_id)

        requests = [*_long_work(), (PRICE, simulation(market_id, LARGE))]
        job_ids = [server.submit(*request) for request in requests[:2]]  # neither has shards
        wait_for(lambda: all(server.job(each)["status"] == "running" for each in job_ids))
        runaways = [stack.enter_context(server.begin(path, json.dumps(body).encode())) for path, body in requests]
        uploads = [stack.enter_context(server.begin("/v1/markets", b"{", 1000)) for _ in range(_UPLOADS)]
        time.sleep(2)
        busy = _pricing_seconds(server, market_id)
        job = max(seconds_of(lambda: server.job_answer(server.submit(PRICE, small))) for _ in range(3))
        if select.select(runaways + uploads, [], [], 0)[0] or any(server.job(each)["finished_at"] for each in job_ids):
            raise RuntimeError("Some of the crowd ended before the pricings did")
        what = f"Beside 4 runaway requests, {_UPLOADS} stalled uploads and 2 long jobs"
        yield within(f"{what}: the median pricing", statistics.median(busy), statistics.median(idle), "idle", 5)
        tails = (statistics.quantiles(each, n=100)[-1] for each in (busy, idle))
        yield within("Their 99th percentile", *tails, "idle", 5)
        yield Row("The slowest of three small jobs", duration(job), "", "", "within 5 s", job < 5)

        started = time.perf_counter()
        for connection in runaways:
            connection.close()
        for job_id in job_ids:
            server.client.delete(f"/v1/jobs/{job_id}")
        freed = wait_for(lambda: (now := time.perf_counter()) and _is_idle(server) and now, 60, 0) - started
        yield Row("Idle again after hang-ups and cancels", duration(freed), "", "", "within 2 s", freed < 2)
        ended = sum(connection.recv(12) == b"HTTP/1.1 408" for connection in uploads)
        yield Row("Stalled uploads that timed out", str(ended), "", "", "all", ended == _UPLOADS)


def _long_work(horizons: float = 1, tranches: float = 1, steps: float = 1) -> list[heavy.Request]:
    """By FFT where the recursion would finish before the check does."""

    def by_fft(path: str, body: dict[str, Any]) -> heavy.Request:
        return path, body | {"model": body["model"] | {"method": "fft"}}

    risk = heavy.many_tranches_risk(tranches)
    return [by_fft(*heavy.many_horizons(horizons)), risk, by_fft(*heavy.long_ladder(steps))]


def _pricing_seconds(server: Server, market_id: str) -> list[float]:
    seconds = []
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:
        for number in range(_PRICINGS):
            body = json.dumps(pool.pricing_request(market_id, 0.2 + 0.2 * number / _PRICINGS)).encode()
            seconds.append(seconds_of(lambda body=body: exchange(connection, "POST", PRICE, body)))
            time.sleep(0.01)  # the crowd gets going again
    return seconds


def _is_idle(server: Server) -> bool:
    before = server.processor_seconds()
    time.sleep(0.2)
    return server.processor_seconds() - before < 0.2 * _IDLE_SHARE
