"""What a request holds inline, at any depth: markets, baskets, books and other calculations."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ForwardRef, TypeVar, get_args, get_origin

from pydantic import BaseModel

from schemas.basket import Basket
from schemas.books import Book, DerivedBook
from schemas.calculation import CalculationRequest
from schemas.derived_market import DerivedMarket
from schemas.desk.var import LabelledHistory
from schemas.market import Market

Model = TypeVar("Model", bound=BaseModel)
Inline = Market | DerivedMarket | Basket | Book | DerivedBook | LabelledHistory
Identify = Callable[[Inline, str], str | list[str] | Inline]  # from a document and its path


def with_ids(request: Model, identify: Identify, path: str = "") -> Model:
    """`request`, with what `identify` gives in place of each inline document and each label of markets."""
    changes = {}
    for name, takes_id in _fields(type(request)):
        value = getattr(request, name)
        if (replaced := _replace(value, takes_id, identify, f"{path}.{name}" if path else name)) is not value:
            changes[name] = replaced
    return request.model_copy(update=changes) if changes else request


def inline_requests(node: Any, path: str = "") -> Iterator[tuple[str, CalculationRequest]]:
    """The calculations inside a request, such as a model's calibration, each with its path."""
    if isinstance(node, BaseModel) and not isinstance(node, Inline):
        if path and isinstance(node, CalculationRequest):
            yield path, node
        for name, _ in _fields(type(node)):
            yield from inline_requests(getattr(node, name), f"{path}.{name}" if path else name)
    elif isinstance(node, list | tuple):
        for position, item in enumerate(node):
            yield from inline_requests(item, f"{path}[{position}]")
    elif isinstance(node, dict):
        for key, item in node.items():
            yield from inline_requests(item, f"{path}.{key}")


def _replace(value: Any, takes_id: bool, identify: Identify, path: str) -> Any:
    if isinstance(value, Inline):
        return identify(value, path) if takes_id else value
    if isinstance(value, BaseModel):
        return with_ids(value, identify, path)
    if isinstance(value, list | tuple):
        items = [_replace(item, takes_id, identify, f"{path}[{place}]") for place, item in enumerate(value)]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(items)
    if isinstance(value, dict):
        members = {key: _replace(item, takes_id, identify, f"{path}.{key}") for key, item in value.items()}
        return value if all(members[key] is item for key, item in value.items()) else members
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
