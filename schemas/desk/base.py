"""What every calculation on a book takes and gives."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Flag, Name, Schema
from schemas.books import BookReference, Product
from schemas.calculation import CalculationRequest
from schemas.derived_market import MarketReference
from schemas.model import Model
from schemas.units import InMoney

Models = Annotated[dict[Name, Model], Field(max_length=1000)]
Status = Literal["live", "not_yet_traded", "matured", "defaulted", "wiped_out", "expired"]


class DeskRequest(CalculationRequest):
    book: BookReference
    """A stored book's id, or a book or its next version, which is then stored."""
    market: MarketReference
    """A stored market's id, or a market, which is then stored."""
    models: Models = Field(default_factory=dict)
    """By name. An inline `calibration` that leaves out `market` is fitted on the market at hand."""
    group_by: list[Name] = Field(default_factory=list, max_length=10)
    """Tags, or the fields `product`, `side`, `currency`, `name`, `index`, `model`, `maturity`, `trade_date`, `status`
    and `id`. `groups` has a total for each combination of their values."""
    partial: Flag = False
    """Go on without a trade that cannot be priced. Its entry holds an `error`, and the totals lack it."""


class MarkedTrade(Schema):
    id: str
    """The trade's own `id`."""
    product: Product
    """The kind of trade."""
    status: Status
    """One that is not `live` is worth nothing, but for any loss that awaits its auction."""
    pv: InMoney[float]
    """Dirty value, seen from `side`, in the market's currency."""
    local_pv: InMoney[float]
    """The same in the trade's own `currency`."""
    currency: str | None
    """The trade's own; null if the market names none."""
    error_estimate: InMoney[float]
    """Numerical error of `pv`: that of the protection leg or the premium, in money."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimate` is a bound or one standard error."""


class Group(Schema):
    name: str
    """Its values, joined for a reader."""
    key: dict[str, str | None]
    """The value of each of `group_by`; null for trades that have none."""
    trade_count: int
    """How many trades it holds."""
    pv: InMoney[float]
    """Their dirty value on the request's `market`."""


class DeskAnswer(Schema):
    book_id: str | None
    """The id of the book; null if it came inline and nothing was stored."""
    book_name: str
    """Its name."""
    valuation_date: datetime.date
    """Of the request's `market`."""
    currency: str | None
    """The market's. All money is in it, unless a field says otherwise."""
