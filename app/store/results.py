"""Results, and what each one needs in order to be replayed."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Self

from sqlalchemy import Connection, insert

from app.store import queries, tables
from schemas.calculation import Envelope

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

    @classmethod
    def of(cls, envelope: Envelope, key_name: str | None, request: str, answer: str) -> Self:
        assert envelope.id
        summary = envelope.id, envelope.kind, envelope.created_at, envelope.version, envelope.market_id
        return cls(*summary, key_name, request, answer)


def add(connection: Connection, result: Result, needs: Collection[str]) -> None:
    connection.execute(_INSERT, vars(result))
    if rows := [{"owner_id": result.id, "needed_id": needed} for needed in needs if needed != result.market_id]:
        connection.execute(insert(tables.dependencies), rows)


def fetch(connection: Connection, identifier: str, field: str = "id") -> Result:
    row = queries.fetch(connection, tables.results, identifier, [column.name for column in fields(Result)], field)
    return Result(**row._asdict())
