"""Nth-to-default swaps, and their prices."""

from typing import Annotated

from pydantic import Field

from schemas.base import Integer
from schemas.model import Model
from schemas.portfolio import PortfolioAnswer, PortfolioRequest, PortfolioTrade, PricedTrade, PricingOptions
from schemas.trade import FailedTrade


class NthToDefaultTrade(PortfolioTrade):
    """A swap on the basket's nth default. It pays `notional` x (1 - recovery) of the name that defaults nth, and then
    ends."""

    rank: Annotated[Integer, Field(ge=1, le=1_000_000)]
    """Which default the swap pays on: 1 for first-to-default. Names of the basket that have already defaulted count
    toward it."""


class NthToDefaultRequest(PricingOptions, PortfolioRequest):
    """Nth-to-default swaps on one basket, under one model."""

    model: Model
    """How the names' defaults depend on each other."""
    contracts: Annotated[list[NthToDefaultTrade], Field(min_length=1, max_length=1000)]
    """The swaps to price: up to 1,000, of any ranks and maturities. They are priced together, and share the work."""


class PricedNthToDefault(PricedTrade):
    rank: int
    """Which default the swap pays on, as in the request: 1 for first-to-default."""


class NthToDefaultAnswer(PortfolioAnswer):
    contracts: list[PricedNthToDefault | FailedTrade]
    """One entry for each contract, in the request's order."""
