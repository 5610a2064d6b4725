"""Least-squares fits of the intensity models. A parameter's value is where its search starts, within its range."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Name, Number, Schema
from schemas.fits.copulas import CopulaFit
from schemas.rules import at_most_one
from schemas.units import PerYear


class StartingGamma(Schema):
    shape: PerYear[Annotated[Number, Field(ge=1e-4, le=20)]]
    """How often it jumps; a year."""
    rate: Annotated[Number, Field(ge=1e-5, le=100)]
    """Few of its jumps exceed one over this, in units of the clock."""


class IntensityGammaFit(CopulaFit):
    """The shape and the rate of each gamma process. On stepped curves, the search takes a quarter of the `paths`."""

    type: Literal["intensity_gamma"]
    drift: PerYear[Annotated[Number, Field(ge=1e-6, le=1e6)]] = 1.0
    """It is never searched, since it only sets the unit of the clock."""
    gammas: Annotated[list[StartingGamma], Field(min_length=1, max_length=5)] = [  # noqa: RUF012  # copied
        StartingGamma(shape=0.001, rate=0.003),
        StartingGamma(shape=0.1, rate=0.2),
    ]
    """As many as are wanted. Two fit an index: one for the senior tranches, and one for the junior."""


class AffineIntensityFit(CopulaFit):
    """The common intensity's six parameters. It may make up at most 90% of any name's hazard rate, so that the model
    can still keep the curves after spreads have fallen a little."""

    type: Literal["affine_intensity"]
    initial: PerYear[Annotated[Number, Field(ge=1e-6, le=1)]] = 0.001
    """The common intensity today, in defaults a year."""
    mean_reversion: PerYear[Annotated[Number, Field(ge=0.01, le=10)]] = 0.3
    """How fast it returns to `level`; a year."""
    level: PerYear[Annotated[Number, Field(ge=1e-6, le=1)]] = 0.001
    """Where it settles between jumps, in defaults a year."""
    volatility: Annotated[Number, Field(ge=0, le=1)] = 0.05
    """Its variance a year is the square of this, times the intensity itself."""
    jump_intensity: PerYear[Annotated[Number, Field(ge=1e-5, le=5)]] = 0.005
    """Its jumps a year."""
    jump_mean: PerYear[Annotated[Number, Field(ge=1e-3, le=20)]] = 0.2
    """The mean of a jump's exponential size, in defaults a year."""
    loadings: dict[Name, Annotated[Number, Field(ge=0, le=10_000)]] | None = None
    """By name; never searched. Left out, a name's is its mean hazard rate to five years over `reference_hazard`."""
    reference_hazard: PerYear[Annotated[Number, Field(ge=1e-6, le=10)] | None] = None
    """The hazard rate of a name whose loading is 1; never searched. Left out, the first index's average."""

    @model_validator(mode="after")
    def _has_one_kind_of_loading(self) -> Self:
        at_most_one(self, "loadings", "reference_hazard")
        return self
