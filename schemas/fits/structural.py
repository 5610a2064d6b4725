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
    """The expected number of jumps a year."""
    mean: Annotated[Number, Field(ge=-30, le=0)] = -5.0
    """The mean size of a jump, in units of distance to default."""
    standard_deviation: Annotated[Number, Field(ge=0, le=10)] = 2.0
    """The standard deviation of a jump's size, in units of distance to default."""


class StructuralFit(StructuralSettings, FitSpec):
    """Fits the structural model. Without `jumps`, the volatility is fitted to the index's term structure, and the
    correlation is then fitted to the tranches. With `jumps`, all free parameters are fitted to both at once."""

    type: Literal["structural"]
    paths: Paths = 16_384
    """The number of simulated paths in each pricing of the search. The fitted model uses the same number."""
    volatility: InFractions[Volatility] = 0.2
    """The volatility of the names' assets from which the search starts, as a fraction a year."""
    correlation: InFractions[Annotated[Number, Field(ge=0, le=0.99)]] = 0.3
    """The correlation from which a search of all the parameters together starts. It is kept as it is if there are no
    tranche quotes."""
    jumps: StartingJumps | None = None
    """Give `{}`, or starting values, to fit market-wide jumps too. Left out, the model has no jumps."""
    fixed: Annotated[list[StructuralParameter], Field(max_length=10)] = []  # noqa: RUF012  # pydantic copies defaults
    """The names of the parameters to hold at the values given, instead of fitting them."""
    objective: Literal["upfront", "relative"] = "upfront"
    """What the search minimises. `upfront` sums the squares of the quotes' misses, each as an upfront. `relative` first
    divides each miss by the value of its quote's premium and upfront, which gives senior tranches an equal say."""
    implied_correlations: Flag = True
    """Also find the correlations that reprice each tranche alone."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 20
    """The most steps of a search."""


class ImpliedCorrelation(Schema):
    """The correlations from 0 to 0.99 that reprice one tranche, with the other parameters as calibrated."""

    maturity: datetime.date
    """The last day of protection. If the conventions count time in years, this is the nearest calendar day."""
    attachment: InFractions[float]
    """The tranche's attachment point, as a fraction of the pool's original notional."""
    detachment: InFractions[float]
    """The tranche's detachment point, as a fraction of the pool's original notional."""
    correlations: InFractions[list[float]]
    """The correlations that reprice the quote, lowest first. A mezzanine tranche may have two, and a quote that the
    model cannot reach has none."""
    standard_errors: InFractions[list[float]]
    """The standard error of each of the `correlations`, from the simulation."""


class StructuralReport(FitReport):
    """How the search ended. It finds a local minimum, and the model does not fit every market: read the misses."""

    type: Literal["structural"] = "structural"
    converged: bool
    """Whether the search converged. False if it ran out of `iterations` first."""
    root_mean_square_miss: InFractions[float]
    """The root mean square of the quotes' misses, as a fraction. Each miss is measured as the `objective` says."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
    implied_correlations: list[ImpliedCorrelation]
    """The correlations that reprice each tranche quote alone, in the market's order. Empty if they were not asked
    for."""
