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
    """Fits the chain by least squares to the mean CDS spread of each rating, and to an index's own quotes and its
    tranche quotes.

    The values given are where the search starts. The generator is fitted by scaling the row of each quoted rating. The
    diffusion's `rate_loading` is set to match the market's discount factor at the longest maturity, and the earlier
    discount factors are fitted with the quotes. The cluster's `rate_loading` is kept as given. Without `ratings` and a
    generator, the search starts from a made-up generator on D, CCC, B, BB, BBB, A, AA and AAA."""

    type: Literal["affine_markov_chain"]
    diffusion: DiffusionFactor = DiffusionFactor()
    """Starting values for the diffusion factor, which stands for the normal economy."""
    cluster: ClusterFactor = ClusterFactor()
    """Starting values for the cluster factor, whose jumps bring clusters of defaults."""
    shock: ClockShock = ClockShock()
    """Starting values for the jumps of the clock, which make names default at the same time."""
    fixed: Annotated[list[ChainParameter], Field(max_length=20)] = []  # noqa: RUF012  # pydantic copies defaults
    """The parameters, or whole groups of them, to hold at the values given instead of fitting them."""
    instruments: Annotated[list[Instrument], Field(min_length=1, max_length=3)] | None = None
    """The kinds of quote to fit. Left out, all those that the market has are fitted."""
    objective: Literal["upfront", "relative"] = "relative"
    """What the search minimises. `upfront` sums the squares of the quotes' misses, each as an upfront. `relative` first
    divides each miss by the value of its quote's premium and upfront."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 20
    """The most steps of the search."""


class RatingSpeed(Schema):
    rating: str
    """A rating that has quotes."""
    multiplier: float
    """The number by which the fit multiplied this rating's row of the starting generator."""


class MarkovChainReport(FitReport):
    """How the search ended. It finds a local minimum; other starting values may find another."""

    type: Literal["affine_markov_chain"] = "affine_markov_chain"
    converged: bool
    """Whether the search converged. False if it ran out of `iterations` first."""
    root_mean_square_miss: InFractions[float]
    """The root mean square of the quotes' misses, as a fraction. Each miss is measured as the `objective` says."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
    speeds: list[RatingSpeed]
    """How the generator was changed: a multiplier for each quoted rating."""
    largest_discount_gap: float
    """The largest difference between the model's riskless bond prices and the market's discount factors, up to the
    longest maturity."""
    regularisation: GeneratorReport | None
    """How a `transition_matrix` became the starting generator."""
