"""Engines that never wait long, unless they are `patient`. The waits of one request add up to under ten seconds."""

import sqlite3
import time
from typing import Any, cast

import psycopg
from psycopg.abc import PQGen
from psycopg.pq import TransactionStatus
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from pricing.errors import PricingError

TURN_SECONDS = 3  # for a connection of the pool, or for this process's turn to write to SQLite
PATIENT_SECONDS = 600
_GREETING_SECONDS = 3  # for a new connection, or for the first word of an idle one
_IDLE_SECONDS = 5  # after which Postgres ends the transaction of a frozen process, and so frees its rows
_LOCK_SECONDS = 6  # longer, so that a caller who waits for such a row gets it
_EAGER_SECONDS, _RETRY_SECONDS = 0.1, 0.0003  # for how long SQLite's lock is tried often, and how often
_SILENT_SECONDS = 6.5


def checked_url(address: str) -> URL:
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


def postgres_engine(url: URL, *, patient: bool = False, connections: int = 20) -> Engine:
    """It keeps nothing in a session, since PgBouncer in transaction mode gives each transaction another."""
    defaults = {"connect_timeout": _GREETING_SECONDS, "tcp_user_timeout": 10_000, "client_encoding": "utf8"}
    options = {name: value for name, value in defaults.items() if name not in url.query} | {"prepare_threshold": None}
    pool = {"pool_size": connections // 2, "max_overflow": connections // 2, "pool_timeout": TURN_SECONDS}
    engine = create_engine(url, pool_pre_ping=True, connect_args=options, **pool)
    if patient:
        return engine
    limits = {"lock_timeout": _LOCK_SECONDS, "idle_in_transaction_session_timeout": _IDLE_SECONDS}
    given = str(url.query.get("options", "")).replace("-", "_")
    settings = "; ".join(f"SET LOCAL {name} = '{seconds}s'" for name, seconds in limits.items() if name not in given)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: Any, keywords: Any) -> _ImpatientConnection:
        connection = _ImpatientConnection.connect(*arguments, **keywords)
        if "lock_timeout" in given or "statement_timeout" in given:
            connection.silent_seconds = max(_SILENT_SECONDS, _longest_wait(connection) + 0.5)
        return connection

    @event.listens_for(engine, "begin")
    def limit(connection: Connection) -> None:
        if settings and connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
            try:
                connection.connection.cursor().execute(settings)
            except psycopg.Error as error:
                connection.invalidate(error)
                raise exc.OperationalError(settings, None, error, connection_invalidated=True) from error

    return engine


class _ImpatientConnection(psycopg.Connection[Any]):
    """A frozen server still acknowledges packets, and enforces none of its own timeouts. Only its silence tells."""

    silent_seconds = _SILENT_SECONDS

    def wait(self, gen: PQGen[Any], *arguments: Any, **keywords: Any) -> Any:
        idle = self.pgconn.transaction_status == TransactionStatus.IDLE
        steps = _until_silent(gen, _GREETING_SECONDS if idle else self.silent_seconds)
        try:
            return super().wait(steps, *arguments, **keywords)
        except TimeoutError:
            self.pgconn.finish()
            raise psycopg.OperationalError("the server does not answer") from None


def _until_silent(steps: PQGen[Any], seconds: float) -> PQGen[Any]:
    """psycopg resumes `steps` ten times a second, whether the socket is ready or not."""
    heard = time.monotonic()
    try:
        wanted = next(steps)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() - heard > seconds:
                raise TimeoutError
            wanted = steps.send(ready)
    except StopIteration as end:
        return end.value


def _longest_wait(connection: psycopg.Connection[Any]) -> float:
    """That the URL's own options allow a statement."""
    query = "SELECT max(setting::int) FROM pg_settings WHERE name IN ('lock_timeout', 'statement_timeout')"
    with connection.transaction():
        return float(connection.execute(query).fetchall()[0][0] / 1000)


def sqlite_engine(url: URL, *, patient: bool = False) -> Engine:
    options: dict[str, Any] = {"isolation_level": None, "check_same_thread": False}
    if "timeout" not in url.query:
        options["timeout"] = PATIENT_SECONDS if patient else _LOCK_SECONDS
    engine = create_engine(url, pool_size=10, max_overflow=-1, pool_use_lifo=True, connect_args=options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        deadline = time.monotonic() + options.get("timeout", _LOCK_SECONDS)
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


def lock_sqlite(connection: Connection) -> None:
    """Begin a write with the lock held: the driver's own deferred transactions lose updates between processes."""
    connection.begin()
    if not _locked_soon(cast(sqlite3.Connection, connection.connection.driver_connection)):
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # waits as usual, or names the fault


def _locked_soon(driver: sqlite3.Connection) -> bool:
    """SQLite's own wait sleeps ever longer, up to 100 ms, which leaves a second server process idle."""
    (wait_ms,) = driver.execute("PRAGMA busy_timeout").fetchone()
    deadline = time.monotonic() + min(_EAGER_SECONDS, wait_ms / 1000)
    driver.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                driver.execute("BEGIN IMMEDIATE")
                return True
            except sqlite3.Error as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    return False
                time.sleep(_RETRY_SECONDS)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {wait_ms}")
