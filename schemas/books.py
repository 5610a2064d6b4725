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
    """Your own id for the trade. It must be unique within the book."""
    trade_date: Date | None = None
    """The day on which the trade was done. Any tenor in the trade counts from this day, and never rolls. On a market of
    an earlier date the trade is worth nothing."""
    upfront_paid: InMoney[Payment | None] = None
    """All the money that `side` paid to enter the trade, net of accrued premium, in the trade's currency. It is
    negative if money was received. It is not part of the mark: it gives a new trade's profit."""
    tags: dict[Name, Name] = Field(default_factory=dict, max_length=50)
    """Your own labels, such as `{"strategy": "carry"}`. A calculation's `group_by` can total the trades by them."""


class WithConventions(Booking):
    conventions: Conventions = "market"
    """The rules for summing this trade's premium and protection legs, such as payment dates and day count."""


class Modelled(WithConventions):
    model: Name | None = None
    """The name of the model that prices this trade, among a calculation's `models`. Left out, it is the model that has
    the same name as the basket's index, or else the one named `default`."""


class OnBasket(Modelled):
    basket: Name | Basket | None = None
    """The pool of names: a stored basket's id, or a basket given inline. It may be left out if the market has no
    indices, and is then every credit of the market, equally weighted."""


class BookedCds(WithConventions, SingleNameContract):
    product: Literal["cds"]
    """A single-name CDS."""


class BookedIndex(WithConventions, CdsContract):
    product: Literal["index"]
    """Protection on the whole of the index that `name` gives."""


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
    """The child tranches that make up the master pool, of which this trade is a tranche."""


class BookedTrancheOption(OnBasket, OptionTrade):
    product: Literal["tranche_option"]
    """An option on a tranche, priced under a dynamic model."""


class BookedIndexOption(Booking, IndexOption):
    product: Literal["index_option"]
    """An option on an index, priced from a quoted volatility."""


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
    """The book's name, which all its versions share. `GET /v1/marks` finds the book's marks by it."""
    trades: list[BookedTrade]
    """The trades: up to 100,000, of any products, pools and currencies."""


class DerivedBook(Schema):
    """The next version of a stored book, given as changes to it. It gets the same id as the whole new book would."""

    base: Name
    """The id of the stored book to start from."""
    name: Name | None = None
    """The new version's name. Left out, it keeps the name of the `base` book."""
    trades: list[BookedTrade] = Field(default_factory=list)
    """New and amended trades. A trade whose `id` is in the `base` book replaces that trade entirely. Any other is added
    at the end."""
    remove: list[Name] = Field(default_factory=list)
    """The ids of the `base` book's trades to leave out."""


def book_schema(document: object) -> type[Any]:
    return DerivedBook if isinstance(document, dict) and "base" in document else Book


def _as_meant(value: object) -> object:
    """So that faults are those of the one kind that was meant."""
    return book_schema(value).model_validate(value) if isinstance(value, dict) else value


BookReference = Annotated[Name | Book | DerivedBook, BeforeValidator(_as_meant)]


class BookQuery(PageQuery):
    name: Name | None = None
    """List only the versions of the book with this name."""


class BookSummary(Schema):
    id: str
    """The book's id. It is derived from the content, so the same book always has the same id."""
    created_at: datetime
    """When it was first stored, in UTC."""
    name: str
    """The book's name, which all its versions share."""
    trade_count: int
    """How many trades it holds."""


class StoredBook(Book):
    """A book as it was sent."""

    id: str
    """The book's id. It is derived from the content, so the same book always has the same id."""


class BookPage(Page[BookSummary]):
    """A page of books."""
