"""Tranches, and their prices."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import DateOrTenor, Flag, Fraction, Number
from schemas.model import Model
from schemas.portfolio import PortfolioAnswer, PortfolioRequest, PortfolioTrade, PricedTrade, PricingOptions
from schemas.trade import FailedTrade
from schemas.units import InFractions


class TrancheTrade(PortfolioTrade):
    """Protection on a slice of a pool's losses. `notional` is the tranche's own, not the pool's."""

    attachment: InFractions[Fraction]
    """Where the tranche's losses begin, as a fraction of the pool's original notional (0.03 is 3%)."""
    detachment: InFractions[Fraction]
    """Where the tranche is used up, as a fraction of the pool's original notional."""
    start: DateOrTenor | None = None
    """For a forward tranche: the date or tenor at which protection and premium begin. `maturity` still counts from the
    valuation date. Left out, the tranche starts now."""
    reset_losses: Flag = False
    """For a forward tranche: count only the losses after `start`. If false, earlier losses use up the tranche too, but
    no protection is paid for them."""
    recovery: InFractions[Annotated[Number, Field(ge=0, lt=1)] | None] = None
    """A recovery rate marked for this tranche alone. Default probabilities move to keep expected losses."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reset_losses and self.start is None:
            raise ValueError("has `reset_losses` without a `start`; give the forward's start, or remove it")
        return self


class TrancheRequest(PricingOptions, PortfolioRequest):
    """Tranches of one basket, under one model."""

    model: Model
    """How the names' defaults depend on each other."""
    tranches: Annotated[list[TrancheTrade], Field(min_length=1)]
    """The tranches to price, of any strikes and maturities. They are priced together, and share the work."""


class PricedTranche(PricedTrade):
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """As in the request."""


class TrancheAnswer(PortfolioAnswer):
    tranches: list[PricedTranche | FailedTrade]
    """One entry for each tranche, in the request's order."""
