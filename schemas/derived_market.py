"""A market given as changes to a stored one."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from schemas.base import Name, Schema
from schemas.market import Credit, Index, Market


def _optional(whole: type[Schema], *apart: str) -> Any:
    """A base with the fields of `whole`, but for those `apart`. Each may be left out."""
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation() | None, Field(None, description=field.description))
        for name, field in whole.model_fields.items()
        if name not in apart
    }
    return create_model(f"_{whole.__name__}Fields", __base__=Schema, **fields)


class CreditChange(_optional(Credit, "name")):  # type: ignore[misc]
    """The fields given replace those of the base's credit, and null removes one."""

    name: Name
    """A name that the base lacks is added."""


class IndexChange(_optional(Index, "name")):  # type: ignore[misc]
    """The fields given replace those of the base's index, and null removes one."""

    name: Name
    """A name that the base lacks is added."""


class DerivedMarket(_optional(Market, "credits", "indices")):  # type: ignore[misc]
    """A stored market, with the fields given in place of its own. It has the id of that whole market."""

    base: Name
    """The stored market's id."""
    credits: list[CreditChange] = Field(default_factory=list)
    """Matched to the base's by `name`."""
    indices: list[IndexChange] = Field(default_factory=list, max_length=200)
    """Matched to the base's by `name`."""


def market_schema(document: object) -> type[Market | DerivedMarket]:
    return DerivedMarket if isinstance(document, dict) and "base" in document else Market


def _as_meant(value: object) -> object:
    """So that faults are those of the one kind that was meant."""
    return market_schema(value).model_validate(value) if isinstance(value, dict) else value


MarketReference = Annotated[Name | Market | DerivedMarket, BeforeValidator(_as_meant)]
