"""Bytes to a validated schema, or one error that lists what is wrong."""

import json
from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.reading.faults import faults_of, join_path
from app.settings import Limits
from pricing.errors import Fault, PricingError

Model = TypeVar("Model", bound=BaseModel)

MAX_DEPTH = 32
_MAX_FAULTS = 1000
_LIMITED_LISTS = {
    "credits": "max_credits",
    "constituents": "max_basket_names",
    "tranches": "max_tranches",
    "trades": "max_book_trades",
    "calculations": "max_batch_calculations",
}


def read(body: bytes, schema: type[Model], limits: Limits) -> Model:
    return validate(parse_json(body, limits), schema, limits)


def parse_json(body: bytes, limits: Limits) -> Any:
    """NaN and Infinity pass here, so that validation can refuse them by their field."""
    if body.count(b",") + body.count(b"[") > limits.max_json_values:
        message = f"The body holds more than {limits.max_json_values:,} values (TRANCHERY_MAX_JSON_VALUES); split it."
        raise PricingError("limit_exceeded", message)
    try:
        return json.loads(body.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        reason = f"{error.msg} at line {error.lineno}, column {error.colno}" if body else "it is empty"
    except UnicodeDecodeError:
        reason = "it is not UTF-8"
    except RecursionError:
        reason = f"it is nested more than {MAX_DEPTH} deep"
    except ValueError:
        reason = "a number has thousands of digits"
    raise PricingError("invalid_json", f"The body is not valid JSON: {reason}.")


def validate(document: Any, schema: type[Model], limits: Limits) -> Model:
    _check_sizes(document, limits, "", 0)
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise invalid_request(faults_of(error, document, schema)) from None


def invalid_request(faults: list[Fault]) -> PricingError:
    first = faults[0]
    more = f" ({len(faults) - 1:,} more faults)" if len(faults) > 1 else ""
    detail = f"{first.field or 'The body'}: {first.message}{more}"
    return PricingError("invalid_request", detail, faults=faults[:_MAX_FAULTS])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0][:80]
        raise PricingError("invalid_json", f"The key {key!r} appears twice in one object; keep one.", key)
    return members


def _check_sizes(node: Any, limits: Limits, path: str, depth: int) -> None:
    """Count before validating, which is the slow part of reading a large body."""
    if depth > MAX_DEPTH:
        raise PricingError("invalid_json", f"The body is nested more than {MAX_DEPTH} deep.", path)
    if not isinstance(node, dict | list):
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if not isinstance(child, dict | list):
            continue
        field = join_path(path, key)
        setting = _LIMITED_LISTS.get(key) if isinstance(key, str) and isinstance(child, list) else None
        if setting is None:
            _check_sizes(child, limits, field, depth + 1)
        elif len(child) > (limit := getattr(limits, setting)):
            message = f"{len(child):,} {key} are over the limit of {limit:,} (TRANCHERY_{setting.upper()}); send fewer."
            raise PricingError("limit_exceeded", message, field)
