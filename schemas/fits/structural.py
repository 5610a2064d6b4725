"""The structural model's calibration."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Flag, Integer, Number, Schema
from schemas.distance_to_default import StructuralSettings, Volatility
from schemas.fits.base import FitReport, FitSpec
from schemas.numerics import Paths
from schemas.units import InFractions, PerYear

StructuralParameter = Literal[
    "volatility", "correlation", "jumps", "jumps.intensity", "jumps.mean", "jumps.standard_deviation"
]


class StartingJumps(Schema):
    """Where the search for market-wide jumps starts."""

    intensity: PerYear[Annotated[Number, Field(ge=1e-5, le=2)]] = 0.005
    """Jumps a year."""
    mean: Annotated[Number, Field(ge=-30, le=0)] = -5.0
    """Of a jump's size, in units of distance to default."""
    standard_deviation: Annotated[Number, Field(ge=0, le=10)] = 2.0
    """Of a jump's size, in the same units."""


class StructuralFit(StructuralSettings, FitSpec):
    """Without `jumps`, the volatility fits the index's term structure, and the correlation then fits the tranches.
    With them, every free parameter fits both at once."""

    type: Literal["structural"]
    paths: Paths = 16_384
    """Simulated paths of each pricing in the search, and of the fitted model."""
    volatility: InFractions[Volatility] = 0.2
    """Where its search starts."""
    correlation: InFractions[Annotated[Number, Field(ge=0, le=0.99)]] = 0.3
    """Where a joint search starts, and the value kept if there are no tranche quotes."""
    jumps: StartingJumps | None = None
    """Give `{}`, or starting values, to fit market-wide jumps."""
    fixed: Annotated[list[StructuralParameter], Field(max_length=10)] = []  # noqa: RUF012  # pydantic copies defaults
    """The parameters to hold at the values given."""
    objective: Literal["upfront", "relative"] = "upfront"
    """What is squared and summed: each quote's miss as an `upfront`, or `relative` to the value of its premium and
    upfront, which gives senior tranches an equal say."""
    implied_correlations: Flag = True
    """Also find the correlations that reprice each tranche alone."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 20
    """The most steps of a search."""


class ImpliedCorrelation(Schema):
    """The correlations from 0 to 0.99 that reprice one tranche, with the other parameters as calibrated."""

    maturity: datetime.date
    """The last day of protection; the nearest day, if the conventions count in years."""
    attachment: InFractions[float]
    """As a fraction of the original pool."""
    detachment: InFractions[float]
    """As a fraction of the original pool."""
    correlations: InFractions[list[float]]
    """Rising. A mezzanine tranche may have two, and a quote out of the model's reach has none."""
    standard_errors: InFractions[list[float]]
    """Of each, from the simulation."""


class StructuralReport(FitReport):
    """How the search ended. It finds a local minimum, and the model does not fit every market: read the misses."""

    type: Literal["structural"] = "structural"
    converged: bool
    """False if it ran out of `iterations`."""
    root_mean_square_miss: InFractions[float]
    """Over the quotes, in the terms of the `objective`, as a fraction."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
    implied_correlations: list[ImpliedCorrelation]
    """One entry a tranche quote, in the market's order; empty if they were not asked for."""
