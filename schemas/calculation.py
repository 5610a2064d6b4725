"""What every calculation's request and answer have in common."""

from datetime import datetime

from schemas.base import Flag, Schema


class CalculationRequest(Schema):
    store: Flag = True
    """Keep the request and its answer, so that both can be fetched and replayed."""


class AnswerWarning(Schema):
    """A caveat about an answer."""

    code: str
    """Stable, for programs."""
    message: str
    """What happened, and what to do about it."""


class Envelope(Schema):
    """The fields that every answer has, beside its own."""

    id: str | None
    """Fetches and replays this answer; null when it was not stored."""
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
