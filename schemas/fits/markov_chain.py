"""The affine Markov chain's calibration."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Integer, Schema
from schemas.fits.base import FitReport, FitSpec
from schemas.rating_chain import ChainSettings, ClockShock, ClusterFactor, DiffusionFactor, GeneratorReport
from schemas.units import InFractions

ChainParameter = Literal[
    "generator",
    "diffusion",
    "diffusion.initial",
    "diffusion.mean_reversion",
    "diffusion.variance_scale",
    "diffusion.rate_loading",
    "diffusion.clock_loading",
    "cluster",
    "cluster.initial",
    "cluster.jump_size",
    "cluster.intensity",
    "cluster.rate_loading",
    "cluster.clock_loading",
    "shock",
    "shock.jump_size",
    "shock.clock_loading",
]
Instrument = Literal["cds", "index", "tranche"]


class MarkovChainFit(ChainSettings, FitSpec):
    """Least squares on the mean CDS spread of each rating, and on an index's own and tranche quotes.

    Values given are where the search starts. Each quoted rating's row of the generator is scaled. The diffusion's
    `rate_loading` matches the market's discount factor at the longest maturity, and earlier ones join the fit; the
    cluster's is kept. Without `ratings` and a generator, the start is a made-up one on D, CCC, B, BB, BBB, A, AA, AAA.
    """

    type: Literal["affine_markov_chain"]
    diffusion: DiffusionFactor = DiffusionFactor()
    """The first factor."""
    cluster: ClusterFactor = ClusterFactor()
    """The second factor."""
    shock: ClockShock = ClockShock()
    """Jumps of the clock."""
    fixed: Annotated[list[ChainParameter], Field(max_length=20)] = []  # noqa: RUF012  # pydantic copies defaults
    """The parameters, or whole groups of them, to hold at the values given."""
    instruments: Annotated[list[Instrument], Field(min_length=1, max_length=3)] | None = None
    """The kinds of quote to fit; all that the market has, if left out."""
    objective: Literal["upfront", "relative"] = "relative"
    """What is squared and summed: each quote's miss as an `upfront`, or `relative` to the value of its premium and
    upfront."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 20
    """The most steps of the search."""


class RatingSpeed(Schema):
    rating: str
    """A quoted rating."""
    multiplier: float
    """Of its row of the starting generator."""


class MarkovChainReport(FitReport):
    """How the search ended. It finds a local minimum; other starting values may find another."""

    type: Literal["affine_markov_chain"] = "affine_markov_chain"
    converged: bool
    """False if it ran out of `iterations`."""
    root_mean_square_miss: InFractions[float]
    """Over the quotes, in the terms of the `objective`, as a fraction."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
    speeds: list[RatingSpeed]
    """How the generator was changed."""
    largest_discount_gap: float
    """Between the model's riskless bonds and the market's discount factors, up to the longest maturity."""
    regularisation: GeneratorReport | None
    """How a `transition_matrix` became the starting generator."""
