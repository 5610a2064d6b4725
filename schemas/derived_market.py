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
    """Changes to one credit of the `base` market. Each field given replaces that credit's own, and a null removes
    it."""

    name: Name
    """The credit to change. If the `base` market has no credit of this name, it is added."""


class IndexChange(_optional(Index, "name")):  # type: ignore[misc]
    """Changes to one index of the `base` market. Each field given replaces that index's own, and a null removes it."""

    name: Name
    """The index to change. If the `base` market has no index of this name, it is added."""


class DerivedMarket(_optional(Market, "credits", "indices")):  # type: ignore[misc]
    """A market given as changes to a stored one: each field given replaces the stored market's own. It gets the same id
    as the whole new market would."""

    base: Name
    """The id of the stored market to start from."""
    credits: list[CreditChange] = Field(default_factory=list)
    """The credits to change or add. They are matched to those of the `base` market by `name`."""
    indices: list[IndexChange] = Field(default_factory=list, max_length=200)
    """The indices to change or add. They are matched to those of the `base` market by `name`."""


def market_schema(document: object) -> type[Market | DerivedMarket]:
    return DerivedMarket if isinstance(document, dict) and "base" in document else Market


def _as_meant(value: object) -> object:
    """So that faults are those of the one kind that was meant."""
    return market_schema(value).model_validate(value) if isinstance(value, dict) else value


MarketReference = Annotated[Name | Market | DerivedMarket, BeforeValidator(_as_meant)]
