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
    """The names of the parameters to hold at the values given, instead of fitting them."""
    objective: Literal["upfront", "relative"] = "upfront"
    """What the search minimises. `upfront` sums the squares of the quotes' misses, each as an upfront. `relative` first
    divides each miss by the value of its quote's premium and upfront, which gives senior tranches an equal say."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 50
    """The most steps that one search may take. A search that ends at a parameter's limit is tried again from the other
    side."""

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for name in cls.model_fields if name != "type" and name not in CopulaFit.model_fields]

    @model_validator(mode="after")
    def _fixes_its_own(self) -> Self:
        if strangers := [name for name in self.fixed if name not in self.parameter_names()]:
            raise ValueError(f"fixes {strangers[0]!r}, but its parameters are {', '.join(self.parameter_names())}")
        return self


class GaussianFit(CopulaFit):
    """Fits the Gaussian copula's one correlation, as close as it can come to all the quotes."""

    type: Literal["gaussian"]
    correlation: InFractions[Correlation] = 0.3
    """The correlation between any two names' latent variables. The search starts from this value."""


class StudentTFit(CopulaFit):
    """Fits the Student t copula's correlation and degrees of freedom."""

    type: Literal["student_t"]
    correlation: InFractions[Correlation] = 0.3
    """The correlation between any two names' latent variables. The search starts from this value."""
    degrees_of_freedom: Annotated[Number, Field(ge=2, le=1000)] = 20.0
    """The degrees of freedom: fewer give heavier joint tails. The search starts from this value."""


class DoubleTFit(CopulaFit):
    """Fits the double-t copula's correlation and its two degrees of freedom."""

    type: Literal["double_t"]
    correlation: InFractions[Correlation] = 0.3
    """The correlation between any two names' latent variables. The search starts from this value."""
    market_degrees_of_freedom: Freedom = 5.0
    """The degrees of freedom of the market factor, where the search starts. Null keeps that factor normal."""
    name_degrees_of_freedom: Freedom = 5.0
    """The degrees of freedom of each name's own variable, where the search starts. Null keeps that variable normal."""


class NigFit(CopulaFit):
    """Fits the normal inverse Gaussian copula's correlation, tails and skew."""

    type: Literal["nig"]
    correlation: InFractions[Annotated[Number, Field(ge=0.01, le=0.95)]] = 0.3
    """The correlation between any two names' latent variables. The search starts from this value."""
    alpha: Annotated[Number, Field(ge=0.1, le=100)] = 1.0
    """The market factor's shape: smaller is heavier-tailed. The search starts from this value."""
    beta: Number = 0.0
    """The market factor's skew, which must be less than 0.9 times `alpha` in size. The search starts from this
    value."""

    @model_validator(mode="after")
    def _is_not_too_skewed(self) -> Self:
        if abs(self.beta) >= _MAX_SKEW * self.alpha:
            raise ValueError(f"has beta {self.beta}; keep its size below {_MAX_SKEW} times alpha, {self.alpha}")
        return self


class ClaytonFit(CopulaFit):
    """Fits the Clayton copula's one parameter."""

    type: Literal["clayton"]
    theta: Annotated[Number, Field(ge=1e-4, le=20)] = 0.2
    """The strength of dependence: 0.2 is near a Gaussian correlation of 0.3. The search starts from this value."""


class MarshallOlkinFit(CopulaFit):
    """Fits the Marshall-Olkin copula's one parameter."""

    type: Literal["marshall_olkin"]
    common_share: Fraction = 0.2
    """The share of each name's hazard rate that comes from the common shock. The search starts from this value."""


class StartingState(Schema):
    correlation: InFractions[Correlation]
    """The correlation between any two names in this state, as a fraction."""
    probability: InFractions[Annotated[Number, Field(gt=0, le=1)]]
    """The probability of this state."""


class StochasticCorrelationFit(CopulaFit):
    """Fits the correlation and the probability of each state in a mixture of Gaussian copulas."""

    type: Literal["stochastic_correlation"]
    states: Annotated[list[StartingState], Field(min_length=1, max_length=10)] = [  # noqa: RUF012  # copied
        StartingState(correlation=0.1, probability=0.7),
        StartingState(correlation=0.7, probability=0.3),
    ]
    """The states that the search starts from, with probabilities that sum to 1. Give as many as the model should
    have."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if abs((total := sum(state.probability for state in self.states)) - 1.0) > 1e-9:
            raise ValueError(f"has states whose probabilities sum to {total:.10g}; they must sum to 1")
        return self


class LocalCorrelationFit(CopulaFit):
    """Fits the random factor loading model: its two loadings, and how likely a crisis is."""

    type: Literal["local_correlation"]
    loading: Correlation = 0.35
    """Each name's loading on the market factor outside a crisis. The search starts from this value."""
    crisis_loading: Correlation = 0.7
    """Each name's loading on the market factor in a crisis. The search starts from this value."""
    crisis_probability: InFractions[Annotated[Number, Field(ge=1e-4, le=0.9)]] = 0.02
    """The share of the market factor's outcomes, the worst ones, that count as a crisis. The search starts from this
    value."""


class LogitFit(CopulaFit):
    """Fits the logit model's one parameter."""

    type: Literal["logit"]
    dispersion: Annotated[Number, Field(ge=0.01, le=50)] = 1.3
    """The standard deviation of the log odds of default. The search starts from this value."""


class PoissonMixtureFit(CopulaFit):
    """Fits the variance of the gamma factor, and the share of each default intensity that it scales."""

    type: Literal["poisson_mixture"]
    variance: Annotated[Number, Field(ge=1e-3, le=20)] = 2.0
    """The variance of the gamma factor. The search starts from this value."""
    systematic_share: Fraction = 0.7
    """The share of each name's default intensity that the factor scales. The search starts from this value."""


class LeastSquaresReport(FitReport):
    """How the search ended. It finds a local minimum; other starting values may find another."""

    type: Literal["least_squares"] = "least_squares"
    converged: bool
    """Whether the search converged. False if it ran out of `iterations` first."""
    pricings: int
    """How many times the quotes were priced."""
    root_mean_square_miss: InFractions[float]
    """The root mean square of the quotes' misses, as a fraction. Each miss is measured as the `objective` says."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
