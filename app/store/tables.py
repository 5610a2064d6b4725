"""The tables as `migrations` leaves them.

Documents are text, because JSONB reorders keys and changes numbers. What is filtered on has a column.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    Column,
    Date,
    DateTime,
    Dialect,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)


class Moment(TypeDecorator[datetime]):
    """A time kept in UTC, since SQLite has no time zones."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value and value.tzinfo else value

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


metadata = MetaData()


def _listed(name: str, *columns: Column[Any] | Index) -> Table:
    identity = Column("id", Text, primary_key=True), Column("created_at", Moment, nullable=False)
    return Table(name, metadata, *identity, *columns, Index(f"{name}_by_time", "created_at", "id"))


markets = _listed(
    "markets",
    Column("valuation_date", Date, nullable=False),
    Column("label", Text),
    Column("credit_count", Integer, nullable=False),
    Column("document", Text, nullable=False),
    Index("markets_by_label", "label", "valuation_date"),
)
books = _listed(
    "books",
    Column("name", Text, nullable=False),
    Column("trade_count", Integer, nullable=False),
    Column("document", Text, nullable=False),
)
baskets = _listed("baskets", Column("document", Text, nullable=False))
results = _listed(
    "results",
    Column("kind", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("market_id", Text),
    Column("key_name", Text),
    Column("request", Text, nullable=False),
    Column("answer", Text, nullable=False),
    Index("results_by_market", "market_id", "created_at"),
)
# The results that marked a book, and each trade's value in them.
marks = Table(
    "marks",
    metadata,
    Column("result_id", Text, ForeignKey("results.id", ondelete="CASCADE"), primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("book_name", Text, nullable=False),
    Column("book_id", Text, nullable=False),
    Column("valuation_date", Date, nullable=False),
    Column("currency", Text),
    Column("pv", Float, nullable=False),
    Column("left_out", Integer, nullable=False),
    Index("marks_by_book", "book_name", "valuation_date"),
)
trade_marks = Table(
    "trade_marks",
    metadata,
    Column("result_id", Text, ForeignKey("marks.result_id", ondelete="CASCADE"), primary_key=True),
    Column("trade_id", Text, primary_key=True),
    Column("pv", Float, nullable=False),
)
# The markets, baskets, books and results that a result needs, beyond its own `market_id`.
dependencies = Table(
    "dependencies",
    metadata,
    Column("owner_id", Text, primary_key=True),
    Column("needed_id", Text, primary_key=True),
)
receipts = Table(
    "receipts",
    metadata,
    Column("key_name", Text, primary_key=True),
    Column("idempotency_key", Text, primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("status", Integer, nullable=False),
    Column("location", Text),
    Column("body", Text, nullable=False),
)
jobs = _listed(
    "jobs",
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("progress", Float, nullable=False),
    Column("key_name", Text),
    Column("estimated_seconds", Float),
    Column("request", Text, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("result_id", Text),
    Column("error", Text),
    Index("jobs_by_status", "status"),
)
# Finished parts of open jobs. `stage` counts a calculation's calls of `map_shards`.
shards = Table(
    "shards",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("stage", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("version", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("seen_at", Float, nullable=False),  # seconds since 1970
)
