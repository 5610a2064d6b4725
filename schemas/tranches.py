"""Tranches, and their prices."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import DateOrTenor, Flag, Fraction, Integer, Number, Schema
from schemas.model import Model
from schemas.portfolio import PortfolioAnswer, PortfolioRequest, PortfolioTrade, PricedTrade, PricingOptions
from schemas.trade import FailedTrade
from schemas.units import AsLegError, AsUpfront, InFractions, InMoney


class LossTrigger(Schema):
    """The trade unwinds at the first check at which the pool's loss is above `loss`, or the tranche's above
    `collateral`. The seller then pays the clean value of what remains, but never more in all than the collateral."""

    loss: InFractions[Fraction]
    """The loss that unwinds the trade, as a fraction of the pool's original notional, past defaults included."""
    collateral: InFractions[Annotated[Number, Field(gt=0, le=1)]] = 1.0
    """As a fraction of the trade's `notional`: 0.1 is a leverage of ten. Every loss paid counts against it."""
    checks_per_period: Annotated[Integer, Field(ge=1, le=100)] = 1
    """How often the loss is checked in each premium period, evenly and last at its end. The most in all is 300."""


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
    trigger: LossTrigger | None = None
    """As for a leveraged super senior. It needs a dynamic model, and a spot tranche."""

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


class GapRisk(Schema):
    """The gap is what the seller would owe at the unwind beyond the collateral. The buyer loses it."""

    value: AsUpfront[float]
    """How much less the protection is worth today than the plain tranche's, per unit of outstanding notional."""
    pv: InMoney[float]
    """The gap's part in the trade's `pv`, in money, seen from `side`."""
    unwind_probability: InFractions[float]
    """The probability that the trade unwinds, under the pricing measure."""
    gap_probability: InFractions[float]
    """The probability that the trade unwinds with a gap."""
    error_estimate: AsLegError[float]
    """Numerical error of `value`, of the trade's `error_kind`."""
    unwind_probability_error: InFractions[float]
    """Numerical error of `unwind_probability`, of the trade's `error_kind`."""
    gap_probability_error: InFractions[float]
    """Sampling error of `gap_probability`. It leaves out the misplacing of unwinds whose gap is near zero."""


class PricedTranche(PricedTrade):
    attachment: InFractions[float]
    """The tranche's attachment point as in the request, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's upper strike, as in the request."""
    gap_risk: GapRisk | None = None
    """With a `trigger`. The legs and prices allow for it; `expected_loss` and `schedule` are the plain tranche's."""


class TrancheAnswer(PortfolioAnswer):
    tranches: list[PricedTranche | FailedTrade]
    """One entry for each tranche, in the request's order."""
