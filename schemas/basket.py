"""A pool of names: listed, or an index's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import Name, Notional, Number, Schema
from schemas.rules import exactly_one
from schemas.units import InFractions


class Constituent(Schema):
    name: Name
    """A credit of the market."""
    notional: Notional = 1.0
    """Its original notional, in any unit: only the proportions matter."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """Fixed for this basket alone: a default pays this rate, whatever the auction or the model gives."""


class Basket(Schema):
    """Either `constituents` or `index`."""

    constituents: Annotated[list[Constituent], Field(min_length=1)] | None = None
    """The names, each once, priced on their own curves. Defaulted names stay in the list."""
    index: Name | None = None
    """An index of the market: its names, with their curves adjusted until its quotes reprice."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "constituents", "index")
        return self
