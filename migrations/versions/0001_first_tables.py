"""Markets, baskets, results and jobs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _key(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True)


def _create_listed(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(name, _key("id"), _required("created_at", sa.DateTime), *columns)
    op.create_index(f"{name}_by_time", name, ["created_at", "id"])


def upgrade() -> None:
    _create_listed(
        "markets",
        _required("valuation_date", sa.Date),
        sa.Column("label", sa.Text),
        _required("credit_count", sa.Integer),
        _required("document"),
    )
    _create_listed("baskets", _required("document"))
    _create_listed(
        "results",
        _required("kind"),
        _required("version"),
        sa.Column("market_id", sa.Text),
        sa.Column("key_name", sa.Text),
        _required("request"),
        _required("answer"),
    )
    op.create_index("results_by_market", "results", ["market_id", "created_at"])
    op.create_table("dependencies", _key("owner_id"), _key("needed_id"))
    op.create_table(
        "receipts",
        _key("key_name"),
        _key("idempotency_key"),
        _required("created_at", sa.DateTime),
        _required("fingerprint"),
        _required("status", sa.Integer),
        sa.Column("location", sa.Text),
        _required("body"),
    )
    _create_listed(
        "jobs",
        _required("kind"),
        _required("status"),
        _required("progress", sa.Float),
        sa.Column("key_name", sa.Text),
        sa.Column("estimated_seconds", sa.Float),
        _required("request"),
        sa.Column("started_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("result_id", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_table(
        "shards",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        _key("stage", sa.Integer),
        _key("number", sa.Integer),
        _required("version"),
        _required("content", sa.LargeBinary),
    )
    op.create_table("workers", _key("id"), _required("seen_at", sa.Float))
