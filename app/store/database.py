"""Connections and transactions, on SQLite or Postgres."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from sqlalchemy import URL, Connection, Engine, Executable, Table, create_engine, event, exc, make_url, text
from sqlalchemy.dialects import postgresql, sqlite

from pricing.errors import PricingError

_MIGRATION_LOCK = 0x7472616E  # any number that other users of the database are unlikely to lock
_WAIT_SECONDS = 30


class DatabaseUnavailableError(Exception):
    """Not a `PricingError`: a calculation must never take an outage for one trade's fault."""

    refusal = PricingError("database_unavailable", "The database cannot be reached; try again shortly.")


class Database:
    def __init__(self, url: str) -> None:
        self.url = _checked(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgres_engine(self.url)
        # SQLite's writers wait by sleeping and retrying; on a lock, those of one process are woken at once.
        self._writer: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            raise DatabaseUnavailableError(str(getattr(error, "orig", error))) from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, which is on disk when the block ends."""
        with self._writer, self.read() as connection:
            if self.is_sqlite:
                # The driver's own deferred transactions lose updates between processes.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def check(self) -> None:
        with self.read() as connection:
            connection.execute(text("SELECT version_num FROM alembic_version"))

    def migrate(self) -> None:
        """Bring the tables up to date. Several processes may do so at once."""
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "migrations:")
        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": _MIGRATION_LOCK})
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        self.engine.dispose()


def insert_new(connection: Connection, table: Table, **values: Any) -> bool:
    """Insert a row unless its key is taken, and say whether it was new."""
    return bool(connection.execute(_insert_unless_taken(connection.dialect.name, table), values).all())


@cache
def _insert_unless_taken(dialect: str, table: Table) -> Executable:
    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    return insert.on_conflict_do_nothing().returning(*table.primary_key)


def _checked(address: str) -> URL:
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    message = "TRANCHERY_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
    raise PricingError("invalid_setting", message)


def _postgres_engine(url: URL) -> Engine:
    options = {"connect_timeout": 3, "tcp_user_timeout": 10_000}
    return create_engine(url, pool_size=10, max_overflow=10, pool_timeout=10, pool_pre_ping=True, connect_args=options)


def _sqlite_engine(url: URL) -> Engine:
    options = {"isolation_level": None, "timeout": _WAIT_SECONDS, "check_same_thread": False}
    engine = create_engine(url, pool_size=10, max_overflow=-1, pool_use_lifo=True, connect_args=options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        deadline = time.monotonic() + _WAIT_SECONDS
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")  # ignores the busy timeout
                break
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine
