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
    """A book on `market`, and the same day or a later one."""

    to_market: MarketReference
    """A stored market's id, or a market, which is then stored. It needs every name and index that the book uses."""
    to_book: BookReference | None = None
    """The later version of the book. Trades are matched by `id`. Left out: `book`."""
    to_models: Models = Field(default_factory=dict)
    """These replace the `models` of the same names on `to_market`. Any other with a `calibration` that leaves out
    `market` is fitted again there."""
    close_outs: InMoney[dict[Name, Payment]] = Field(default_factory=dict)
    """By id, the money received for each trade that `to_book` lacks, in its own currency. Left out: its later mark."""
    skew: Skew = "remapped"
    """For base correlation with a `mapping`: mapped again with every cause, or `held` in strike."""


class BookCauses(Causes):
    """Profit in money. After `time`, each cause acts alone; with `unexplained` they add up to `pnl`."""

    model: InMoney[float]
    """The later day's models in place of the earlier day's: the move of correlation."""
    volatility: InMoney[float]
    """Options' later volatilities, from the surface or from `to_book`."""
    fx: InMoney[float]
    """The later exchange rates."""
    new_trades: InMoney[float]
    """What new, amended and removed trades gained against the money paid or received for them."""


class ExplainedTrade(Schema):
    id: str
    """The trade's own `id`."""
    product: Product
    """The kind of trade."""
    change: Literal["kept", "new", "amended", "removed"]
    """From `book` to `to_book`. New tags, or a new `volatility` or `model`, amend nothing."""
    status: Status
    """On the later day."""
    currency: str | None
    """The trade's own; null if the market names none."""
    pv: InMoney[float]
    """Its mark on `market`; 0 if it is new."""
    local_pv: InMoney[float]
    """The same in its own `currency`."""
    to_pv: InMoney[float]
    """Its mark on `to_market`; 0 if it was removed."""
    cash: InMoney[float]
    """Received in between, less paid, at the later exchange rate."""


class GroupCauses(BookCauses, Group):
    to_pv: InMoney[float]
    """Its dirty value on `to_market`."""
    cash: InMoney[float]
    """Received in between, less paid."""


class BookAttributionAnswer(DeskAnswer):
    to_date: datetime.date
    """Of `to_market`."""
    days: int
    """Calendar days between the two markets."""
    pv: InMoney[float]
    """The mark of `book` on `market`."""
    to_pv: InMoney[float]
    """The mark of `to_book` on `to_market`."""
    cash: InMoney[float]
    """Coupons, losses, upfronts and close-outs received in between, less those paid, at the later exchange rates."""
    defaulted: list[str]
    """The book's names that defaulted in between."""
    total: BookCauses
    """For the whole book. Its `pnl` is `to_pv` - `pv` + `cash`."""
    groups: list[GroupCauses]
    """By `group_by`, with the later tags."""
    trades: list[ExplainedTrade | FailedTrade]
    """Those of `book` in order, and then the new ones of `to_book`."""
    trade_causes: list[BookCauses | None]
    """For each of `trades`."""
