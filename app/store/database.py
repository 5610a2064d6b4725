"""Connections and transactions, on SQLite or Postgres."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sqlalchemy import Connection, Executable, Table, text
from sqlalchemy.dialects import postgresql, sqlite

from app.store.engines import PATIENT_SECONDS, TURN_SECONDS, checked_url, lock_sqlite, postgres_engine, sqlite_engine
from app.store.outages import DatabaseUnavailableError, Outage, naming_outages

MIGRATION_LOCK = 0x7472616E  # any number that other users of the database are unlikely to lock


class Database:
    """A `patient` one waits for locks and slow statements, as a migration or a pruning must."""

    def __init__(self, url: str, *, patient: bool = False) -> None:
        self.url = checked_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = (sqlite_engine if self.is_sqlite else postgres_engine)(self.url, patient=patient)
        self.last_outage: DatabaseUnavailableError | None = None
        self.last_outage_at = -1.0
        # SQLite's writers wait by sleeping and retrying; on a lock, those of one process are woken at once.
        self._writer, self._turn_seconds = threading.Lock(), PATIENT_SECONDS if patient else TURN_SECONDS

    def __str__(self) -> str:
        """Its URL without a password, which the query may hold too."""
        return self.url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        try:
            with naming_outages(), self.engine.connect() as connection:
                yield connection
        except DatabaseUnavailableError as error:
            self.last_outage, self.last_outage_at = DatabaseUnavailableError(str(error), error.outage), time.monotonic()
            raise

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, which is on disk when the block ends."""
        with self._turn(), self.read() as connection:
            if self.is_sqlite:
                lock_sqlite(connection)
            yield connection
            connection.commit()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if self.is_sqlite and not self._writer.acquire(timeout=self._turn_seconds):
            raise DatabaseUnavailableError("an earlier write is still waiting", Outage.LOCKED)
        try:
            yield
        finally:
            if self.is_sqlite:
                self._writer.release()

    def migrate(self) -> None:
        """Bring the tables up to date. Several processes may do so at once."""
        from alembic import command
        from alembic.config import Config
        from alembic.migration import MigrationContext
        from alembic.script import ScriptDirectory

        config = Config()
        config.set_main_option("script_location", "migrations:")
        with self.read() as connection:  # no lock is needed to find that there is nothing to do
            applied = MigrationContext.configure(connection).get_current_heads()
        if applied == (ScriptDirectory.from_config(config).get_current_head(),):
            return
        patient = Database(self.url.render_as_string(hide_password=False), patient=True)
        try:
            with patient.write() as connection:
                if not self.is_sqlite:
                    connection.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": MIGRATION_LOCK})
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        finally:
            patient.close()

    def close(self) -> None:
        self.engine.dispose()


def insert_new(connection: Connection, table: Table, **values: Any) -> bool:
    """Insert a row unless its key is taken, and say whether it was new."""
    return connection.execute(_insert_unless_taken(connection.dialect.name, table), values).rowcount == 1


@cache
def _insert_unless_taken(dialect: str, table: Table) -> Executable:
    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    return insert.on_conflict_do_nothing().execution_options(preserve_rowcount=True)  # RETURNING needs SQLite 3.35
