"""What every calculation's request and answer have in common."""

from datetime import datetime

from pydantic import Field

from schemas.base import Flag, Schema


class CalculationRequest(Schema):
    store: Flag = True
    """Keep the request and its answer, so that both can be fetched and replayed."""


class AnswerWarning(Schema):
    """A caveat about an answer."""

    code: str
    """A short identifier for programs to test. It does not change between versions."""
    message: str
    """What happened, and what to do about it."""


class Links(Schema):
    """Where a stored answer can be looked at. Each is a path on this service."""

    report: str
    """A printable HTML page."""
    workbook: str
    """An xlsx file of every figure."""
    charts: dict[str, str]
    """Every SVG chart that this answer has, by name."""
    tables: dict[str, str] = Field(default_factory=dict)
    """Every table of the workbook as a CSV file, by name."""


class Envelope(Schema):
    """The fields that every answer has, beside its own."""

    id: str | None
    """The result's id, by which it can be fetched and replayed. Null when it was not stored."""
    kind: str
    """Which calculation this is, such as `tranche_price`."""
    created_at: datetime
    """When it was calculated, in UTC."""
    version: str
    """The version of the service that calculated it."""
    market_id: str | None
    """The id of the market used, if any."""
    warnings: list[AnswerWarning]
    """Caveats about the answer."""
    links: Links | None = None
    """Its report, workbook, charts and tables; null when it was not stored, and for a batch or a replay."""
