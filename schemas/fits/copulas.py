"""Least-squares fits of the parametric copulas. A parameter's value is where its search starts, within its range."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Fraction, Integer, Name, Number, Schema
from schemas.fits.base import FitReport, FitSpec
from schemas.numerics import LossSettings
from schemas.units import InFractions

Correlation = Annotated[Number, Field(ge=0, le=0.99)]
Freedom = Annotated[Number | None, Field(ge=2.1, le=100)]
_MAX_SKEW = 0.9  # of alpha, as in the model


class CopulaFit(LossSettings, FitSpec):
    """Every field that a subclass adds, but `type`, is a parameter of the model of that type."""

    fixed: Annotated[list[Name], Field(max_length=10)] = []  # noqa: RUF012  # pydantic copies defaults
    """The parameters to hold at the values given."""
    objective: Literal["upfront", "relative"] = "upfront"
    """What is squared and summed: each quote's miss as an `upfront`, or `relative` to the value of its premium and
    upfront, which gives senior tranches an equal say."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 50
    """The most steps of a search. One that ends at a parameter's limit is tried again from the other side."""

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for name in cls.model_fields if name != "type" and name not in CopulaFit.model_fields]

    @model_validator(mode="after")
    def _fixes_its_own(self) -> Self:
        if strangers := [name for name in self.fixed if name not in self.parameter_names()]:
            raise ValueError(f"fixes {strangers[0]!r}, but its parameters are {', '.join(self.parameter_names())}")
        return self


class GaussianFit(CopulaFit):
    """The one correlation that comes closest to all the quotes."""

    type: Literal["gaussian"]
    correlation: InFractions[Correlation] = 0.3
    """Between any two names' latent variables."""


class StudentTFit(CopulaFit):
    """The Student t copula's correlation and tails."""

    type: Literal["student_t"]
    correlation: InFractions[Correlation] = 0.3
    """Between any two names' latent variables."""
    degrees_of_freedom: Annotated[Number, Field(ge=2, le=1000)] = 20.0
    """Fewer give heavier joint tails."""


class DoubleTFit(CopulaFit):
    """The double-t copula's correlation and both its tails."""

    type: Literal["double_t"]
    correlation: InFractions[Correlation] = 0.3
    """Between any two names' latent variables."""
    market_degrees_of_freedom: Freedom = 5.0
    """Of the market factor; null holds it normal."""
    name_degrees_of_freedom: Freedom = 5.0
    """Of each name's own variable; null holds it normal."""


class NigFit(CopulaFit):
    """The normal inverse Gaussian copula's correlation, tails and skew."""

    type: Literal["nig"]
    correlation: InFractions[Annotated[Number, Field(ge=0.01, le=0.95)]] = 0.3
    """Between any two names' latent variables."""
    alpha: Annotated[Number, Field(ge=0.1, le=100)] = 1.0
    """The market factor's shape: smaller is heavier-tailed."""
    beta: Number = 0.0
    """Its skew, less than 0.9 `alpha` in size."""

    @model_validator(mode="after")
    def _is_not_too_skewed(self) -> Self:
        if abs(self.beta) >= _MAX_SKEW * self.alpha:
            raise ValueError(f"has beta {self.beta}; keep its size below {_MAX_SKEW} times alpha, {self.alpha}")
        return self


class ClaytonFit(CopulaFit):
    """The Clayton copula's one parameter."""

    type: Literal["clayton"]
    theta: Annotated[Number, Field(ge=1e-4, le=20)] = 0.2
    """0.2 is near a Gaussian correlation of 0.3."""


class MarshallOlkinFit(CopulaFit):
    """The Marshall-Olkin copula's one parameter."""

    type: Literal["marshall_olkin"]
    common_share: Fraction = 0.2
    """The common shock's share of each name's hazard."""


class StartingState(Schema):
    correlation: InFractions[Correlation]
    """Between any two names, in this state."""
    probability: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """Of this state."""


class StochasticCorrelationFit(CopulaFit):
    """The correlation and the probability of each state of a mixture of Gaussian copulas."""

    type: Literal["stochastic_correlation"]
    states: Annotated[list[StartingState], Field(min_length=1, max_length=10)] = [  # noqa: RUF012  # copied
        StartingState(correlation=0.1, probability=0.7),
        StartingState(correlation=0.7, probability=0.3),
    ]
    """As many as are wanted, with probabilities that sum to 1."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if abs((total := sum(state.probability for state in self.states)) - 1.0) > 1e-9:
            raise ValueError(f"has states whose probabilities sum to {total:.10g}; they must sum to 1")
        return self


class LocalCorrelationFit(CopulaFit):
    """Random factor loadings: the two loadings, and how likely a crisis is."""

    type: Literal["local_correlation"]
    loading: Correlation = 0.35
    """On the market factor, outside a crisis."""
    crisis_loading: Correlation = 0.7
    """On the market factor, in a crisis."""
    crisis_probability: InFractions[Annotated[Number, Field(ge=1e-4, le=0.9)]] = 0.02
    """The share of the factor's worst outcomes that count as a crisis."""


class LogitFit(CopulaFit):
    """The logit model's one parameter."""

    type: Literal["logit"]
    dispersion: Annotated[Number, Field(ge=0.01, le=50)] = 1.3
    """The standard deviation of the log odds."""


class PoissonMixtureFit(CopulaFit):
    """The gamma factor's variance and reach."""

    type: Literal["poisson_mixture"]
    variance: Annotated[Number, Field(ge=1e-3, le=20)] = 2.0
    """Of the gamma factor."""
    systematic_share: Fraction = 0.7
    """The part of each intensity that the factor scales."""


class LeastSquaresReport(FitReport):
    """How the search ended. It finds a local minimum; other starting values may find another."""

    type: Literal["least_squares"] = "least_squares"
    converged: bool
    """False if it ran out of `iterations`."""
    pricings: int
    """How many times the quotes were priced."""
    root_mean_square_miss: InFractions[float]
    """Over the quotes, in the terms of the `objective`, as a fraction."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
