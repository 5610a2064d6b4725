"""All that a calculation may ask of the service."""

from datetime import date
from typing import Any, Protocol

from app.settings import Limits
from pricing.errors import Notice
from pricing.market.market import Market
from schemas.basket import Basket
from schemas.books import Book, BookReference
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


class BookContext(Context, Protocol):
    """What a calculation on a book may also ask."""

    def book(self, reference: BookReference, field: str = "book") -> Book:
        """A stored, inline or derived book."""

    def market_date(self, reference: MarketReference, field: str) -> date:
        """Without building the market. The answer will be known to need it."""

    def apart(self) -> "BookContext":
        """For one shard, which another thread or worker may run. Its warnings and needs go nowhere."""
