"""The words for one validation error. Valid names and ranges are read from the request's JSON schema."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from app.reading.suggestions import meant

Path = tuple[str | int, ...]
JsonSchema = dict[str, Any]

_TAGS = ("type", "product")  # the fields that choose among schemas
_BOUNDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}
_OUT_OF_RANGE = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}
_PLAIN = {
    "missing": "is required",
    "finite_number": "must be a finite number, not NaN or infinity",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "string_unicode": "holds a lone surrogate; remove it",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
}


def describe(error: ErrorDetails, path: Path, document: Any, schema: type[BaseModel]) -> tuple[Path, str]:
    """The field to blame, and what to tell the caller."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind in _PLAIN:
        return path, _PLAIN[kind]
    if kind in ("model_type", "model_attributes_type"):
        return path, _object(_schemas_at(path, document, schema))
    if kind == "extra_forbidden":
        fields = [name for found in _schemas_at(path[:-1], document, schema) for name in found.get("properties", ())]
        return path, "is not a known field" + (_nearest(path[-1], fields) or f"; the fields are {_listed(fields)}")
    if kind in _OUT_OF_RANGE:
        return path, _range(value, _schemas_at(path, document, schema)) or reworded(error["msg"])
    if kind == "literal_error":
        return path, reworded(error["msg"]) + _nearest(value, re.findall(r"'([^']*)'", context["expected"]))
    if kind.startswith("union_tag") and (name := re.fullmatch(r"'(\w+)'", context["discriminator"])):
        if kind == "union_tag_not_found":
            found = _schemas_at(path, document, schema)
            if not isinstance(value, dict):
                return path, _object(found)
            return (*path, name[1]), "is required" + (
                f"; give one of {types}" if (types := _types(found, name[1])) else ""
            )
        tags = re.findall(r"'([^']*)'", context["expected_tags"])
        return (*path, name[1]), f"must be one of {_listed(tags)}" + _nearest(context["tag"], tags)
    if kind == "string_pattern_mismatch" and "Yy" in context["pattern"]:
        return path, 'must be a tenor such as "5Y" or "57M"'
    return path, reworded(error["msg"])


def reworded(message: str) -> str:
    """pydantic's words, to follow a field's name."""
    message = message.replace("Extra inputs are not permitted", "is not a known field")
    message = message.removeprefix("Value error, ").replace(" after validation", "")
    return re.sub(r"^\w+ should", "must", message)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _types(schemas: list[JsonSchema], name: str = "type") -> str:
    tags = [found.get("properties", {}).get(name, {}) for found in schemas]
    return _listed(tag["const"] for tag in tags if "const" in tag)


def _object(schemas: list[JsonSchema]) -> str:
    if types := _types(schemas):
        return f"must be an object whose `type` is one of {types}"
    fields = _listed(name for found in schemas for name in found.get("properties", ()))
    return "must be an object" + (f" with fields among {fields}" if fields else "")


def _nearest(word: object, choices: list[str]) -> str:
    choice = meant(word, choices) if isinstance(word, str) else None
    return f"; did you mean {choice!r}?" if choice else ""


def _range(value: Any, schemas: list[JsonSchema]) -> str:
    ranges = [{word: found[key] for key, word in _BOUNDS.items() if key in found} for found in schemas]
    bounds = next(filter(None, ranges), None)
    if bounds is None or not isinstance(value, int | float) or abs(value) > 1e300:
        return ""
    valid = " and ".join(f"{word} {bound:,.15g}" for word, bound in bounds.items())
    message = f"is {value:.15g}, but must be {valid}"
    if bounds.get("at most", bounds.get("below", 2)) <= 1 < value <= 100:
        message += f"; write fractions: {value / 100:g} for {value:g}%"
    return message


def _schemas_at(path: Path, document: Any, schema: type[BaseModel]) -> list[JsonSchema]:
    """The alternatives that could describe the value at `path`."""
    root = _json_schema(schema)
    node, found = document, list(_alternatives(root, document, root))
    for step in path:
        try:
            node = node[step]
        except (LookupError, TypeError):
            return []
        children = [
            parent.get("items")
            if isinstance(step, int)
            else parent.get("properties", {}).get(step, parent.get("additionalProperties"))
            for parent in found
        ]
        found = [one for child in children if isinstance(child, dict) for one in _alternatives(child, node, root)]
    return found


def _alternatives(part: JsonSchema, node: Any, root: JsonSchema) -> Iterator[JsonSchema]:
    if "$ref" in part:
        yield from _alternatives(root["$defs"][part["$ref"].rpartition("/")[2]], node, root)
    elif branches := part.get("anyOf") or part.get("oneOf"):
        for branch in branches:
            yield from _alternatives(branch, node, root)
    else:
        sent = {tag: node[tag] for tag in _TAGS if node.get(tag) is not None} if isinstance(node, dict) else {}
        if all(part.get("properties", {}).get(tag, {}).get("const", value) == value for tag, value in sent.items()):
            yield part


@cache
def _json_schema(schema: type[BaseModel]) -> JsonSchema:
    return schema.model_json_schema()
