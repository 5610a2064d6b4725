"""Fetching one row and listing many, the same for every table."""

import base64
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, and_, or_, select

from app.problems import not_found
from pricing.errors import PricingError
from schemas.listing import PageQuery

_ID = re.compile(r"[a-z]{3}_[0-9a-f]{32}")


def fetch(connection: Connection, table: Table, identifier: str, columns: Iterable[str], field: str = "id") -> Row[Any]:
    row = None
    if _ID.fullmatch(identifier):  # Postgres would refuse a NUL
        row = connection.execute(select(*(table.c[name] for name in columns)).where(table.c.id == identifier)).first()
    if row is None:
        raise not_found(table.name.removesuffix("s"), identifier, field)
    return row


def page(
    connection: Connection, table: Table, query: PageQuery, columns: Iterable[str], *conditions: ColumnElement[bool]
) -> dict[str, Any]:
    """`items` and `next_cursor`. Each field that `query` adds to `PageQuery` filters on the column of its name."""
    created_at, identifier = table.c.created_at, table.c.id
    statement = select(*(table.c[name] for name in columns)).order_by(created_at.desc(), identifier.desc())
    statement = statement.where(*conditions)
    for name, value in query:
        if name not in PageQuery.model_fields and value is not None:
            statement = statement.where(table.c[name] == value)
    if query.created_after:
        statement = statement.where(created_at >= query.created_after)
    if query.created_before:
        statement = statement.where(created_at < query.created_before)
    if query.cursor:
        moment, last = _read_cursor(query.cursor)
        statement = statement.where(and_(created_at <= moment, or_(created_at < moment, identifier < last)))
    rows = connection.execute(statement.limit(query.limit + 1)).all()
    items, cursor = rows[: query.limit], None
    if len(rows) > query.limit:
        place = f"{items[-1].created_at:%Y-%m-%dT%H:%M:%S.%f} {items[-1].id}"
        cursor = base64.urlsafe_b64encode(place.encode()).decode().rstrip("=")
    return {"items": [row._asdict() for row in items], "next_cursor": cursor}


def _read_cursor(cursor: str) -> tuple[datetime, str]:
    try:
        moment, last = base64.urlsafe_b64decode(cursor + "==").decode().split(" ")
        if _ID.fullmatch(last):
            return datetime.strptime(moment, "%Y-%m-%dT%H:%M:%S.%f"), last
    except ValueError:
        pass
    raise PricingError("invalid_request", "The cursor is not the next_cursor of an earlier page.", "cursor")
