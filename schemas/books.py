"""A desk's trades, as a stored document."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from schemas.base import Date, Name, Number, Schema
from schemas.basket import Basket
from schemas.cdo_squared import MAX_CHILDREN, ChildTranche
from schemas.cds import CdsContract, SingleNameContract
from schemas.conventions import Conventions
from schemas.listing import Page, PageQuery
from schemas.nth_to_default import NthToDefaultTrade
from schemas.options import OptionTrade
from schemas.spread_options import CdsOption, IndexOption
from schemas.tranches import TrancheTrade
from schemas.units import InMoney

Product = Literal[
    "cds", "index", "tranche", "nth_to_default", "cdo_squared", "tranche_option", "index_option", "cds_option"
]
Payment = Annotated[Number, Field(ge=-1e19, le=1e19)]


class Booking(Schema):
    """What a book adds to any product's terms."""

    id: Name
    """Unique within the book."""
    trade_date: Date | None = None
    """Any tenor counts from this day, and never rolls. Before it, the trade is worth nothing."""
    upfront_paid: InMoney[Payment | None] = None
    """All that `side` paid for it, net of accrued premium, in the trade's currency; negative if received."""
    tags: dict[Name, Name] = Field(default_factory=dict, max_length=50)
    """Your own labels, for `group_by`."""


class WithConventions(Booking):
    conventions: Conventions = "market"
    """How its legs are summed."""


class Modelled(WithConventions):
    model: Name | None = None
    """One of a calculation's `models`. Left out: the one named as its basket's index, or else `default`."""


class OnBasket(Modelled):
    basket: Name | Basket | None = None
    """A stored basket's id, or a basket. On a market without indices, left out means every credit, equally weighted."""


class BookedCds(WithConventions, SingleNameContract):
    product: Literal["cds"]
    """A single-name CDS."""


class BookedIndex(WithConventions, CdsContract):
    product: Literal["index"]
    """Protection on the index that `name` gives."""


class BookedTranche(OnBasket, TrancheTrade):
    product: Literal["tranche"]
    """An index or bespoke tranche."""


class BookedNthToDefault(OnBasket, NthToDefaultTrade):
    product: Literal["nth_to_default"]
    """An nth-to-default swap."""


class BookedCdoSquared(Modelled, TrancheTrade):
    product: Literal["cdo_squared"]
    """A tranche of a pool of tranches."""
    children: Annotated[list[ChildTranche], Field(min_length=1, max_length=MAX_CHILDREN)]
    """The master pool."""


class BookedTrancheOption(OnBasket, OptionTrade):
    product: Literal["tranche_option"]
    """An option on a tranche, under a dynamic model."""


class BookedIndexOption(Booking, IndexOption):
    product: Literal["index_option"]
    """An option on an index, from a quoted volatility."""


class BookedCdsOption(Booking, CdsOption):
    product: Literal["cds_option"]
    """An option on a single name."""


BookedTrade = Annotated[
    BookedCds
    | BookedIndex
    | BookedTranche
    | BookedNthToDefault
    | BookedCdoSquared
    | BookedTrancheOption
    | BookedIndexOption
    | BookedCdsOption,
    Field(discriminator="product"),
]


class Book(Schema):
    """One version of a desk's trades. It never changes, and its id comes from its content."""

    name: Name
    """Shared by all its versions. Marks are found by it."""
    trades: list[BookedTrade]
    """Up to 100,000, of any products, pools and currencies."""


class DerivedBook(Schema):
    """The next version of a stored book. It has the id of that whole book."""

    base: Name
    """The stored book's id."""
    name: Name | None = None
    """Left out: the base's."""
    trades: list[BookedTrade] = Field(default_factory=list)
    """Each replaces the base's trade with its `id`, whole, or else is added at the end."""
    remove: list[Name] = Field(default_factory=list)
    """The ids of trades to leave out."""


def book_schema(document: object) -> type[Any]:
    return DerivedBook if isinstance(document, dict) and "base" in document else Book


def _as_meant(value: object) -> object:
    """So that faults are those of the one kind that was meant."""
    return book_schema(value).model_validate(value) if isinstance(value, dict) else value


BookReference = Annotated[Name | Book | DerivedBook, BeforeValidator(_as_meant)]


class BookQuery(PageQuery):
    name: Name | None = None
    """Only the versions of this book."""


class BookSummary(Schema):
    id: str
    """Derived from the book's content."""
    created_at: datetime
    """When it was first stored, in UTC."""
    name: str
    """Shared by all its versions."""
    trade_count: int
    """How many trades it holds."""


class StoredBook(Book):
    """A book as it was sent."""

    id: str
    """Derived from the book's content."""


class BookPage(Page[BookSummary]):
    """A page of books."""
