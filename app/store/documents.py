"""Markets, baskets and books. All are immutable, and named by their content."""

import hashlib
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, select

from app.store import tables
from app.store.database import insert_new
from schemas.basket import Basket
from schemas.books import Book
from schemas.desk.var import LabelledHistory
from schemas.market import RATE_CONVENTIONS, Market

Document = Market | Basket | Book


def id_of(document: Document) -> str:
    """Defaults are left out, so that an id survives the addition of optional fields."""
    content = document.model_dump_json(exclude_defaults=True, by_alias=True)
    if isinstance(document, Market) and document.currency:  # there, a convention left out is not the default
        curves = (document.discount, *(each.discount for each in document.currencies.values()))
        content += str([sorted(curve.model_fields_set & RATE_CONVENTIONS) for curve in curves])
    prefix = "mkt_" if isinstance(document, Market) else "bsk_" if isinstance(document, Basket) else "bok_"
    return prefix + hashlib.sha256(content.encode()).hexdigest()[:32]


def add(connection: Connection, identifier: str, document: Document) -> bool:
    """Store the document as it was sent, and say whether it was new."""
    row: dict[str, Any] = {"id": identifier, "created_at": datetime.now(UTC)}
    row["document"] = document.model_dump_json(exclude_unset=True, by_alias=True)
    if isinstance(document, Basket):
        return insert_new(connection, tables.baskets, **row)
    if isinstance(document, Book):
        return insert_new(connection, tables.books, **row, name=document.name, trade_count=len(document.trades))
    row.update(valuation_date=document.valuation_date, label=document.label, credit_count=len(document.credits))
    return insert_new(connection, tables.markets, **row)


def labelled_markets(connection: Connection, history: LabelledHistory) -> list[str]:
    """By date. Of several on one date, the last one stored."""
    column = tables.markets.c
    statement = select(column.valuation_date, column.id).where(
        column.label == history.label,
        column.valuation_date.between(history.first or date.min, history.last or date.max),
    )
    rows = connection.execute(statement.order_by(column.valuation_date, column.created_at, column.id))
    return list({row.valuation_date: row.id for row in rows}.values())
