"""A book's job on real workers gives the direct call's numbers, though one worker is killed."""

from contextlib import ExitStack

import pytest

from benchmarks.processes import Server, Worker, wait_for
from tests.books import EU, MODELS, QUICK, SLICE, US, book, listed, market, trade
from tests.compatibility.record import lasting_part

SETTINGS = {"task_seconds": 0.2, "worker_threads": 1, "worker_timeout_seconds": 2}
BESPOKES = [
    trade(f"B{at}", "tranche", basket=listed((US + EU)[at % 7 :][::-1][at // 7 :]), **SLICE, model="mapped")
    for at in range(7)
]
DAYS = [market(f"2025-01-{day:02}", 1 + 0.01 * (day % 5), fx=1 + day / 100) for day in range(1, 15)]


@pytest.mark.validation
def test_a_killed_worker_changes_no_number(database_url, tmp_path):
    settings, request = (
        SETTINGS | {"database_url": database_url},
        {"book": book(QUICK + BESPOKES), "market": market(), "models": MODELS},
    )
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(tmp_path, **settings)) for _ in range(3)]
        server = stack.enter_context(Server(tmp_path, run_jobs=False, warm_up=False, **settings))
        for worker in workers:
            worker.wait_until_ready()
        for route, more in ("risk", {}), ("var", {"history": DAYS}):
            job_id = server.submit(f"/v1/books/{route}", request | more)
            wait_for(lambda job_id=job_id: server.job(job_id)["progress"], pause=0.01)
            workers.pop().kill()
            assert server.job(job_id)["status"] == "running"
            assert lasting_part(server.job_answer(job_id)) == lasting_part(
                server.post(f"/v1/books/{route}", request | more)
            )
