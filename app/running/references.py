"""What a request holds inline, at any depth: markets, baskets and other calculations."""

from collections.abc import Iterator
from functools import cache
from typing import Any, ForwardRef, TypeVar, get_args, get_origin

from pydantic import BaseModel

from app.store.documents import Document, id_of
from schemas.basket import Basket
from schemas.calculation import CalculationRequest
from schemas.market import Market

Model = TypeVar("Model", bound=BaseModel)


def with_ids(request: Model, inline: dict[str, Document]) -> Model:
    """`request` with an id in place of each inline market and basket. These are put in `inline`."""
    changes = {}
    for name, takes_id in _fields(type(request)):
        value = getattr(request, name)
        if (replaced := _replace(value, takes_id, inline)) is not value:
            changes[name] = replaced
    return request.model_copy(update=changes) if changes else request


def inline_requests(node: Any, path: str = "") -> Iterator[tuple[str, CalculationRequest]]:
    """The calculations inside a request, such as a model's calibration, each with its path."""
    if isinstance(node, BaseModel) and not isinstance(node, Market | Basket):
        if path and isinstance(node, CalculationRequest):
            yield path, node
        for name, _ in _fields(type(node)):
            yield from inline_requests(getattr(node, name), f"{path}.{name}" if path else name)
    elif isinstance(node, list | tuple):
        for position, item in enumerate(node):
            yield from inline_requests(item, f"{path}[{position}]")


def _replace(value: Any, takes_id: bool, inline: dict[str, Document]) -> Any:
    if isinstance(value, Market | Basket):
        if not takes_id:
            return value
        inline[identifier := id_of(value)] = value
        return identifier
    if isinstance(value, BaseModel):
        return with_ids(value, inline)
    if isinstance(value, list | tuple):
        items = [_replace(item, takes_id, inline) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(items)
    if isinstance(value, dict):
        return {key: _replace(item, takes_id, inline) for key, item in value.items()}
    return value


@cache
def _fields(model: type[BaseModel]) -> tuple[tuple[str, bool], ...]:
    """The fields that can hold an object, and whether each also takes an id."""
    leaves = {name: list(_leaves(field.annotation)) for name, field in model.model_fields.items()}
    return tuple((name, str in found) for name, found in leaves.items() if any(map(_may_be_object, found)))


def _may_be_object(leaf: Any) -> bool:
    return leaf is Any or isinstance(leaf, ForwardRef) or (isinstance(leaf, type) and issubclass(leaf, BaseModel))


def _leaves(annotation: Any) -> Iterator[Any]:
    arguments = get_args(annotation)
    if not arguments:
        yield annotation
    for argument in arguments[1:] if get_origin(annotation) is dict else arguments:
        yield from _leaves(argument)
