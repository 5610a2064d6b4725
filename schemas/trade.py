"""What every trade, and every trade's outcome, has in common."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import CurrencyCode, Name, Notional, Number, Schema
from schemas.units import InMoney

Side = Literal["buy", "sell"]
BasisPoints = Annotated[Number, Field(ge=0, le=1_000_000)]


class Trade(Schema):
    id: Name | None = None
    """Your own reference, echoed in the answer."""
    side: Side = "buy"
    """Whether protection is bought or sold."""
    notional: InMoney[Notional] = 1.0
    """The original notional, before any defaults, in money."""
    currency: CurrencyCode | None = None
    """The currency of the trade's amounts of money, and of the curve that discounts them. Left out, it is the currency
    of the trade's index or name, or else the market's."""

    @property
    def sign(self) -> int:
        """1 for the protection buyer, -1 for the seller."""
        return 1 if self.side == "buy" else -1


class TradeError(Schema):
    """Why one trade of a `partial` request was not priced."""

    code: str
    """A short identifier for programs to test. It does not change between versions."""
    message: str
    """What is wrong, and the remedy."""
    field: str
    """The path of the field at fault in the request, such as `contracts[2].maturity`."""


class FailedTrade(Schema):
    """The entry of a trade that a `partial` request could not price."""

    id: str | None = None
    """The `id` that the trade was sent with."""
    error: TradeError
    """Why it was not priced."""
