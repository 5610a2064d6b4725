"""Books, and the marks of each."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _required(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _result(parent: str) -> sa.Column[Any]:
    return sa.Column("result_id", sa.Text, sa.ForeignKey(parent, ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "books",
        sa.Column("id", sa.Text, primary_key=True),
        _required("created_at", sa.DateTime),
        _required("name"),
        _required("trade_count", sa.Integer),
        _required("document"),
    )
    op.create_index("books_by_time", "books", ["created_at", "id"])
    op.create_table(
        "marks",
        _result("results.id"),
        _required("created_at", sa.DateTime),
        _required("book_name"),
        _required("book_id"),
        _required("valuation_date", sa.Date),
        sa.Column("currency", sa.Text),
        _required("pv", sa.Float),
        _required("left_out", sa.Integer),
    )
    op.create_index("marks_by_book", "marks", ["book_name", "valuation_date"])
    op.create_table(
        "trade_marks",
        _result("marks.result_id"),
        sa.Column("trade_id", sa.Text, primary_key=True),
        _required("pv", sa.Float),
    )
    op.create_index("markets_by_label", "markets", ["label", "valuation_date"])
