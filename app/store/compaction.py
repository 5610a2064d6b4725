"""Giving the room of deleted rows back to the disk, without holding up the service for long."""

import threading
import time
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, text

from app.store import tables
from app.store.database import Database
from app.store.outages import DatabaseUnavailableError, naming_outages

_INCREMENTAL = 2  # SQLite's `auto_vacuum`
_PAGES_AT_ONCE = 4096
_PAUSE_SECONDS = 0.1  # in which a waiting writer gets its turn
_REWRITE_SECONDS = 3  # for which a table may be locked; a request waits longer


def compact(database: Database, queue_schema: str) -> list[str]:
    """Gives the tables that were too large or too busy to rewrite. New rows will reuse their room."""
    with database.read() as connection:
        if database.is_sqlite:
            _shrink_file(connection)
            return []
        connection.execution_options(isolation_level="AUTOCOMMIT")
        query = "SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname = :schema"
        queues = connection.scalars(text(f"{query} AND tablename ~ '^(workflow|operation)_'"), {"schema": queue_schema})
        return [name for name in [*tables.metadata.tables, *queues] if not _rewrite(connection, name)]


def _shrink_file(connection: Connection) -> None:
    run = connection.exec_driver_sql
    if run("PRAGMA auto_vacuum").scalar() != _INCREMENTAL:  # once, the whole file is rewritten
        run(f"PRAGMA auto_vacuum = {_INCREMENTAL}")
        run("VACUUM")
    driver: Any = connection.connection.driver_connection
    for _ in range(0, run("PRAGMA freelist_count").scalar_one(), _PAGES_AT_ONCE):
        driver.executescript(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")  # `execute` would free one page
        time.sleep(_PAUSE_SECONDS)
    run(f"PRAGMA busy_timeout = {1000 * _REWRITE_SECONDS}")
    run("PRAGMA wal_checkpoint(TRUNCATE)")


def _rewrite(connection: Connection, table: str) -> bool:
    driver: Any = connection.connection.driver_connection
    timer = threading.Timer(_REWRITE_SECONDS, driver.cancel_safe)
    timer.start()
    try:
        with suppress(DatabaseUnavailableError), naming_outages():
            connection.exec_driver_sql(f"VACUUM FULL {table}")
            return True
    finally:
        timer.cancel()
    connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {table}")
    return False
