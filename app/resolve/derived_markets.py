"""From a derived market and its base to the whole market's document."""

from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from app.reading.faults import faults_of
from pricing.errors import Fault, PricingError, blaming
from schemas.base import Schema
from schemas.derived_market import DerivedMarket
from schemas.market import Credit, Index, Market

Whole = TypeVar("Whole", bound=Schema)
Named = TypeVar("Named", Credit, Index)
_MERGED = "the base's fields count too, and null removes one"


def whole_market(base: Market, derived: DerivedMarket) -> Market:
    """Errors blame fields within `derived`."""
    fields = _given(base) | _given(derived)
    del fields["base"]
    credits = _changed(base.credits, derived.credits, Credit, "credits")
    if "indices" in fields:
        fields["indices"] = _changed(base.indices, derived.indices, Index, "indices")
    return _validated(Market, fields | {"credits": []}).model_copy(update={"credits": credits})  # each is valid


def _changed(base: Sequence[Named], changes: Sequence[Any], schema: type[Named], field: str) -> list[Named]:
    by_name, seen = {each.name: each for each in base}, set()
    for place, change in enumerate(changes):
        with blaming(f"{field}[{place}]"):
            if change.name in seen:
                raise PricingError("repeated_name", f"{change.name!r} is changed twice; join the two", "name")
            seen.add(change.name)
            before = _given(by_name[change.name]) if change.name in by_name else {}
            note = _MERGED if before else f"the base has no {change.name!r}, so this would add it"
            by_name[change.name] = _validated(schema, before | _given(change), change.name, note)
    return list(by_name.values())


def _given(document: Schema) -> dict[str, Any]:
    return {name: getattr(document, name) for name in document.model_fields_set}


def _validated(schema: type[Whole], fields: dict[str, Any], subject: str = "The market", note: str = _MERGED) -> Whole:
    """A null removes the base's field."""
    fields = {name: value for name, value in fields.items() if value is not None}
    try:
        return schema.model_validate(fields)
    except ValidationError as error:
        faults = faults_of(error, fields, schema)
    faults = [Fault(fault.field, f"{fault.message} ({note})") for fault in faults]
    raise PricingError(
        "invalid_request", f"{subject}, {faults[0].field or 'as changed'}: {faults[0].message}", faults=faults
    )
