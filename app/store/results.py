"""Results, and what each one needs in order to be replayed."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime

from sqlalchemy import Connection, insert

from app.store import queries, tables

_INSERT = insert(tables.results)


@dataclass(frozen=True)
class Result:
    id: str
    kind: str
    created_at: datetime
    version: str
    market_id: str | None
    key_name: str | None
    request: str  # JSON, with defaults resolved and with ids for inline markets and baskets
    answer: str  # JSON, exactly as first sent


def add(connection: Connection, result: Result, needs: Collection[str]) -> None:
    connection.execute(_INSERT, vars(result))
    add_dependencies(connection, result.id, set(needs) - {result.market_id or ""})


def add_dependencies(connection: Connection, owner_id: str, needs: Collection[str]) -> None:
    if needs:
        connection.execute(insert(tables.dependencies), [{"owner_id": owner_id, "needed_id": n} for n in needs])


def fetch(connection: Connection, identifier: str, field: str = "id") -> Result:
    row = queries.fetch(connection, tables.results, identifier, [column.name for column in fields(Result)], field)
    return Result(**row._asdict())
