"""What a database cannot do, found at start."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, inspect, text

from app.store import tables
from pricing.errors import PricingError

_SQLITE_FOR_JOBS = (3, 35)  # DBOS uses RETURNING
_OURS_ALONE = {"baskets", "receipts", "shards"}  # in every version


def refuse_foreign_tables(connection: Connection) -> None:
    names = set(inspect(connection).get_table_names())
    taken = names & set(tables.metadata.tables)
    if "alembic_version" in names and _value(connection, "SELECT count(*) FROM alembic_version"):
        taken.add("alembic_version")
    if taken and not names >= _OURS_ALONE:
        message = f"The database has another application's migrations or tables ({', '.join(sorted(taken))})"
        remedy = "give tranchery a database or a schema of its own in TRANCHERY_DATABASE_URL."
        raise PricingError("invalid_setting", f"{message}; {remedy}")


def queue_schema(connection: Connection) -> str:
    """Where DBOS keeps its tables. It ignores the search path, so deployments would otherwise share their queues."""
    own = "public" if connection.dialect.name == "sqlite" else _value(connection, "SELECT current_schema()")
    return "dbos" if own == "public" else str(own)


def why_no_jobs(connection: Connection) -> str | None:
    if connection.dialect.name == "sqlite":
        if sqlite3.sqlite_version_info >= _SQLITE_FOR_JOBS:
            return None
        return f"Jobs need SQLite 3.35 or later, and this is {sqlite3.sqlite_version}; upgrade it, or use Postgres."
    schema = queue_schema(connection)
    query = """
        SELECT coalesce(
            (SELECT has_schema_privilege(oid, 'USAGE') AND (
                has_schema_privilege(oid, 'CREATE')
                OR EXISTS (SELECT FROM pg_class WHERE relnamespace = pg_namespace.oid AND relname = 'workflow_status')
            ) FROM pg_namespace WHERE nspname = :schema),
            has_database_privilege(current_database(), 'CREATE'))"""
    if _value(connection, query, schema=schema):
        return None
    return f"Jobs need the schema {schema}, which the database's role may not create or use; create it for that role."


def shortcomings(connection: Connection) -> Iterator[str]:
    """One line for each thing that will not work, or not as the operator may expect."""
    if reason := why_no_jobs(connection):
        yield reason
    if connection.dialect.name == "sqlite":
        return
    url = connection.engine.url
    if not (url.database or "dbname" in url.query):
        name = _value(connection, "SELECT current_database()")
        yield f"TRANCHERY_DATABASE_URL names no database, so the role's default is used: {name}."
    if (encoding := _value(connection, "SHOW server_encoding")) != "UTF8":
        yield f"The database's encoding is {encoding}, not UTF8, so text that it cannot hold will be refused."


def _value(connection: Connection, query: str, **values: Any) -> Any:
    return connection.scalar(text(query), values)
