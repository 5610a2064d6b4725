"""Where one check runs: a folder, an empty database, and a size."""

from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from benchmarks import pool
from benchmarks.harness import best_of
from benchmarks.processes import Postgres, Server, Worker

PRICE = "/v1/tranches/price"


class Site:
    def __init__(self, folder: Path, size: float, postgres: Postgres | None) -> None:
        self.folder, self.size, self.postgres = folder, size, postgres
        self.database_url = postgres.new_database() if postgres else f"sqlite:///{folder}/tranchery.db"

    def scaled(self, full: int, least: int = 1) -> int:
        return max(round(full * self.size), least)

    def server(self, *options: str, **settings: Any) -> Server:
        return Server(self.folder, *options, database_url=self.database_url, **settings)

    def worker(self, **settings: Any) -> Worker:
        """One thread, so that each worker stands for a machine with one core."""
        return Worker(self.folder, worker_threads=1, database_url=self.database_url, **settings)


def exchange(connection: HTTPConnection, method: str, path: str, body: bytes | None = None, key: str = "") -> bytes:
    """httpx would cost the clients as much time as the server takes."""
    connection.request(method, path, body, {"Idempotency-Key": key} if key else {})
    response = connection.getresponse()
    content = response.read()
    if response.status != 200:
        raise RuntimeError(f"{path} answered {response.status}: {content!r}")
    return content


def simulation(market_id: str, paths: int, seed: int = 1) -> dict[str, Any]:
    return pool.pricing_request(market_id, method="monte_carlo", paths=paths, seed=seed)


def paths_a_second(server: Server, market_id: str) -> float:
    """Of a direct call, which uses every core. It sizes the checks to the machine."""
    paths = 400_000
    return paths / best_of(lambda: server.post(PRICE, simulation(market_id, paths)), 1)
