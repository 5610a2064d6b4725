"""While the database cannot store, callers soon get 503. The service recovers by itself, and has lost nothing."""

import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path

import httpx
import psycopg

from benchmarks import pool
from benchmarks.harness import Row, duration
from benchmarks.processes import Server, family_of, wait_for
from benchmarks.stress.site import PRICE, Site, paths_a_second, simulation

_CALLERS = 60  # more than there are connections
_TARGET = "503 within 10 s; recovers; nothing lost"


class _Witness:
    """Keeps what the service acknowledged, and a job that runs through the outage."""

    def __init__(self, server: Server, job_seconds: float = 3) -> None:
        self.server, self.answers = server, []
        market_id = server.post("/v1/markets", pool.market())["id"]
        self.body = pool.pricing_request(market_id)
        simulated = simulation(market_id, round(job_seconds * paths_a_second(server, market_id)))
        self.expected, self.job_id = server.post(PRICE, simulated)["tranches"], server.submit(PRICE, simulated)
        wait_for(lambda: server.job(self.job_id)["progress"])
        self.price()

    def price(self, **headers: str) -> httpx.Response:
        response = self.server.client.post(PRICE, json=self.body, headers=headers)
        if response.status_code == 200:
            self.answers.append(response)
        return response

    def call_at_once(self) -> list[httpx.Response]:
        client = self.server.client
        calls = [lambda: client.get("/readyz"), lambda: client.post("/v1/markets", json=pool.market(2))]
        calls += [lambda: self.price(prefer="respond-async"), *[self.price] * _CALLERS]
        with ThreadPoolExecutor(len(calls)) as threads:
            return list(threads.map(lambda call: call(), calls))

    def row(self, what: str, responses: list[httpx.Response], allowed: tuple[int, ...] = (503,)) -> Row:
        """Once the outage is over."""
        started, client = time.perf_counter(), self.server.client
        wait_for(lambda: self.server.is_ready() and self.price().is_success, 60)
        recovered = time.perf_counter() - started
        kept = self.server.job_answer(self.job_id)["tranches"] == self.expected
        kept &= all(client.get(f"/v1/results/{each.json()['id']}").content == each.content for each in self.answers)
        statuses, slowest = {each.status_code for each in responses}, max(r.elapsed.total_seconds() for r in responses)
        found = f"{', '.join(map(str, sorted(statuses)))} within {duration(slowest)}"
        after = f"ready after {duration(recovered)}; {'nothing' if kept else 'SOMETHING'} lost"
        return Row(what, found, after, "", _TARGET, statuses <= set(allowed) and slowest < 10 and kept)


def frozen_database(site: Site) -> Iterator[Row]:
    with site.server() as server:
        if site.postgres:
            witness = _Witness(server)
            with site.postgres.frozen():
                responses = witness.call_at_once() + witness.call_at_once()
            yield witness.row("Frozen", responses)
        witness = _Witness(server)
        with _connect(site) as other:
            other.execute("LOCK TABLE results, markets, jobs" if site.postgres else "BEGIN IMMEDIATE")
            responses = witness.call_at_once()
        yield witness.row("Locked by another program", responses)


def frozen_worker(site: Site) -> Iterator[Row]:
    """On Postgres another worker takes over. On SQLite the lock is the whole file's, so the server ends its own."""
    with site.server(task_seconds=0.2) as server:
        witness = _Witness(server, job_seconds=10)
        _, worker_id = family_of(server.process.pid)
        wait_for(lambda: _froze_in_a_save(site, worker_id), 60, 0.003)
        try:
            with site.worker() if site.postgres else nullcontext():
                yield witness.row("A worker frozen in a save", witness.call_at_once(), (200, 201, 202, 503))
        finally:
            with suppress(ProcessLookupError):
                os.kill(worker_id, signal.SIGCONT)


def full_disk(site: Site) -> Iterator[Row]:
    with _small_disk() as disk:
        site.database_url = f"sqlite:///{disk}/tranchery.db"
        if site.postgres:  # its log is elsewhere: without room for that, Postgres stops, as in `workers`
            shutil.chown(disk, "nobody")
            site.postgres.execute(f"CREATE TABLESPACE small LOCATION '{disk}'")
            site.database_url = site.postgres.new_database("TABLESPACE small")
        with site.server() as server:
            witness, filler = _Witness(server), disk / "filler"
            with suppress(OSError):
                filler.write_bytes(bytes(shutil.disk_usage(disk).total))
            refused = wait_for(lambda: [each for each in [witness.price()] if each.is_error], 120, 0)
            responses = [*refused, server.client.get("/readyz")]
            time.sleep(5)  # the job meets it too
            filler.unlink()
            if not all("full" in each.json().get("detail", "") for each in responses):
                raise RuntimeError(f"The disk was not said to be full: {[each.text for each in responses]}")
            yield witness.row("A full disk", responses)
        if site.postgres:
            site.postgres.execute(f"DROP DATABASE {site.database_url.rpartition('/')[2]} (FORCE)")
            site.postgres.execute("DROP TABLESPACE small")


def _connect(site: Site) -> closing:
    """Closing it ends its transaction."""
    if site.postgres:
        return closing(psycopg.connect(site.database_url))
    return closing(sqlite3.connect(site.database_url.removeprefix("sqlite:///"), isolation_level=None))


def _froze_in_a_save(site: Site, process_id: int) -> bool:
    """Freeze it, and let it go on unless it holds a lock."""
    os.kill(process_id, signal.SIGSTOP)
    with _connect(site) as other:
        other.execute("SET lock_timeout = 100" if site.postgres else "PRAGMA busy_timeout = 100")
        try:
            other.execute("SELECT id FROM jobs FOR UPDATE" if site.postgres else "BEGIN IMMEDIATE")
        except (psycopg.errors.LockNotAvailable, sqlite3.OperationalError):
            return True
    os.kill(process_id, signal.SIGCONT)
    return False


@contextmanager
def _small_disk() -> Iterator[Path]:
    """A file system of its own, in memory. Only root can mount one."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=48m,mode=700", "tmpfs", folder], check=True)
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)
