"""Many different calculations as one job."""

from typing import Annotated, Any

from pydantic import Field

from schemas.base import Flag, Name, Schema
from schemas.calculation import Envelope
from schemas.problems import Problem


class BatchItem(Schema):
    id: Name | None = None
    """Your own label for this calculation, which is repeated in its outcome."""
    kind: Name
    """Which calculation to run: the operation id of its route, such as `tranche_price`."""
    request: dict[str, Any]
    """The request body that the calculation's own route takes. A fault in it fails this calculation alone."""


class BatchRequest(Schema):
    calculations: Annotated[list[BatchItem], Field(min_length=1)]
    """The calculations to run. Each is stored as a result of its own, unless its request says `"store": false`."""
    include_answers: Flag = True
    """Repeat each answer in its outcome. Turn this off for very many large answers, and fetch them by id."""


class Outcome(Schema):
    """What became of one calculation."""

    id: str | None
    """The label that the calculation was sent with, if any."""
    kind: str
    """Which calculation it is."""
    result_id: str | None = None
    """The id of its answer, if it succeeded and was stored."""
    answer: dict[str, Any] | None = None
    """The answer that the calculation's own route would have given. Null if it failed, or if it was stored and
    `include_answers` was false."""
    error: Problem | None = None
    """Why the calculation failed. Null if it succeeded."""


class BatchAnswer(Schema):
    succeeded: int
    """How many calculations have an answer."""
    failed: int
    """How many calculations failed."""
    outcomes: list[Outcome]
    """One outcome for each calculation, in the request's order."""


class BatchResult(BatchAnswer, Envelope):
    """The result of a batch's job."""
