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
    """The factor Z that stands for the normal economy: dZ = a (1 - Z) dt + sqrt(2 c Z) dW."""

    initial: _Level = 1.0
    """The factor's level today. Its long-run mean is 1."""
    mean_reversion: Annotated[Number, Field(ge=1e-4, le=50)] = 0.1
    """The speed at which the factor returns to its mean, per year: a in its equation."""
    variance_scale: Annotated[Number, Field(ge=0, le=50)] = 0.1
    """The scale of the factor's variance, per year: c in its equation. At the level Z, the variance rate is 2 c Z."""
    rate_loading: Fraction = 0.05
    """How much one unit of this factor adds to the short rate, as a fraction a year."""
    clock_loading: _Level = 0.6
    """How much one unit of this factor adds to the speed of the clock on which ratings migrate."""


class ClusterFactor(Schema):
    """The factor that brings clusters of defaults. It jumps up, and decays at the rate `jump_size` x `intensity`."""

    initial: _Level = 1.0
    """The factor's level today. Its long-run mean is 1."""
    jump_size: _Level = 3.0
    """The size of each of the factor's jumps: Hurd and Kuznetsov's h₂. At 0 the factor is constant."""
    intensity: PerYear[Annotated[Number, Field(ge=0, le=50)]] = 0.3
    """The expected number of jumps a year: Hurd and Kuznetsov's λ₂."""
    rate_loading: Fraction = 0.0
    """How much one unit of this factor adds to the short rate, as a fraction a year."""
    clock_loading: _Level = 1.2
    """How much one unit of this factor adds to the speed of the clock on which ratings migrate."""


class ClockShock(Schema):
    """Shocks that make names default at the same time. The clock jumps forward by `clock_loading` x `jump_size`, once
    every `jump_size` years on average."""

    jump_size: Annotated[Number, Field(ge=0.01, le=1000)] = 3.0
    """The mean number of years between shocks, which also scales their size: Hurd and Kuznetsov's h₃. The shocks'
    intensity is its inverse."""
    clock_loading: _Level = 0.2
    """How much the shocks add to the clock's speed, on average. At 0 there are no shocks."""


class ChainSettings(SamplingSettings):
    ratings: Annotated[list[Name], Field(min_length=2, max_length=MAX_RATINGS)] | None = None
    """The ratings that are the states of the chain, with default first. Each credit's `rating` must be among them."""
    generator: Annotated[list[_Rates], Field(max_length=MAX_RATINGS)] | None = None
    """The rates of migration from each row's rating to each column's, per unit of the clock's time. Each row sums to
    0."""
    transition_matrix: Annotated[list[_Probabilities], Field(max_length=MAX_RATINGS)] | None = None
    """The probabilities of migration over one unit of the clock's time, such as a one-year matrix. Give it in place of
    `generator`."""
    regularisation: Literal["projection", "jarrow_lando_turnbull"] | None = None
    """How a `transition_matrix` becomes a generator. `projection` takes the valid generator nearest to the matrix's
    logarithm. `jarrow_lando_turnbull` is an approximation that allows one migration a year. Left out, it is
    `projection`, or `jarrow_lando_turnbull` if the matrix has no real logarithm."""
    method: Method | None = None
    """How the pool's losses are summed for a given reading of the clock. Left out, it is `exact`. `monte_carlo`
    simulates the whole model instead."""
    recovery: Recovery | None = None
    """The model of what is recovered on default. Left out, each name recovers its own fixed rate. A random recovery is
    allowed, but `factor_linked` and `default_linked` are not."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        at_most_one(self, "generator", "transition_matrix")
        if self.regularisation is not None and self.transition_matrix is None:
            raise ValueError("has `regularisation`, which applies to a `transition_matrix` only; remove it")
        return self


class GeneratorReport(Schema):
    """How a transition matrix became a generator."""

    method: Literal["logarithm", "projection", "jarrow_lando_turnbull"]
    """How the generator was found. `logarithm` means that the matrix's logarithm was a valid generator as it stood."""
    negative_rates: int
    """How many migration rates in the matrix's logarithm were negative, and were set to zero."""
    largest_row_gap: float
    """The largest distance from 1 of the sum of any row of the matrix. The rows are rescaled to sum to 1."""
    largest_error: float
    """The largest difference between a probability in the matrix and the one that the generator gives over one unit of
    the clock's time."""
    generator: list[list[float]]
    """The generator used."""
