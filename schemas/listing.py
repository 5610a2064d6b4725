"""Lists of stored things: newest first, a page at a time."""

from datetime import date, datetime
from typing import Annotated, Generic, TypeVar

from pydantic import AfterValidator, Field

from schemas.base import Date, Name, Schema
from schemas.basket import Basket
from schemas.calculation import AnswerWarning
from schemas.market import Market

Item = TypeVar("Item")


def _plausible(moment: datetime) -> datetime:
    if not 1000 < moment.year < 9000:
        raise ValueError("must be a time such as 2025-02-10T17:00:00Z")
    return moment


Moment = Annotated[datetime, AfterValidator(_plausible)]


class PageQuery(Schema):
    cursor: Name | None = None
    """Where to continue the list: the `next_cursor` of the previous page. Left out, the list starts with the newest."""
    limit: Annotated[int, Field(ge=1, le=1000)] = 50
    """The most items to return."""
    created_after: Moment | None = None
    """Only what was stored at or after this time; UTC unless it has an offset."""
    created_before: Moment | None = None
    """Only what was stored before this time; UTC unless it has an offset."""


class Page(Schema, Generic[Item]):
    items: list[Item]
    """The items on this page, newest first."""
    next_cursor: str | None
    """Send as `cursor` for the next page; null on the last."""


class MarketQuery(PageQuery):
    valuation_date: Date | None = None
    """Only markets of this date."""
    label: Name | None = None
    """Only markets with this label."""


class MarketSummary(Schema):
    id: str
    """The market's id. It is derived from the content, so the same market always has the same id."""
    created_at: datetime
    """When it was first stored, in UTC."""
    valuation_date: date
    """The date of its prices."""
    label: str | None
    """The label that it was sent with."""
    credit_count: int
    """How many credits it holds."""


class MarketReceipt(MarketSummary):
    warnings: list[AnswerWarning]
    """Caveats, such as quotes that no hazard rate fits."""


class BasketSummary(Schema):
    id: str
    """The basket's id. It is derived from the content, so the same basket always has the same id."""
    created_at: datetime
    """When it was first stored, in UTC."""


class StoredMarket(Market):
    """A market as it was sent."""

    id: str
    """The market's id. It is derived from the content, so the same market always has the same id."""


class StoredBasket(Basket):
    """A basket as it was sent."""

    id: str
    """The basket's id. It is derived from the content, so the same basket always has the same id."""


class MarketPage(Page[MarketSummary]):
    """A page of markets."""


class BasketPage(Page[BasketSummary]):
    """A page of baskets."""
