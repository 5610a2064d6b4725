"""Whether an answer could be stored now. Only storing something tells."""

import os
import time
import uuid
from datetime import UTC, datetime

from sqlalchemy import delete, select

from app.store import receipts, results, tables
from app.store.database import Database
from app.store.outages import Outage
from app.store.receipts import Claim, Reply

_OWNER = "readiness probe"  # no key's name has a space
_BYTES = 2**12
_BYTES_IF_FULL = 2**20  # a full disk may still have room in a page or a log
_FULL_SECONDS = 60


def check_readiness(database: Database) -> None:
    """Raises `DatabaseUnavailableError`."""
    was_full = database.last_outage is not None and database.last_outage.outage in (Outage.FULL, Outage.DISK)
    size = _BYTES_IF_FULL if was_full and time.monotonic() - database.last_outage_at < _FULL_SECONDS else _BYTES
    key, filler = uuid.uuid4().hex, os.urandom(size // 2).hex()  # random, or Postgres would compress it
    with database.write() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA shrink_memory")  # read the file itself, not its cached pages
        for table in tables.markets, tables.jobs:
            connection.execute(select(table.c.id).order_by(table.c.created_at.desc()).limit(1))
        results.add(connection, results.Result(key, "", datetime.now(UTC), "", None, None, "", ""), ())
        connection.execute(delete(tables.results).where(tables.results.c.id == key))
        receipts.add(connection, Claim(_OWNER, key, ""), Reply(filler))  # kept for a moment, where nobody sees it
    with database.write() as connection:
        column = tables.receipts.c
        connection.execute(delete(tables.receipts).where(column.key_name == _OWNER, column.idempotency_key == key))
