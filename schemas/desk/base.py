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
    """The trades: a stored book's id, a book given inline, or changes to a stored book. A book given in either of the
    last two ways is then stored."""
    market: MarketReference
    """The market data: a stored market's id, or a market given inline, which is then stored."""
    models: Models = Field(default_factory=dict)
    """The models that price the trades on baskets, under names of your choice. A model's inline `calibration` may leave
    out `market`, and is then fitted on whichever market the book is priced on."""
    group_by: list[Name] = Field(default_factory=list, max_length=10)
    """What to total the trades by: the names of tags, or any of the fields `product`, `side`, `currency`, `name`,
    `index`, `model`, `maturity`, `trade_date`, `status` and `id`. The answer's `groups` has a total for each
    combination of their values."""
    partial: Flag = False
    """If a trade cannot be priced, go on without it instead of failing the request. Its entry holds an `error`, and the
    totals leave it out."""


class MarkedTrade(Schema):
    id: str
    """The `id` that the trade was sent with."""
    product: Product
    """The kind of trade."""
    status: Status
    """The trade's state on the valuation date. A trade that is not `live` is worth nothing, except for any loss that is
    still waiting for its auction."""
    pv: InMoney[float]
    """The trade's dirty value (accrued premium included), seen from its `side`, in the market's currency."""
    local_pv: InMoney[float]
    """The trade's dirty value, seen from its `side`, in its own `currency`."""
    currency: str | None
    """The trade's own currency. Null if the market names no currency."""
    error_estimate: InMoney[float]
    """The numerical error of `pv`, in money. For a swap it covers both legs, and for an option it is the error of the
    premium."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimate` is a bound or one standard error."""


class Group(Schema):
    name: str
    """A label for the group: the values of its `key`, joined."""
    key: dict[str, str | None]
    """The group's value of each tag or field in `group_by`. A value is null for trades that have none."""
    trade_count: int
    """How many trades the group holds."""
    pv: InMoney[float]
    """The group's dirty value (accrued premium included) on the request's `market`, in money."""


class DeskAnswer(Schema):
    book_id: str | None
    """The id of the book; null if it came inline and nothing was stored."""
    book_name: str
    """The book's name."""
    valuation_date: datetime.date
    """The valuation date of the request's `market`."""
    currency: str | None
    """The market's currency. All money in the answer is in it, unless a field says otherwise."""
