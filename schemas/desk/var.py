"""A book's historical value at risk."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Date, Name, Schema
from schemas.derived_market import MarketReference
from schemas.desk.base import DeskAnswer, DeskRequest, Group
from schemas.trade import FailedTrade
from schemas.units import InMoney

MAX_HISTORY = 5000
Method = Literal["full", "sensitivities"]


class LabelledHistory(Schema):
    """The stored markets with one label. Of several on one date, the last one stored."""

    label: Name
    """Such as `eod`."""
    first: Date | None = Field(None, alias="from")
    """The first date. Left out: the earliest."""
    last: Date | None = Field(None, alias="to")
    """The last date. Left out: the latest."""


class VarRequest(DeskRequest):
    """A book, and past markets whose daily moves are each applied to today's."""

    history: Annotated[list[MarketReference], Field(min_length=2, max_length=MAX_HISTORY)] | LabelledHistory
    """Markets in date order, or a label. Each market after the first gives one day."""
    method: Method = "full"
    """`full` reprices the book on each day. `sensitivities` uses its slopes and its convexity in spreads."""


class VarDay(Schema):
    date: datetime.date
    """The later of the two markets."""
    pnl: InMoney[float]
    """The book's profit if today's market moved so."""


class Tail(Schema):
    var_95: InMoney[float]
    """Value at risk: the 5% quantile of the days' profits, negative for a loss."""
    var_99: InMoney[float]
    """Their 1% quantile."""
    expected_shortfall_95: InMoney[float]
    """The mean of the worst 5% of days."""
    expected_shortfall_99: InMoney[float]
    """The mean of the worst 1%."""


class GroupVar(Tail, Group):
    """A group by itself. Values at risk do not add up."""


class VarAnswer(Tail, DeskAnswer):
    pv: InMoney[float]
    """The book's dirty value today."""
    method: Method
    """As in the request."""
    var_95_low: InMoney[float | None]
    """The lower end of a 95% interval for `var_95`, had other days been drawn; null if there are too few to tell."""
    var_95_high: InMoney[float | None]
    """Its upper end."""
    var_99_low: InMoney[float | None]
    """Likewise for `var_99`."""
    var_99_high: InMoney[float | None]
    """Its upper end."""
    groups: list[GroupVar]
    """By `group_by`."""
    days: list[VarDay]
    """In date order."""
    left_out: list[FailedTrade]
    """With `partial`: the trades that could not be priced today."""
