"""The parts of the structural model that its model and its calibration share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Flag, Integer, Number, Schema
from schemas.numerics import SamplingSettings
from schemas.units import PerYear

Volatility = Annotated[Number, Field(ge=0.01, le=2)]
AssetCorrelation = Annotated[Number, Field(ge=0, le=0.999)]


class MarketJumps(Schema):
    """Jumps that move every name's distance to default at once. The drift is compensated for them, and they are allowed
    for when the starting distances are implied from spreads."""

    intensity: PerYear[Annotated[Number, Field(ge=0, le=10)]]
    """The expected number of jumps a year."""
    mean: Annotated[Number, Field(ge=-50, le=10)]
    """The mean size of a jump, which is normally distributed. The unit is that of distance to default: the jump in log
    assets divided by the volatility."""
    standard_deviation: Annotated[Number, Field(ge=0, le=20)] = 0.0
    """The standard deviation of a jump's size, in units of distance to default."""


class KernelScheme(Schema):
    """Solves the large pool's equation by taking the exact step between monitoring dates, as a convolution."""

    type: Literal["kernel"]
    spacing: Annotated[Number, Field(ge=0.1, le=1)] = 0.5
    """The spacing of the grid of distances, in standard deviations of a name's own move over one monitoring period."""


class FiniteDifferenceScheme(Schema):
    """Solves the large pool's equation by finite differences, with the theta scheme of the model's paper, on distances
    from -10 to 20. It is far slower than the `kernel` scheme for the same error."""

    type: Literal["theta"]
    space_points: Annotated[Integer, Field(ge=32, le=16_384)] = 256
    """The number of cells in the grid of distances."""
    time_steps: Annotated[Integer, Field(ge=1, le=256)] = 4
    """The number of time steps between two monitoring dates."""
    theta: Annotated[Number, Field(ge=0.5, le=1)] = 0.5
    """How implicit each time step is: 0.5 is Crank-Nicolson, and 1 is backward Euler."""
    rannacher: Flag = True
    """Replace each period's first two steps by four backward Euler half steps, which damps oscillations."""


class StructuralSettings(SamplingSettings):
    monitoring_per_year: Annotated[Integer, Field(ge=4, le=365)] | None = None
    """How many times a year the names are checked for default. Left out, it is 4."""
    method: Literal["large_pool", "monte_carlo"] | None = None
    """`monte_carlo` simulates the finite basket name by name. Left out, it is the `large_pool` limit, unless the model
    has `sectors` or `volatilities`."""
    scheme: Annotated[KernelScheme | FiniteDifferenceScheme, Field(discriminator="type")] | None = None
    """How the large pool's equation is solved; by the `kernel` if left out."""
    importance_shift: Annotated[Number, Field(ge=0, le=6)] | None = None
    """Importance sampling: the market factor is moved this many standard deviations toward a crisis, and the paths are
    weighted to undo the move. A value of 2 suits tranches that seldom lose. Left out, it is up to 0.8 for a calm large
    pool on 16,384 Sobol paths or more, and otherwise 0."""

    @model_validator(mode="after")
    def _scheme_needs_the_limit(self) -> Self:
        if self.method == "monte_carlo" and self.scheme is not None:
            raise ValueError("has a `scheme`, which applies to the `large_pool` method only; remove it")
        return self
