"""European options on tranches and indices."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import DateOrTenor, Flag, Fraction, Name, Notional, Number, Schema
from schemas.model import Model
from schemas.portfolio import PortfolioAnswer, PortfolioRequest
from schemas.trade import BasisPoints, FailedTrade, Side, Trade
from schemas.units import AsLegError, AsUpfront, InBasisPoints, InFractions, InMoney, InYears

MAX_OPTIONS = 1000


class OptionTrade(Trade):
    """The right to enter a forward tranche, or a forward on the whole index, at its start."""

    id: Name | None = None
    """Your own reference, echoed in the answer."""
    side: Side = "buy"
    """Whether the option itself is bought or sold."""
    notional: InMoney[Notional] = 1.0
    """The underlying's original notional, before any defaults, in money."""
    type: Literal["payer", "receiver"]
    """A `payer` may buy protection, and a `receiver` may sell it."""
    expiry: DateOrTenor
    """When it may be exercised, and protection starts; counted from the valuation date."""
    maturity: DateOrTenor
    """The maturity of the underlying, given as for a spot trade."""
    strike_bp: InBasisPoints[BasisPoints]
    """The running premium of the contract entered, in basis points a year."""
    strike_upfront: AsUpfront[Annotated[Number, Field(ge=-10, le=10)]] = 0.0
    """Paid by the protection buyer on exercise, as a fraction of the notional then outstanding."""
    attachment: InFractions[Fraction | None] = None
    """As a fraction of the pool's original notional. Leave both points out for the index, whose premium is paid on
    its surviving names."""
    detachment: InFractions[Fraction | None] = None
    """As a fraction of the pool's original notional."""
    front_end_protection: Flag = False
    """On exercise, the protection seller also pays the losses between today and the expiry. Otherwise they erode the
    underlying unpaid."""
    reset_losses: Flag = False
    """The underlying counts only the losses after the expiry."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.attachment is None) != (self.detachment is None):
            raise ValueError("needs both `attachment` and `detachment`, or neither for the index")
        if self.front_end_protection and self.reset_losses:
            raise ValueError(
                "has `front_end_protection` and `reset_losses`, which leaves no earlier losses; choose one"
            )
        return self


class OptionRequest(PortfolioRequest):
    """Options on one basket, under one model."""

    model: Model
    """A dynamic one: `/v1/models` lists those that price a `tranche_option`."""
    options: Annotated[list[OptionTrade], Field(min_length=1, max_length=MAX_OPTIONS)]
    """Any strikes, expiries and maturities; they share the paths."""
    partial: Flag = False
    """Price the other options when one cannot be priced, and give that one an `error`."""


class PricedOption(Schema):
    """Values are today's, per unit of the underlying's notional outstanding today, unless they are money."""

    id: str | None
    """The trade's own `id`."""
    type: Literal["payer", "receiver"]
    """Whether the option is a payer or a receiver, as in the request."""
    expiry: datetime.date
    """The nearest day, if the conventions count in years."""
    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    value: AsUpfront[float]
    """The value of the option to its holder."""
    pv: InMoney[float]
    """In money, seen from `side`."""
    error_estimate: AsLegError[float]
    """Numerical error of `value`."""
    error_kind: Literal["standard_error", "bound"] = "standard_error"
    """Whether `error_estimate`, and each other error, is one standard error or a bound."""
    pv_error: InMoney[float | None] = None
    """Numerical error of `pv`, in money."""
    exercise_probability: InFractions[float]
    """Under the pricing measure."""
    outstanding: InFractions[float]
    """The fraction of the underlying's original notional left today."""
    forward_value: AsUpfront[float]
    """Of buying the underlying at the strike, with any front-end protection: a payer less a receiver."""
    forward_error_estimate: AsLegError[float]
    """Numerical error of `forward_value`."""
    forward_spread_bp: InBasisPoints[float | None]
    """The forward's par spread, without front-end protection, in basis points a year; null if it earns no premium."""
    forward_annuity: InYears[float]
    """The value of a premium of one a year from the expiry, in years."""
    front_end_loss: AsUpfront[float]
    """The value of the losses before expiry, paid then, whether or not this option covers them."""


class OptionAnswer(PortfolioAnswer):
    options: list[PricedOption | FailedTrade]
    """In the request's order."""
