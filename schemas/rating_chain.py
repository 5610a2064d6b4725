"""The parts of the affine Markov chain that its model and its calibration share. Defaults are Hurd and Kuznetsov's."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Fraction, Name, Number, Schema
from schemas.numerics import Method, SamplingSettings
from schemas.recovery import Recovery
from schemas.rules import at_most_one
from schemas.units import PerYear

MAX_RATINGS = 40
_Level = Annotated[Number, Field(ge=0, le=100)]
_Rates = Annotated[list[Annotated[Number, Field(ge=-1000, le=1000)]], Field(max_length=MAX_RATINGS)]
_Probabilities = Annotated[list[Fraction], Field(max_length=MAX_RATINGS)]


class DiffusionFactor(Schema):
    """The normal economy: dZ = a (1 - Z) dt + sqrt(2 c Z) dW."""

    initial: _Level = 1.0
    """Its level today; the long-run mean is 1."""
    mean_reversion: Annotated[Number, Field(ge=1e-4, le=50)] = 0.1
    """a, a year."""
    variance_scale: Annotated[Number, Field(ge=0, le=50)] = 0.1
    """c, a year: the variance rate is 2 c Z."""
    rate_loading: Fraction = 0.05
    """The short rate that one unit of it adds, as a fraction a year."""
    clock_loading: _Level = 0.6
    """The speed of the clock that one unit of it adds."""


class ClusterFactor(Schema):
    """Clusters of defaults: it jumps up, and decays at the rate `jump_size` x `intensity`."""

    initial: _Level = 1.0
    """Its level today; the long-run mean is 1."""
    jump_size: _Level = 3.0
    """h₂. At 0 the factor is constant."""
    intensity: PerYear[Annotated[Number, Field(ge=0, le=50)]] = 0.3
    """λ₂: jumps a year."""
    rate_loading: Fraction = 0.0
    """The short rate that one unit of it adds, as a fraction a year."""
    clock_loading: _Level = 1.2
    """The speed of the clock that one unit of it adds."""


class ClockShock(Schema):
    """Simultaneous defaults: the clock jumps by `clock_loading` x `jump_size`, once in `jump_size` years on average."""

    jump_size: Annotated[Number, Field(ge=0.01, le=1000)] = 3.0
    """h₃. The intensity is its inverse."""
    clock_loading: _Level = 0.2
    """The mean speed of the clock that shocks add. At 0 there are none."""


class ChainSettings(SamplingSettings):
    ratings: Annotated[list[Name], Field(min_length=2, max_length=MAX_RATINGS)] | None = None
    """The states, with default first. Each credit's `rating` must be among them."""
    generator: Annotated[list[_Rates], Field(max_length=MAX_RATINGS)] | None = None
    """Rates of migration a unit of clock, from each row's rating to each column's. Rows sum to 0."""
    transition_matrix: Annotated[list[_Probabilities], Field(max_length=MAX_RATINGS)] | None = None
    """In place of `generator`: probabilities of migration over one unit of clock, such as a one-year matrix."""
    regularisation: Literal["projection", "jarrow_lando_turnbull"] | None = None
    """How a `transition_matrix` becomes a generator. Left out: the `projection` of its logarithm on the nearest valid
    generator or, if it has no real logarithm, `jarrow_lando_turnbull`, which allows one migration a year."""
    method: Method | None = None
    """How losses are summed given the clock; `exact` if left out. `monte_carlo` simulates the whole model."""
    recovery: Recovery | None = None
    """What is recovered on default: each name's fixed rate if left out, or a random one. Not a `_linked` one."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        at_most_one(self, "generator", "transition_matrix")
        if self.regularisation is not None and self.transition_matrix is None:
            raise ValueError("has `regularisation`, which applies to a `transition_matrix` only; remove it")
        return self


class GeneratorReport(Schema):
    """How a transition matrix became a generator."""

    method: Literal["logarithm", "projection", "jarrow_lando_turnbull"]
    """`logarithm` means that the matrix needed no regularising."""
    negative_rates: int
    """How many rates of the logarithm were negative, and became zero."""
    largest_row_gap: float
    """How far a row's sum was from 1. Rows are rescaled to sum to 1."""
    largest_error: float
    """The largest difference between a probability given and the generator's over one unit of clock."""
    generator: list[list[float]]
    """The generator used."""
