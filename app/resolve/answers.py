"""From the library's results to the schemas of an answer."""

from collections.abc import Iterable
from functools import cache
from typing import Any, TypeVar

from pricing.book.outcomes import Failure, Outcomes
from pricing.errors import PricingError
from pricing.market.indices import AdjustedIndex
from pricing.numerics.checkpoints import checkpoint
from schemas.base import Schema
from schemas.indices import AdjustmentPoint, IndexAdjustment
from schemas.trade import FailedTrade, TradeError

Wire = TypeVar("Wire", bound=Schema)
Figure = TypeVar("Figure")
_ABSENT = object()


def to_wire(schema: type[Wire], *sources: object, **given: Any) -> Wire:
    """Each field that is not `given` is read from the first source with an attribute of that name, at any depth."""
    checkpoint()
    values = dict(given)
    for name in _field_names(schema):
        for source in () if name in values else sources:
            if (value := getattr(source, name, _ABSENT)) is not _ABSENT:
                values[name] = value
                break
    return schema.model_validate(values, from_attributes=True)


def adjustment_of(index: AdjustedIndex | None) -> IndexAdjustment | None:
    if index is None or not index.is_adjusted:
        return None
    points = [AdjustmentPoint(maturity=day, hazard_multiplier=value) for day, value in index.multipliers.items()]
    return IndexAdjustment(index=index.name, points=points)


def entries(outcomes: Outcomes[Any], results: Iterable[Wire]) -> list[Wire | FailedTrade]:
    """One for each trade of the request, given one for each good trade."""
    return [_failed(entry) if isinstance(entry, Failure) else entry for entry in outcomes.merge(results)]


def figures(outcomes: Outcomes[Any], values: Iterable[Figure]) -> list[Figure | None]:
    """Likewise, with None for each trade that failed."""
    return [None if isinstance(entry, Failure) else entry for entry in outcomes.merge(values)]


def trade_error(error: PricingError) -> TradeError:
    return TradeError(code=error.code, message=error.message, field=error.faults[0].field)


def _failed(failure: Failure) -> FailedTrade:
    return FailedTrade(id=failure.id, error=trade_error(failure.error))


@cache
def _field_names(schema: type[Schema]) -> tuple[str, ...]:
    return tuple(schema.model_fields)
