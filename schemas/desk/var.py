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
    """A history made of the stored markets that have one label. If several have the same date, the last one stored is
    used."""

    label: Name
    """The `label` that the markets were stored with, such as `eod`."""
    first: Date | None = Field(None, alias="from")
    """The first date of the history. Left out, it starts with the earliest market."""
    last: Date | None = Field(None, alias="to")
    """The last date of the history. Left out, it ends with the latest market."""


class VarRequest(DeskRequest):
    """A book, and past markets whose daily moves are each applied to today's."""

    history: Annotated[list[MarketReference], Field(min_length=2, max_length=MAX_HISTORY)] | LabelledHistory
    """The past markets: a list in date order, or a label that picks stored ones. Each step from one market to the next
    is one day's move."""
    method: Method = "full"
    """How each day's profit is found. `full` reprices the book. `sensitivities` estimates the profit from the book's
    first-order sensitivities and its convexity in spreads."""


class VarDay(Schema):
    date: datetime.date
    """The date of the later of the two markets whose difference is this day's move."""
    pnl: InMoney[float]
    """The book's profit, in money, if today's market moved as the market did on this day."""


class Tail(Schema):
    var_95: InMoney[float]
    """The 95% value at risk, in money: the 5% quantile of the days' profits. A loss is negative."""
    var_99: InMoney[float]
    """The 99% value at risk, in money: the 1% quantile of the days' profits. A loss is negative."""
    expected_shortfall_95: InMoney[float]
    """The mean profit of the worst 5% of days, in money. A loss is negative."""
    expected_shortfall_99: InMoney[float]
    """The mean profit of the worst 1% of days, in money. A loss is negative."""


class GroupVar(Tail, Group):
    """The value at risk of one group by itself. The groups' figures do not add up to the book's."""


class VarAnswer(Tail, DeskAnswer):
    pv: InMoney[float]
    """The book's dirty value (accrued premium included) today, in money."""
    method: Method
    """How each day's profit was found, as in the request."""
    var_95_low: InMoney[float | None]
    """The lower end of a 95% confidence interval for `var_95`, which shows how it might differ on another sample of
    days. Null if there are too few days to tell."""
    var_95_high: InMoney[float | None]
    """The upper end of a 95% confidence interval for `var_95`. Null if there are too few days to tell."""
    var_99_low: InMoney[float | None]
    """The lower end of a 95% confidence interval for `var_99`, which shows how it might differ on another sample of
    days. Null if there are too few days to tell."""
    var_99_high: InMoney[float | None]
    """The upper end of a 95% confidence interval for `var_99`. Null if there are too few days to tell."""
    groups: list[GroupVar]
    """The value at risk of each group that `group_by` defines."""
    days: list[VarDay]
    """The book's profit under each day's move, in date order."""
    left_out: list[FailedTrade]
    """The trades that could not be priced today, which a `partial` request leaves out."""
