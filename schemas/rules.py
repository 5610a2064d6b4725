"""Rules about which fields of a schema go together."""

from schemas.base import Schema


def given(schema: Schema, *fields: str) -> list[str]:
    """Those of `fields` that differ from their defaults."""
    return [field for field in fields if getattr(schema, field) not in (None, type(schema).model_fields[field].default)]


def at_most_one(schema: Schema, *fields: str) -> None:
    if len(present := given(schema, *fields)) > 1:
        raise ValueError(f"has {' and '.join(present)}; give only one of {', '.join(fields)}")


def exactly_one(schema: Schema, *fields: str) -> None:
    if len(given(schema, *fields)) != 1:
        at_most_one(schema, *fields)
        raise ValueError(f"needs one of {', '.join(fields)}")
