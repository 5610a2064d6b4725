"""Least-squares fits of the parametric copulas. A parameter's value is where its search starts, within its range."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Fraction, Integer, Name, Number, Schema
from schemas.fits.base import FitReport, FitSpec
from schemas.numerics import LossSettings

Correlation = Annotated[Number, Field(ge=0, le=0.99)]
Freedom = Annotated[Number | None, Field(ge=2.1, le=100)]
_MAX_SKEW = 0.9  # of alpha, as in the model
Search = tuple[float, float, float]  # start, lowest, highest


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

    def searches(self) -> dict[str, Search]:
        """The coordinates to search: by default the free parameters, within their fields' limits."""
        found = {}
        for name in self.parameter_names():
            limits = type(self).model_fields[name].metadata
            low, high = ([getattr(limit, side) for limit in limits if hasattr(limit, side)] for side in ("ge", "le"))
            if name not in self.fixed and low and getattr(self, name) is not None:
                found[name] = (getattr(self, name), low[0], high[0])
        return found

    def parameters(self, coordinates: dict[str, float]) -> dict[str, Any]:
        """The model's fields at these coordinates."""
        return self.model_dump(include=set(self.parameter_names())) | coordinates


class GaussianFit(CopulaFit):
    """The one correlation that comes closest to all the quotes."""

    type: Literal["gaussian"]
    correlation: Correlation = 0.3
    """Between any two names' latent variables."""


class StudentTFit(CopulaFit):
    """The Student t copula's correlation and tails."""

    type: Literal["student_t"]
    correlation: Correlation = 0.3
    """Between any two names' latent variables."""
    degrees_of_freedom: Annotated[Number, Field(ge=2, le=1000)] = 20.0
    """Fewer give heavier joint tails."""


class DoubleTFit(CopulaFit):
    """The double-t copula's correlation and both its tails."""

    type: Literal["double_t"]
    correlation: Correlation = 0.3
    """Between any two names' latent variables."""
    market_degrees_of_freedom: Freedom = 5.0
    """Of the market factor; null holds it normal."""
    name_degrees_of_freedom: Freedom = 5.0
    """Of each name's own variable; null holds it normal."""


class NigFit(CopulaFit):
    """The normal inverse Gaussian copula's correlation, tails and skew."""

    type: Literal["nig"]
    correlation: Annotated[Number, Field(ge=0.01, le=0.95)] = 0.3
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

    def searches(self) -> dict[str, Search]:
        """A free beta is searched as a multiple of alpha; a fixed one limits alpha."""
        found, most = super().searches(), _MAX_SKEW - 1e-12
        if "beta" not in self.fixed:
            found["beta"] = (self.beta / self.alpha, -most, most)
        elif "alpha" in found:
            start, low, high = found["alpha"]
            found["alpha"] = (start, max(low, abs(self.beta) / most), high)
        return found

    def parameters(self, coordinates: dict[str, float]) -> dict[str, Any]:
        values = super().parameters(coordinates)
        return values | {"beta": coordinates["beta"] * values["alpha"]} if "beta" in coordinates else values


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
    correlation: Correlation
    """Between any two names, in this state."""
    probability: Annotated[Number, Field(gt=0, le=1)]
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

    def searches(self) -> dict[str, Search]:
        """Each probability but the last is searched as a share of what the states before it leave."""
        found = {}
        for place, state in enumerate(() if self.fixed else self.states):
            found[f"states[{place}].correlation"] = (state.correlation, 0.0, 0.99)
            if later := sum(each.probability for each in self.states[place + 1 :]):
                found[f"states[{place}].probability"] = (state.probability / (state.probability + later), 0.0, 1.0)
        return found

    def parameters(self, coordinates: dict[str, float]) -> dict[str, Any]:
        if not coordinates:
            return super().parameters(coordinates)
        states, left = [], 1.0
        for place in range(len(self.states)):
            probability = left * coordinates.get(f"states[{place}].probability", 1.0)
            states.append({"correlation": coordinates[f"states[{place}].correlation"], "probability": probability})
            left -= probability
        return {"states": states}


class LocalCorrelationFit(CopulaFit):
    """Random factor loadings: the two loadings, and how likely a crisis is."""

    type: Literal["local_correlation"]
    loading: Correlation = 0.35
    """On the market factor, outside a crisis."""
    crisis_loading: Correlation = 0.7
    """On the market factor, in a crisis."""
    crisis_probability: Annotated[Number, Field(ge=1e-4, le=0.9)] = 0.02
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
    root_mean_square_miss: float
    """Over the quotes, in the terms of the `objective`, as a fraction."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
