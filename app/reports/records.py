"""Looking through a request or an answer quickly, by passing over the fields that hold only single values."""

from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from pricing.numerics.checkpoints import checkpoint

Expand = Callable[[str, Any], Any]  # from a field's name and value to what stands in its place


@cache
def nested_fields(schema: type[BaseModel]) -> tuple[str, ...]:
    """Those that may hold a record, a list or a mapping."""
    return tuple(name for name, field in schema.model_fields.items() if _nests(field.annotation))


def _nests(annotation: Any) -> bool:
    kind = get_origin(annotation) or annotation
    if kind is Any or (isinstance(kind, type) and issubclass(kind, BaseModel | list | dict)):
        return True
    return any(map(_nests, get_args(annotation)))


def shape_of(value: Any, expand: Expand) -> Hashable:
    """The same for two values that would fill the same tables."""
    if isinstance(value, BaseModel):
        values = vars(value)
        present = [name for name in nested_fields(type(value)) if values[name]]
        return type(value), *((name, shape_of(expand(name, values[name]), expand)) for name in present)
    if isinstance(value, dict):
        return frozenset(shape_of(item, expand) for item in value.values())
    if not isinstance(value, list):
        return None
    kinds = frozenset(map(type, value))
    records = [kind for kind in kinds if issubclass(kind, BaseModel)]
    if list in kinds or any(map(nested_fields, records)):
        return frozenset(shape_of(item, expand) for item in value)
    return kinds, 0 if records else len(value)


def records_in(record: BaseModel, around: tuple[BaseModel, ...] = ()) -> Iterator[tuple[BaseModel, ...]]:
    """Every record within this one, each followed by those around it, innermost first."""
    checkpoint()
    yield (chain := (record, *around))
    for name in nested_fields(type(record)):
        value = getattr(record, name)
        for item in value if isinstance(value, list) else value.values() if isinstance(value, dict) else [value]:
            if isinstance(item, BaseModel):
                yield from records_in(item, chain)
