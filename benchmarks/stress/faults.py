"""Nothing is lost when a process dies."""

import itertools
import json
import random
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection, HTTPException

from benchmarks import pool
from benchmarks.harness import Row
from benchmarks.processes import Server, wait_for
from benchmarks.stress.site import PRICE, Site, exchange, paths_a_second, simulation

_CLIENTS = 32


def server_crashes(site: Site) -> Iterator[Row]:
    pricings, kills = site.scaled(20_000), site.scaled(10, least=2)
    acknowledged: dict[str, bytes] = {}
    numbers, over = itertools.count(), threading.Event()

    def price() -> None:
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=300)) as connection:
            while (number := next(numbers)) < pricings and not over.is_set():
                body = pool.pricing_request(market_id, 0.05 + 0.5 * number / pricings)
                body["tranches"] = pool.tranches()[:1]
                while not over.is_set():
                    try:
                        answer = exchange(connection, "POST", PRICE, json.dumps(body).encode(), key=str(number))
                    except (OSError, HTTPException):
                        connection.close()
                        time.sleep(0.25)
                        continue
                    acknowledged[json.loads(answer)["id"]] = answer
                    break

    with site.server(warm_up=False) as server, ThreadPoolExecutor(_CLIENTS) as threads:
        market_id = server.post("/v1/markets", pool.market(10))["id"]  # small, so that the time goes on storing
        clients = [threads.submit(price) for _ in range(_CLIENTS)]
        try:
            for kill in range(1, kills + 1):
                due = pricings * kill / (kills + 1)
                wait_for(lambda due=due: len(acknowledged) >= due or any(each.done() for each in clients), 600, 0.01)
                server.kill()
                server.start()
            for client in clients:
                client.result()
        finally:
            over.set()
        with closing(HTTPConnection("127.0.0.1", server.port)) as reader:
            intact = sum(exchange(reader, "GET", f"/v1/results/{key}") == text for key, text in acknowledged.items())
        stored = _count_results(server)
    what = f"{_CLIENTS} clients, {pricings:,} pricings, the server killed {kills} times"
    found = f"{intact:,} unchanged, {stored:,} stored"
    yield Row(what, found, f"{len(acknowledged):,} acknowledged", "", "all, once each", intact == stored == pricings)


def worker_crashes(site: Site) -> Iterator[Row]:
    count, chance, kills, restarts = site.scaled(50, least=5), random.Random(1), 0, 0
    settings = {"task_seconds": 0.1, "worker_timeout_seconds": 2}
    with ExitStack() as stack:
        server = stack.enter_context(site.server(run_jobs=False))
        workers = [stack.enter_context(site.worker(**settings)) for _ in range(2)]
        market_id = server.post("/v1/markets", pool.market())["id"]
        paths = round(0.2 * paths_a_second(server, market_id))
        bodies = [simulation(market_id, paths, seed) for seed in range(count)]
        undisturbed = [server.post(PRICE, body | {"store": False})["tranches"] for body in bodies]
        before = _count_results(server)
        job_ids = [server.submit(PRICE, body) for body in bodies]

        def progress() -> float:
            listed = server.client.get("/v1/jobs?limit=1000").json().get("items", [])
            return sum(1 if job["finished_at"] else job["progress"] for job in listed) / count

        for mark in (0.1, 0.25, 0.4, 0.55, 0.7):
            wait_for(lambda mark=mark: progress() >= mark, 300, 0.2)
            if site.postgres and mark == 0.4:
                site.postgres.stop()
                time.sleep(2)
                site.postgres.start()
                restarts += 1
            victim = chance.choice(workers)
            victim.kill()
            victim.start()
            kills += 1
        same = sum(
            server.job_answer(job_id)["tranches"] == known for job_id, known in zip(job_ids, undisturbed, strict=True)
        )
        stored = _count_results(server) - before
    what = f"{count} jobs, workers killed {kills} times" + (", Postgres restarted" if restarts else "")
    found = f"{same} identical, {stored} stored"
    yield Row(what, found, f"{count} direct answers", "", "all, once each", same == stored == count)


def _count_results(server: Server) -> int:
    count, query = 0, {"limit": 1000}
    while True:
        page = server.client.get("/v1/results", params=query).json()
        count += len(page["items"])
        if not page["next_cursor"]:
            return count
        query["cursor"] = page["next_cursor"]
