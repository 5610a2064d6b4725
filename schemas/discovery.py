"""Unions that are found by being there, so that adding a model edits no list."""

import importlib
import pkgutil
from typing import Annotated, Any, Union

from pydantic import Field

from schemas.base import Schema


def union_of(package: str, base: type[Schema]) -> Any:
    """The union, told apart by `type`, of every subclass of `base` in `package` that has such a field."""
    names = sorted(module.name for module in pkgutil.iter_modules(importlib.import_module(package).__path__))
    members = [
        value
        for module in (importlib.import_module(f"{package}.{name}") for name in names)
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, base) and value.__module__ == module.__name__
        if "type" in value.model_fields
    ]
    return Annotated[Union[tuple(members)], Field(discriminator="type")]  # noqa: UP007  # no `|` over a sequence
