"""Creating DBOS's tables. DBOS is slow to import, so this module is imported where it is first needed."""

import time

from dbos import DBOS
from dbos._migration import ensure_dbos_schema, run_dbos_migrations, should_migrate
from sqlalchemy import Connection

from app.store.database import MIGRATION_LOCK, Database
from app.store.engines import postgres_engine

LISTEN_NOTIFY = False  # it needs a session, which PgBouncer does not keep; tasks wait for no messages


def migrate_queues(database: Database, schema: str) -> None:
    """On Postgres, `DBOS.migrate` would lock and prepare within a session, so its steps are run under our own lock."""
    if database.is_sqlite:
        return DBOS.migrate(database.url.render_as_string(hide_password=False))
    if not should_migrate(database.engine, schema, LISTEN_NOTIFY):
        return
    engine = postgres_engine(database.url, patient=True)
    try:
        with engine.connect() as lock:
            while not _try_lock(lock):
                lock.rollback()  # an index that is built concurrently waits for open transactions
                time.sleep(0.1)
            ensure_dbos_schema(engine, schema)
            run_dbos_migrations(engine, schema, LISTEN_NOTIFY)
    finally:
        engine.dispose()


def _try_lock(connection: Connection) -> bool:
    """With a bound parameter, the transaction would keep a snapshot, for which such an index waits."""
    return bool(connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({MIGRATION_LOCK + 1})").scalar())
