"""The parts of the structural model that its model and its calibration share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Flag, Integer, Number, Schema
from schemas.numerics import SamplingSettings
from schemas.units import PerYear

Volatility = Annotated[Number, Field(ge=0.01, le=2)]
AssetCorrelation = Annotated[Number, Field(ge=0, le=0.999)]


class MarketJumps(Schema):
    """Jumps that move every name at once. The drift is compensated, and the distances are implied with them."""

    intensity: PerYear[Annotated[Number, Field(ge=0, le=10)]]
    """Jumps a year."""
    mean: Annotated[Number, Field(ge=-50, le=10)]
    """Of a jump's normal size, in units of distance to default: the jump in log assets over the volatility."""
    standard_deviation: Annotated[Number, Field(ge=0, le=20)] = 0.0
    """Of a jump's size, in the same units."""


class KernelScheme(Schema):
    """The exact step between monitoring dates, as a convolution."""

    type: Literal["kernel"]
    spacing: Annotated[Number, Field(ge=0.1, le=1)] = 0.5
    """Of the grid, in standard deviations of a name's own move over one period."""


class FiniteDifferenceScheme(Schema):
    """The paper's theta scheme, on distances from -10 to 20. It is far slower than the kernel for the same error."""

    type: Literal["theta"]
    space_points: Annotated[Integer, Field(ge=32, le=16_384)] = 256
    """Cells of the grid."""
    time_steps: Annotated[Integer, Field(ge=1, le=256)] = 4
    """Steps between two monitoring dates."""
    theta: Annotated[Number, Field(ge=0.5, le=1)] = 0.5
    """0.5 is Crank-Nicolson, and 1 backward Euler."""
    rannacher: Flag = True
    """Replace each period's first two steps by four backward Euler half steps, which damps oscillations."""


class StructuralSettings(SamplingSettings):
    monitoring_per_year: Annotated[Integer, Field(ge=4, le=365)] | None = None
    """How many times a year a default can be found; 4 if left out."""
    method: Literal["large_pool", "monte_carlo"] | None = None
    """`monte_carlo` simulates the finite basket name by name. Left out, it is the `large_pool` limit, unless the model
    has `sectors` or `volatilities`."""
    scheme: Annotated[KernelScheme | FiniteDifferenceScheme, Field(discriminator="type")] | None = None
    """How the large pool's equation is solved; by the `kernel` if left out."""
    importance_shift: Annotated[Number, Field(ge=0, le=6)] | None = None
    """Standard deviations by which the market factor is moved toward crisis, with weights that undo it; 2 suits remote
    tranches. Left out: up to 0.8 for a calm large pool on 16,384 Sobol paths or more, and otherwise 0."""

    @model_validator(mode="after")
    def _scheme_needs_the_limit(self) -> Self:
        if self.method == "monte_carlo" and self.scheme is not None:
            raise ValueError("has a `scheme`, which applies to the `large_pool` method only; remove it")
        return self
