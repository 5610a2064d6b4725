"""The distribution of a pool's loss and of its number of defaults."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import DateOrTenor, Integer, Number, Schema
from schemas.model import Model
from schemas.portfolio import PortfolioAnswer, PortfolioRequest
from schemas.units import AsVariable, InFractions, InYears

Levels = Annotated[list[Annotated[Number, Field(gt=0, le=0.999999)]], Field(max_length=100)]


class LossDistributionRequest(PortfolioRequest):
    """One basket's losses under one model."""

    model: Model
    """How the names' defaults depend on each other. A `base_correlation` gives the market-implied distribution."""
    horizons: Annotated[list[DateOrTenor], Field(min_length=1, max_length=200)]
    """Dates, or tenors counted from the valuation date."""
    levels: InFractions[Levels] = [0.5, 0.9, 0.95, 0.99, 0.999]  # noqa: RUF012  # pydantic copies defaults
    """The probabilities at which quantiles and expected shortfalls are given."""
    cells: Annotated[Integer, Field(ge=2, le=2000)] | None = None
    """Equal steps from no loss to the largest. Left out: the names' common loss if they have one, otherwise 200."""


class TailFigure(Schema):
    level: InFractions[float]
    """A probability."""
    quantile: AsVariable[float]
    """The smallest of `values` that is not exceeded with that probability. If negative probabilities cross
    it more than once, the crossing with the least shortfall."""
    expected_shortfall: AsVariable[float]
    """The mean of the worst 1 - `level` of outcomes, in the unit of `values`."""


class DiscreteDistribution(Schema):
    """An outcome that lies between two of the values is shared between them, keeping its mean."""

    values: AsVariable[list[float]]
    """Equally spaced from 0: fractions of the pool's original notional, or numbers of names."""
    probabilities: InFractions[list[float]]
    """Of each value. A skew that admits arbitrage gives negative ones."""
    error_estimates: InFractions[list[float]]
    """Numerical error of each probability."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimates` are bounds or standard errors."""
    mean: AsVariable[float]
    """In the unit of `values`."""
    standard_deviation: AsVariable[float]
    """In the unit of `values`."""
    tail: list[TailFigure]
    """One for each of the request's `levels`."""


class HorizonDistribution(Schema):
    horizon: datetime.date
    """The nearest day, if the conventions count in years."""
    years: InYears[float]
    """ACT/365F, from the valuation date."""
    loss: DiscreteDistribution
    """Of future losses, as a fraction of the pool's original notional."""
    defaults: DiscreteDistribution | None
    """Of the number of future defaults; null if the model knows only losses and the names' losses differ."""


class LossDistributionAnswer(PortfolioAnswer):
    horizons: list[HorizonDistribution]
    """In the request's order."""
    method: str
    """The loss method used."""
    realised_loss: InFractions[float]
    """From past defaults, as a fraction of the pool's original notional; the distributions leave it out."""
