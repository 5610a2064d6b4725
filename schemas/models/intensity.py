"""The intensity models, whose names default independently on a shared clock."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Name, Number, Schema
from schemas.models.base import ModelSpec
from schemas.numerics import LossSettings
from schemas.rules import at_most_one
from schemas.units import PerYear


class GammaProcess(Schema):
    """Over t years it rises by a gamma variable of shape `shape` x t and rate `rate`."""

    shape: PerYear[Annotated[Number, Field(ge=0, le=10_000)]]
    """How often it jumps; a year. Small shapes give rare, large jumps."""
    rate: Annotated[Number, Field(ge=1e-6, le=1e6)]
    """Few of its jumps exceed one over this, in units of the clock."""


class IntensityGamma(LossSettings, ModelSpec):
    """Joshi and Stacey's intensity gamma: names default at their own rates on a shared clock that jumps, so that they
    default together. It keeps every name's curve."""

    type: Literal["intensity_gamma"]
    drift: PerYear[Annotated[Number, Field(ge=0, le=1e6)] | None] = None
    """How fast the clock runs between jumps, in units of the clock a year."""
    gammas: Annotated[list[GammaProcess], Field(max_length=5)] | None = None
    """The independent processes that make it jump."""


class AffineIntensity(LossSettings, ModelSpec):
    """Duffie and Gârleanu's affine intensities: each name has a loading on a common intensity that diffuses and jumps,
    and a part of its own that keeps its curve."""

    type: Literal["affine_intensity"]
    initial: PerYear[Annotated[Number, Field(ge=0, le=10)] | None] = None
    """The common intensity today, in defaults a year."""
    mean_reversion: PerYear[Annotated[Number, Field(ge=1e-4, le=100)] | None] = None
    """How fast it returns to `level`; a year."""
    level: PerYear[Annotated[Number, Field(ge=0, le=10)] | None] = None
    """Where it settles between jumps, in defaults a year."""
    volatility: Annotated[Number, Field(ge=0, le=5)] | None = None
    """Its variance a year is the square of this, times the intensity itself."""
    jump_intensity: PerYear[Annotated[Number, Field(ge=0, le=20)] | None] = None
    """Its jumps a year."""
    jump_mean: PerYear[Annotated[Number, Field(ge=0, le=100)] | None] = None
    """The mean of a jump's exponential size, in defaults a year."""
    loadings: dict[Name, Annotated[Number, Field(ge=0, le=10_000)]] | None = None
    """By name. Left out, a name's is its mean hazard rate to five years over `reference_hazard`."""
    reference_hazard: PerYear[Annotated[Number, Field(ge=1e-6, le=10)] | None] = None
    """The hazard rate of a name whose loading is 1. Left out, the pool's average; a calibration sets its index's."""

    @model_validator(mode="after")
    def _has_one_kind_of_loading(self) -> Self:
        at_most_one(self, "loadings", "reference_hazard")
        return self
