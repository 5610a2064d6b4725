"""All that a calculation may ask of the service."""

from typing import Any, Protocol

from app.settings import Limits
from pricing.errors import Notice
from pricing.market.market import Market
from schemas.basket import Basket
from schemas.calculation import CalculationRequest
from schemas.derived_market import MarketReference


class Context(Protocol):
    """`field` is the path to blame in the request if the reference is unknown or bad."""

    @property
    def limits(self) -> Limits: ...

    @property
    def result_id(self) -> str | None:
        """The id that this answer will be stored under; None if it is inline or will not be stored."""

    def market(self, reference: MarketReference, field: str = "market") -> Market:
        """A stored, inline or derived market with its curves. The first one asked for is the answer's `market_id`."""

    def basket(self, reference: str | Basket | None, field: str = "basket") -> Basket | None:
        """A stored or inline basket."""

    def result(self, reference: str | CalculationRequest, kind: str, field: str) -> tuple[Any, Any]:
        """The request and own answer fields, as their schemas, of a stored or inline calculation of this kind."""

    def warn(self, *notices: Notice) -> None:
        """Add to the answer's warnings; repeats are dropped."""
