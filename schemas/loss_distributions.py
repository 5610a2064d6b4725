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
    """The times at which to give the distributions: dates, or tenors counted from the valuation date."""
    levels: InFractions[Levels] = [0.5, 0.9, 0.95, 0.99, 0.999]  # noqa: RUF012  # pydantic copies defaults
    """The probabilities at which quantiles and expected shortfalls are given."""
    cells: Annotated[Integer, Field(ge=2, le=2000)] | None = None
    """The number of equal steps into which losses are divided, from no loss to the largest. Left out, a step is the
    names' common loss on default if they have one, and otherwise there are 200 steps."""


class TailFigure(Schema):
    level: InFractions[float]
    """The probability at which this quantile is taken: one of the request's `levels`."""
    quantile: AsVariable[float]
    """The smallest of the distribution's `values` that is not exceeded with probability `level`. If negative
    probabilities make the distribution cross that level more than once, it is the crossing with the least expected
    shortfall."""
    expected_shortfall: AsVariable[float]
    """The mean of the worst outcomes, those that make up a probability of 1 - `level`, in the unit of `values`."""


class DiscreteDistribution(Schema):
    """A distribution on equally spaced values. An outcome that lies between two values is shared between them in a way
    that keeps its mean."""

    values: AsVariable[list[float]]
    """The possible outcomes, equally spaced from 0. Losses are fractions of the pool's original notional, and defaults
    are numbers of names."""
    probabilities: InFractions[list[float]]
    """The probability of each of the `values`. A skew that admits arbitrage gives some negative ones."""
    error_estimates: InFractions[list[float]]
    """Numerical error of each probability."""
    error_kind: Literal["bound", "standard_error"]
    """Whether `error_estimates` are bounds or standard errors."""
    mean: AsVariable[float]
    """The distribution's mean, in the unit of `values`."""
    standard_deviation: AsVariable[float]
    """The distribution's standard deviation, in the unit of `values`."""
    tail: list[TailFigure]
    """The quantile and expected shortfall at each of the request's `levels`."""


class HorizonDistribution(Schema):
    horizon: datetime.date
    """The date of the distributions. If the conventions count time in years, this is the nearest calendar day."""
    years: InYears[float]
    """The time to the horizon, in ACT/365F years from the valuation date."""
    loss: DiscreteDistribution
    """The distribution of future losses, as a fraction of the pool's original notional."""
    defaults: DiscreteDistribution | None
    """The distribution of the number of future defaults. Null if the model describes only losses and the names' losses
    on default differ."""


class LossDistributionAnswer(PortfolioAnswer):
    horizons: list[HorizonDistribution]
    """The distributions at each horizon, in the request's order."""
    method: str
    """The loss method used."""
    realised_loss: InFractions[float]
    """The loss from past defaults, as a fraction of the pool's original notional. The distributions leave it out."""
