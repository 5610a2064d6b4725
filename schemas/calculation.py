"""What every calculation's request and answer have in common."""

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
