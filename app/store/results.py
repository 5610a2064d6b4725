"""Results, and what each one needs in order to be replayed."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Self

from sqlalchemy import Connection, bindparam, insert, select

from app.problems import not_found
from app.store import queries, tables
from schemas.calculation import Envelope

_INSERT = insert(tables.results)
_HOLD = {
    prefix: (what, select(column).where(column.in_(bindparam("ids"))).with_for_update(read=True, key_share=True))
    for prefix, what, column in [("mkt_", "market", tables.markets.c.id), ("bsk_", "basket", tables.baskets.c.id)]
}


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
    _hold_documents(connection, needs)
    connection.execute(_INSERT, vars(result))
    if rows := [{"owner_id": result.id, "needed_id": needed} for needed in needs if needed != result.market_id]:
        connection.execute(insert(tables.dependencies), rows)


def _hold_documents(connection: Connection, needs: Collection[str]) -> None:
    """Against a pruning, which may also have removed one while the answer was calculated."""
    for prefix, (what, statement) in _HOLD.items():
        if wanted := {each for each in needs if each.startswith(prefix)}:
            for gone in wanted.difference(connection.scalars(statement, {"ids": list(wanted)})):
                raise not_found(what, gone, what)


def fetch(connection: Connection, identifier: str, field: str = "id") -> Result:
    row = queries.fetch(connection, tables.results, identifier, [column.name for column in fields(Result)], field)
    return Result(**row._asdict())
