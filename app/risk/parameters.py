"""A model with a parameter set, or with its correlations shifted."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from pricing.errors import PricingError
from schemas.models.base import ModelSpec
from schemas.models.copulas import NamedMatrix
from schemas.scenarios import Shift

Node = TypeVar("Node")
Path = tuple[str | int, ...]

_STEP = re.compile(r"\[([0-9]{1,9})\]|([^.\[\]]+)")
_WORK_SETTINGS = ("paths", "factors", "scheme", "monitoring_per_year", "calibration")  # a cost is estimated from them


def shifted_spec(spec: ModelSpec, shifts: Sequence[Shift]) -> ModelSpec:
    try:
        for shift in shifts:
            if shift.type == "parameter":
                spec = _with(spec, parameter_path(spec, shift.parameter or ""), shift.value)
            elif shift.type == "correlation":
                spec = _with_correlations(spec, shift.value or 0.0)
    except ValidationError as error:
        first = error.errors()[0]
        where, reason = ".".join(map(str, first["loc"][:1])) or "model", first["msg"].removeprefix("Value error, ")
        raise PricingError("bad_parameter", f"the shifted {where} is out of range ({reason}); shift it less") from None
    return spec


def parameter_path(spec: ModelSpec, text: str) -> Path:
    """Such as `points[1].correlation`. It must lead to a number of the model."""
    path = tuple(int(place) if place else key for place, key in _STEP.findall(text))
    node: Any = spec
    for step in path:
        children = _children(node)
        node = children.get(step)
    if isinstance(node, bool) or not isinstance(node, int | float) or path[0] in _WORK_SETTINGS:
        numbers = [name for name, value in spec if isinstance(value, float)]
        remedy = f"use {', '.join(numbers)}" if numbers else "give the path to a number, such as points[0].correlation"
        raise PricingError("unknown_parameter", f"{text!r} is no parameter of this model; {remedy}", "parameter")
    return path


def correlations(spec: ModelSpec) -> list[float]:
    """Those that a shift of correlation moves; of loadings and matrices, the extremes. Empty if the model has none."""
    fields = dict(spec)
    if loadings := fields.get("loadings"):
        shares = [float(np.sum(np.square(row))) for row in loadings.values()]
        return [min(shares), max(shares)]
    if matrix := fields.get("correlation_matrix"):
        rows = matrix.values if isinstance(matrix, NamedMatrix) else matrix
        return [max((abs(value) for at, row in enumerate(rows) for value in row[:at]), default=0.0)]
    return [value for _, value in _correlation_fields(spec)]


def require_correlations(spec: ModelSpec) -> None:
    if not correlations(spec):
        message = f"The {spec.kind} model has no correlation to shift; set one of its own with the type `parameter`"
        raise PricingError("unsupported_by_model", message, "type")


def _correlation_fields(spec: ModelSpec) -> list[tuple[Path, float]]:
    fields = dict(spec)
    for name in ("points", "states"):
        if fields.get(name):
            return [((name, place, "correlation"), item.correlation) for place, item in enumerate(fields[name])]
    if (sectors := fields.get("sectors")) and spec.kind != "implied_copula":  # there they only compare two pools
        return [(("sectors", "intra"), sectors.intra), (("sectors", "cross"), sectors.cross)]
    if fields.get("loading") is not None:
        return [((name,), fields[name] ** 2) for name in ("loading", "crisis_loading")]
    return [] if fields.get("correlation") is None else [(("correlation",), fields["correlation"])]


def _with_correlations(spec: ModelSpec, shift: float) -> ModelSpec:
    """A loading moves so that its square does, and a matrix everywhere but on its diagonal."""
    fields = dict(spec)
    if loadings := fields.get("loadings"):
        return _with(spec, ("loadings",), {name: _loaded(row, shift) for name, row in loadings.items()})
    if matrix := fields.get("correlation_matrix"):
        named = isinstance(matrix, NamedMatrix)
        values = np.array(matrix.values if named else matrix)
        path: Path = ("correlation_matrix", "values") if named else ("correlation_matrix",)
        return _with(spec, path, (values + shift * (1.0 - np.eye(len(values)))).tolist())
    found = _correlation_fields(spec)
    for path, value in found if shift > 0 else found[::-1]:  # the larger moves first, so `cross` never passes `intra`
        moved = _loaded(value**0.5, shift) if str(path[0]).endswith("loading") else round(value + shift, 14)
        spec = _with(spec, path, moved)
    return spec


def _loaded(loadings: float | list[float], shift: float) -> float | list[float]:
    row = np.atleast_1d(np.array(loadings, dtype=np.float64))
    if (share := row @ row) + shift < 0:
        raise PricingError("bad_parameter", f"a loading's square of {share:.4g} would fall below 0; shift it less")
    moved = (row / share**0.5 if share > 0 else np.eye(row.size)[0]) * (share + shift) ** 0.5
    return moved.tolist() if isinstance(loadings, list) else float(moved[0])


def _children(node: object) -> dict[Any, Any]:
    return dict(enumerate(node)) if isinstance(node, list) else dict(node) if isinstance(node, BaseModel | dict) else {}


def _with(node: Node, path: Path, value: Any) -> Node:
    """A copy, checked again wherever it changed."""
    changed: Any = value
    if path:
        children = _children(node)
        changed = children | {path[0]: _with(children[path[0]], path[1:], value)}
        if isinstance(node, BaseModel):
            changed = type(node).model_validate(changed)
        elif isinstance(node, list):
            changed = list(changed.values())
    elif isinstance(node, int) and value == int(value):
        changed = int(value)
    result: Node = changed
    return result
