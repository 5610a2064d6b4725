"""Markets and baskets. Both are immutable, and named by their content."""

import hashlib
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection

from app.store import tables
from app.store.database import insert_new
from schemas.basket import Basket
from schemas.market import RATE_CONVENTIONS, Market

Document = Market | Basket


def id_of(document: Document) -> str:
    """Defaults are left out, so that an id survives the addition of optional fields."""
    content = document.model_dump_json(exclude_defaults=True, by_alias=True)
    if isinstance(document, Market) and document.currency:  # there, a convention left out is not the default
        curves = (document.discount, *(each.discount for each in document.currencies.values()))
        content += str([sorted(curve.model_fields_set & RATE_CONVENTIONS) for curve in curves])
    return ("mkt_" if isinstance(document, Market) else "bsk_") + hashlib.sha256(content.encode()).hexdigest()[:32]


def add(connection: Connection, identifier: str, document: Document) -> bool:
    """Store the document as it was sent, and say whether it was new."""
    row: dict[str, Any] = {"id": identifier, "created_at": datetime.now(UTC)}
    row["document"] = document.model_dump_json(exclude_unset=True, by_alias=True)
    if isinstance(document, Basket):
        return insert_new(connection, tables.baskets, **row)
    row.update(valuation_date=document.valuation_date, label=document.label, credit_count=len(document.credits))
    return insert_new(connection, tables.markets, **row)
