"""A calculation is declared once. Its route, storage, replay and jobs all follow from the declaration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from app.examples.example import Example
from app.resolve.context import Context
from schemas.base import Schema
from schemas.calculation import CalculationRequest

Request = TypeVar("Request", bound=CalculationRequest)
Answer = TypeVar("Answer", bound=Schema)
Given = TypeVar("Given", bound=Context)


@dataclass(frozen=True)
class Calculation(Generic[Request, Answer, Given]):
    """List one in `app.calculations.registry`, and the service offers it."""

    kind: str  # stored with each result, such as "tranche_price"; also the operation's id
    path: str
    summary: str
    request: type[Request]
    answer: type[Answer]  # its own fields; the service adds id, kind, created_at, version, market_id and warnings
    run: Callable[[Request, Given], Answer]  # a pure function of the request; its docstring describes the route
    examples: Callable[[], Mapping[str, Example]] = field(default=dict)
    cost: Callable[[Request, Given], float] | None = None  # rough seconds on one core; None is always quick
    direct_limit_factor: Callable[[Request, Given], float] | None = (
        None  # multiplies the limit on a direct answer's cost
    )
