"""A book's marks, kept beside the results that gave them, so that a history reads no whole answer."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, insert, select

from app.store.tables import marks, trade_marks
from schemas.desk.marks import Mark, MarkQuery, MarksAnswer, PastMark


def add(connection: Connection, result_id: str, created_at: datetime, answer: MarksAnswer) -> None:
    row = {name: getattr(answer, name) for name in ("book_name", "book_id", "valuation_date", "currency")}
    row |= {"result_id": result_id, "created_at": created_at, "pv": answer.total.pv, "left_out": answer.total.left_out}
    connection.execute(insert(marks), row)
    priced = (each for each in answer.trades if isinstance(each, Mark))
    if rows := [{"result_id": result_id, "trade_id": each.id, "pv": each.pv} for each in priced]:
        connection.execute(insert(trade_marks), rows)


def history(connection: Connection, query: MarkQuery) -> list[PastMark]:
    """The latest mark of each date; for a trade, the latest that priced it."""
    statement = select(marks).where(
        marks.c.book_name == query.book, marks.c.valuation_date.between(query.first or date.min, query.last or date.max)
    )
    if query.trade is not None:
        statement = statement.join(trade_marks).where(trade_marks.c.trade_id == query.trade)
        statement = statement.add_columns(trade_marks.c.pv.label("trade_pv"))
    latest: dict[date, dict[str, Any]] = {}
    for row in connection.execute(statement.order_by(marks.c.valuation_date, marks.c.created_at, marks.c.result_id)):
        own = {} if query.trade is None else {"pv": row.trade_pv, "left_out": 0}
        latest[row.valuation_date] = {name: getattr(row, name) for name in PastMark.model_fields} | own
    return [PastMark(**each) for each in latest.values()]


def latest(connection: Connection, book_name: str) -> Row[Any] | None:
    """The last mark of the latest date."""
    order = marks.c.valuation_date.desc(), marks.c.created_at.desc(), marks.c.result_id.desc()
    return connection.execute(select(marks).where(marks.c.book_name == book_name).order_by(*order).limit(1)).first()
