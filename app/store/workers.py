"""Workers' heartbeats, on the database's clock so that the machines' clocks need not agree."""

import socket
import time

from sqlalchemy import Connection, delete, extract, func, select, update

from app.store.database import insert_new
from app.store.tables import workers


def id_prefix(process_id: int) -> str:
    return f"{socket.gethostname()}-{process_id}-"


def beat(connection: Connection, worker_id: str) -> None:
    now = _now(connection)
    if not connection.execute(update(workers).where(workers.c.id == worker_id).values(seen_at=now)).rowcount:
        insert_new(connection, workers, id=worker_id, seen_at=now)


def alive(connection: Connection, timeout_seconds: float) -> set[str]:
    return set(connection.scalars(select(workers.c.id).where(workers.c.seen_at > _now(connection) - timeout_seconds)))


def forget(connection: Connection, worker_id: str) -> None:
    """Forget a worker that is stopping, and any that died more than an hour ago."""
    connection.execute(
        delete(workers).where((workers.c.id == worker_id) | (workers.c.seen_at < _now(connection) - 3600))
    )


def _now(connection: Connection) -> float:
    if connection.dialect.name == "sqlite":
        return time.time()
    return float(connection.execute(select(extract("epoch", func.clock_timestamp()))).scalar_one())
