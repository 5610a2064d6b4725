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
    """A book to mark. A stored answer becomes the book's mark of that date, so send a trial run with
    `"store": false`."""


class Mark(MarkedTrade):
    maturity: datetime.date | None
    """The last day of protection. A tenor is counted from the trade date."""
    model: str | None
    """The name of the model that priced the trade, among the request's `models`."""
    outstanding: InFractions[float]
    """The fraction of the trade's original notional that is left today."""
    par_spread_bp: InBasisPoints[float | None]
    """The coupon at which the trade would need no upfront, in basis points. It is given only for a live swap."""
    upfront: AsUpfront[float | None]
    """The clean upfront, per unit of outstanding notional. It is positive when the protection buyer pays. It is given
    only for a live swap."""
    volatility: InFractions[float | None]
    """The option's volatility, as a fraction. It is given only for a live option on an index or a single name."""
    unpaid_loss: InMoney[float]
    """The part of `pv`, in money, that is owed for names that have defaulted but whose auctions are still to come."""


class MarksTotal(Schema):
    pv: InMoney[float]
    """The sum of the trades' dirty values, in the market's currency."""
    error_estimate: InMoney[float]
    """The numerical error of `pv`, in money. Trades with the same terms are netted before their errors are added. So is
    the simulation noise of swaps that share their paths."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimate` is a bound or a standard error. It is `standard_error` if any trade was simulated."""
    trade_count: int
    """How many trades the total includes."""
    left_out: int
    """How many further trades could not be priced, and are not in the total."""


class FittedModel(Schema):
    name: str
    """The model's name among the request's `models`."""
    model: Model
    """The model, with the parameters that its calibration gave."""


class MarksAnswer(DeskAnswer):
    total: MarksTotal
    """The value of the whole book."""
    groups: list[Group]
    """The value of each group that `group_by` defines, in the order of the groups' first trades."""
    trades: list[Mark | FailedTrade]
    """One entry for each trade, in the book's order."""
    calibrated: list[FittedModel]
    """The models that were calibrated on this market, with their base correlations or other parameters. A model without
    correlations, such as an implied copula, is left out, because it is too large to list."""


class LatestMarksQuery(Schema):
    book: Name
    """The name of a book, which all its versions share."""


class MarkQuery(LatestMarksQuery):
    trade: Name | None = None
    """The id of one of the book's trades, for that trade's marks. Left out, the marks are the book's total."""
    first: Date | None = Field(None, alias="from")
    """Only marks of this date or later."""
    last: Date | None = Field(None, alias="to")
    """Only marks of this date or earlier."""


class PastMark(Schema):
    valuation_date: datetime.date
    """The valuation date of the market that it was marked on."""
    pv: InMoney[float]
    """The dirty value (accrued premium included) on that date, in `currency`."""
    currency: str | None
    """The currency of the market that it was marked on."""
    result_id: str
    """The id of the stored answer that gave this mark."""
    book_id: str
    """The id of the version of the book that was marked."""
    left_out: int
    """How many trades this `pv` lacks, because they could not be priced."""


class MarkHistory(Schema):
    items: list[PastMark]
    """The latest mark of each date, earliest date first."""
