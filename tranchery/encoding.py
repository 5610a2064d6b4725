"""Python's values as a request's JSON, or as the parts of a form."""

import json
from collections.abc import Mapping
from datetime import date, datetime, time
from os import PathLike
from pathlib import Path
from typing import Any

Part = tuple[str, tuple[str | None, bytes]]  # a field, with a file's name and content


def json_of(document: Mapping[str, Any]) -> bytes:
    """NaN is sent as it is, since the service's refusal names the field that holds it."""
    return json.dumps(document, default=_plain).encode()


def parts_of(fields: Mapping[str, Any]) -> list[Part]:
    """A path or bytes is a file, a list repeats its field, and None is left out."""
    lists = {name: value if isinstance(value, list | tuple) else [value] for name, value in fields.items()}
    return [(name, _part(name, each)) for name, values in lists.items() for each in values if each is not None]


def _part(name: str, value: Any) -> tuple[str | None, bytes]:
    if isinstance(value, PathLike):
        return Path(value).name, Path(value).read_bytes()
    if isinstance(value, bytes):
        return name, value
    plain = json.loads(json.dumps(value, default=_plain))
    return None, (plain if isinstance(plain, str) else json.dumps(plain)).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, datetime) and value.time() == time.min and value.tzinfo is None:  # how pandas holds a date
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "model_dump"):  # a request, or a part of one, from `schemas`
        return value.model_dump(mode="json", by_alias=True, exclude_unset=True)
    if hasattr(value, "tolist"):  # numpy's arrays and numbers, and pandas's columns
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be sent. Use dicts, lists, text, numbers and dates.")
