"""A pool of names: listed, or an index's."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import Name, Notional, Number, Schema
from schemas.rules import exactly_one
from schemas.units import InFractions


class Constituent(Schema):
    name: Name
    """The name of one of the market's credits."""
    notional: Notional = 1.0
    """The name's original notional, in any unit: only the proportions between the names matter."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """A fixed recovery rate for this name in this basket alone, as a fraction. A default recovers this rate, whatever
    the auction or the model gives. Left out, the rate is not fixed."""


class Basket(Schema):
    """A pool of names. Give either `constituents` or `index`."""

    constituents: Annotated[list[Constituent], Field(min_length=1)] | None = None
    """The names, each listed once. They are priced on their own curves. Names that have defaulted stay in the list."""
    index: Name | None = None
    """The name of one of the market's indices. The pool is that index's names, with their curves adjusted so that the
    index's quotes reprice."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "constituents", "index")
        return self
