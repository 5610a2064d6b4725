"""A number inside a model's document, by its path."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pricing.errors import PricingError
from schemas.models.base import ModelSpec

Node = TypeVar("Node")
Spec = TypeVar("Spec", bound=ModelSpec)
Path = tuple[str | int, ...]
_STEP = re.compile(r"\[([0-9]{1,9})\]|([^.\[\]]+)")
_WORK_SETTINGS = ("paths", "factors", "scheme", "monitoring_per_year", "calibration")  # a cost is estimated from them


def with_parameters(spec: Spec, values: Sequence[tuple[str, float]]) -> Spec:
    """Each is checked against the schema as it is set."""
    try:
        for name, value in values:
            spec = with_value(spec, parameter_path(spec, name), value)
    except ValidationError as error:
        first = error.errors()[0]
        where, reason = ".".join(map(str, first["loc"][:1])) or "model", first["msg"].removeprefix("Value error, ")
        raise PricingError("bad_parameter", f"the shifted {where} is out of range ({reason}); shift it less") from None
    return spec


def path_of(text: str) -> Path:
    return tuple(int(place) if place else key for place, key in _STEP.findall(text))


def parameter_path(spec: ModelSpec, text: str) -> Path:
    """Such as `points[1].correlation`. It must lead to a number of the model."""
    if not has_parameter(spec, text):
        numbers = [name for name, value in spec if isinstance(value, float)]
        remedy = f"use {', '.join(numbers)}" if numbers else "give the path to a number, such as points[0].correlation"
        raise PricingError("unknown_parameter", f"{text!r} is no parameter of this model; {remedy}", "parameter")
    return path_of(text)


def has_parameter(spec: ModelSpec, text: str) -> bool:
    node = value_at(spec, path := path_of(text))
    return isinstance(node, int | float) and not isinstance(node, bool) and path[0] not in _WORK_SETTINGS


def value_at(node: Any, path: Path) -> Any:
    """None if there is nothing there."""
    for step in path:
        node = _children(node).get(step)
    return node


def with_value(node: Node, path: Path, value: Any) -> Node:
    """A copy, checked again wherever it changed."""
    changed: Any = value
    if path:
        children = _children(node)
        changed = children | {path[0]: with_value(children[path[0]], path[1:], value)}
        if isinstance(node, BaseModel):
            changed = type(node).model_validate(changed)
        elif isinstance(node, list):
            changed = list(changed.values())
    elif isinstance(node, int) and value == int(value):
        changed = int(value)
    result: Node = changed
    return result


def _children(node: object) -> dict[Any, Any]:
    return dict(enumerate(node)) if isinstance(node, list) else dict(node) if isinstance(node, BaseModel | dict) else {}
