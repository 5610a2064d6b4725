"""A book's marks, and their history."""

import datetime
from typing import Literal

from pydantic import Field

from schemas.base import Date, Name, Schema
from schemas.desk.base import DeskAnswer, DeskRequest, Group, MarkedTrade
from schemas.model import Model
from schemas.trade import FailedTrade
from schemas.units import AsUpfront, InBasisPoints, InFractions, InMoney


class MarksRequest(DeskRequest):
    """A book to mark. A stored answer becomes its mark of that date, so give a trial `"store": false`."""


class Mark(MarkedTrade):
    maturity: datetime.date | None
    """The last day of protection, with any tenor fixed on the trade date."""
    model: str | None
    """The one of `models` that priced it."""
    outstanding: InFractions[float]
    """The fraction of the original notional left today."""
    par_spread_bp: InBasisPoints[float | None]
    """Of a live swap: the coupon that needs no upfront, in basis points."""
    upfront: AsUpfront[float | None]
    """Of a live swap: clean, per unit outstanding; positive when the protection buyer pays."""
    volatility: InFractions[float | None]
    """Of a live option on an index or a name."""
    unpaid_loss: InMoney[float]
    """The part of `pv` that awaits an auction."""


class MarksTotal(Schema):
    pv: InMoney[float]
    """The sum of the trades'."""
    error_estimate: InMoney[float]
    """The error of `pv`. Trades with the same terms are netted first, and so is the noise of swaps that share their
    simulated paths."""
    error_kind: Literal["bound", "standard_error"]
    """`standard_error` if any trade was simulated."""
    trade_count: int
    """How many trades it holds."""
    left_out: int
    """How many more could not be priced."""


class FittedModel(Schema):
    name: str
    """Among the request's `models`."""
    model: Model
    """With the parameters that its calibration gave."""


class MarksAnswer(DeskAnswer):
    total: MarksTotal
    """Of the whole book."""
    groups: list[Group]
    """By `group_by`, in the order of their first trades."""
    trades: list[Mark | FailedTrade]
    """In the book's order."""
    calibrated: list[FittedModel]
    """The base correlations and other parameters that were fitted on this market. A model without correlations,
    such as an implied copula, is too large to list."""


class LatestMarksQuery(Schema):
    book: Name
    """The name of a book, which all its versions share."""


class MarkQuery(LatestMarksQuery):
    trade: Name | None = None
    """The id of one of its trades. Left out: the book's total."""
    first: Date | None = Field(None, alias="from")
    """Only marks of this date or later."""
    last: Date | None = Field(None, alias="to")
    """Only marks of this date or earlier."""


class PastMark(Schema):
    valuation_date: datetime.date
    """Of the market."""
    pv: InMoney[float]
    """Dirty value, in `currency`."""
    currency: str | None
    """That market's."""
    result_id: str
    """The answer that gave it."""
    book_id: str
    """The version of the book."""
    left_out: int
    """How many trades this `pv` lacks, because they could not be priced."""


class MarkHistory(Schema):
    items: list[PastMark]
    """The latest mark of each date, earliest date first."""
