"""The desk's book over HTTP, on one core, in FinancePy pricings; and ten times that book, on one worker and on two."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from benchmarks import desk, peers
from benchmarks.desk import Document
from benchmarks.harness import Row, best_of, faster, seconds_of, within
from benchmarks.processes import Server, Worker, running_server

_DAYS, _MAX_MEGABYTES = 250, 1536
_PATIENT = {"max_direct_seconds": 86_400}


def rows() -> Iterator[Row]:
    with running_server(**_PATIENT) as server:
        server.keep_to_one_core()
        server.client.timeout = 1800
        yield from _one_core(server)
    yield from _workers()


def _request(server: Server, scale: int) -> Document:
    book, market = server.post("/v1/books", desk.book(scale)), server.post("/v1/markets", desk.market())
    return {"book": book["id"], "market": market["id"], "models": desk.book_models()}


def _one_core(server: Server) -> Iterator[Row]:
    history = [server.post("/v1/markets", market)["id"] for market in desk.history(_DAYS, "eod")]
    request, larger = _request(server, 1), _request(server, 10)

    def seconds(route: str, body: Document) -> float:
        return seconds_of(lambda: server.post(f"/v1/books/{route}", body))

    def row(what: str, ours: float, target: float) -> Row:
        peers.forget()
        return within(what, ours, peers.financepy_tranches(), "FinancePy", target)

    marks = best_of(lambda: server.post("/v1/books/price", request))
    yield row("Marks of 300 trades", marks, 5)
    risk = min(seconds("risk", request) for _ in range(2))
    yield row("Their whole risk", risk, 80)
    day = request | {"market": history[1], "to_market": history[0]}
    yield row("A day's profit by cause", min(seconds("pnl-attribution", day) for _ in range(2)), 40)
    past = request | {"history": {"label": "eod"}}  # too many markets to stay built, so each is read again
    yield row(
        f"{_DAYS} days of value at risk, by sensitivities", seconds("var", past | {"method": "sensitivities"}), 100
    )
    yield row("The same in full", seconds("var", past), 1000)
    yield within(
        "Ten times the trades and pools: marks",
        min(seconds("price", larger) for _ in range(2)),
        marks,
        "300 trades",
        12,
    )
    yield within("Their whole risk", seconds("risk", larger), risk, "300 trades", 12)
    peak = server.peak_megabytes()
    yield Row("The server's peak memory", f"{peak:.0f} MB", "", "", "under 1.5 GB", peak < _MAX_MEGABYTES)


def _workers() -> Iterator[Row]:
    seconds, totals = [], []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(Server(folder, run_jobs=False))
        request = _request(server, 10)
        for _ in range(2):
            stack.enter_context(Worker(folder, worker_threads=1)).wait_until_ready()
            server.ended(server.submit("/v1/books/price", request))  # loads the kernels
            job = server.ended(server.submit("/v1/books/risk", request | {"measures": ["names"]}), 1800)
            taken = datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["created_at"])
            seconds.append(taken.total_seconds())
            totals.append(server.job_answer(job["id"])["total"])
    if totals[0] != totals[1]:
        raise RuntimeError("Two workers gave other numbers than one")
    yield faster("Their risk by name as a job, on two workers", seconds[1], seconds[0], "one worker", 1.7)
