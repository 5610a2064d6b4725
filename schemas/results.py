"""Stored results, and what replaying one finds."""

from datetime import datetime

from pydantic import ConfigDict, JsonValue

from schemas.base import Name, Schema
from schemas.calculation import Envelope
from schemas.listing import Page, PageQuery


class ResultQuery(PageQuery):
    kind: Name | None = None
    """Only results of this calculation, such as `tranche_price`."""
    market_id: Name | None = None
    """Only results on this market."""
    key_name: Name | None = None
    """Only results asked for with the API key of this name."""


class ResultSummary(Schema):
    id: str
    """The result's id, by which it can be fetched and replayed."""
    kind: str
    """Which calculation it is."""
    created_at: datetime
    """When it was calculated, in UTC."""
    version: str
    """The version of the service that calculated it."""
    market_id: str | None
    """The id of the market used, if any."""
    key_name: str | None
    """The name of the API key that asked for it. Null if the service runs without keys."""


class ResultPage(Page[ResultSummary]):
    """A page of results."""


class StoredAnswer(Envelope):
    """An answer as first given. Its other fields are those of its `kind`."""

    model_config = ConfigDict(extra="allow")


class Difference(Schema):
    """One figure that came out differently."""

    field: str
    """The figure's path in the answer."""
    stored: JsonValue
    """The value first given."""
    replayed: JsonValue
    """The value that the replay gave."""
    within_error: bool
    """Whether the two agree within the numerical error."""


class Replay(Schema):
    """A stored request calculated again, and compared with its stored answer."""

    result_id: str
    """The id of the result that was replayed."""
    identical: bool
    """Whether every stored figure came out the same, bit for bit."""
    within_error: bool
    """Whether every figure agrees within its numerical error, as it should on another version or processor."""
    stored_version: str
    """The version that gave the stored answer."""
    version: str
    """The version that replayed it."""
    difference_count: int
    """How many figures differ."""
    differences: list[Difference]
    """Up to a hundred of the figures that differ. Those that differ by more than their numerical error come first."""
