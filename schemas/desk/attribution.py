"""A book's profit between two days and two of its versions, by cause."""

import datetime
from typing import Literal

from pydantic import Field

from schemas.base import Name, Schema
from schemas.books import BookReference, Payment, Product
from schemas.derived_market import MarketReference
from schemas.desk.base import DeskAnswer, DeskRequest, Group, Models, Status
from schemas.scenarios import Causes, Skew
from schemas.trade import FailedTrade
from schemas.units import InMoney


class BookAttributionRequest(DeskRequest):
    """A book on `market`, and a second market of the same day or a later one."""

    to_market: MarketReference
    """The later market: a stored market's id, or a market given inline, which is then stored. It must have every name
    and index that the book uses."""
    to_book: BookReference | None = None
    """The later version of the book, whose trades are matched to those of `book` by `id`. Left out, the book has not
    changed."""
    to_models: Models = Field(default_factory=dict)
    """The models to use on `to_market`, by name. Each replaces the one of the same name in `models`. Any other model
    whose `calibration` leaves out `market` is fitted again on `to_market`."""
    close_outs: InMoney[dict[Name, Payment]] = Field(default_factory=dict)
    """The money received for closing each trade that `to_book` no longer has, by trade id, in the trade's own currency.
    A trade that is not listed is closed at its mark on `to_market`."""
    skew: Skew = "remapped"
    """What happens to a base correlation skew that has a `mapping` when the market moves. `remapped` maps it again for
    every cause. `held` keeps its points at today's strikes."""


class BookCauses(Causes):
    """Profit by cause, in money. `time` is applied first, and each other cause is then measured alone from there. With
    `unexplained`, the causes add up to `pnl`."""

    model: InMoney[float]
    """The profit from using the later day's models in place of the earlier day's: the move of correlation."""
    volatility: InMoney[float]
    """The profit from the change in options' volatilities, whether on the index's surface or in `to_book`."""
    fx: InMoney[float]
    """The profit from the change in exchange rates."""
    new_trades: InMoney[float]
    """The profit on new, amended and removed trades, measured against the money paid or received for them."""


class ExplainedTrade(Schema):
    id: str
    """The `id` that the trade was sent with."""
    product: Product
    """The kind of trade."""
    change: Literal["kept", "new", "amended", "removed"]
    """How the trade changed from `book` to `to_book`. A change of its tags, `volatility` or `model` does not count as
    an amendment."""
    status: Status
    """The trade's status on the later day."""
    currency: str | None
    """The trade's own currency. Null if the market names no currency."""
    pv: InMoney[float]
    """The trade's mark on `market`, in the market's currency. It is 0 for a new trade."""
    local_pv: InMoney[float]
    """The trade's mark on `market`, in the trade's own `currency`."""
    to_pv: InMoney[float]
    """The trade's mark on `to_market`, in the market's currency. It is 0 for a removed trade."""
    cash: InMoney[float]
    """The cash that the trade received between the two markets, less what it paid, converted at the later exchange
    rate."""


class GroupCauses(BookCauses, Group):
    to_pv: InMoney[float]
    """The group's dirty value on `to_market`, in money."""
    cash: InMoney[float]
    """The cash that the group received between the two markets, less what it paid."""


class BookAttributionAnswer(DeskAnswer):
    to_date: datetime.date
    """The valuation date of `to_market`."""
    days: int
    """Calendar days between the two markets."""
    pv: InMoney[float]
    """The mark of `book` on `market`."""
    to_pv: InMoney[float]
    """The mark of `to_book` on `to_market`."""
    cash: InMoney[float]
    """The coupons, losses, upfronts and close-outs received between the two markets, less those paid, converted at the
    later exchange rates."""
    defaulted: list[str]
    """The book's names that defaulted between the two markets."""
    total: BookCauses
    """The whole book's profit by cause. Its `pnl` is `to_pv` - `pv` + `cash`."""
    groups: list[GroupCauses]
    """The profit by cause of each group that `group_by` defines. Trades are grouped by their later tags."""
    trades: list[ExplainedTrade | FailedTrade]
    """The trades of `book` in order, and then the new ones of `to_book`."""
    trade_causes: list[BookCauses | None]
    """Each trade's profit by cause, in the order of `trades`. Null for a trade that could not be priced."""
