"""Hurd and Kuznetsov's affine Markov chain."""

from typing import Literal

from schemas.models.base import Diagnostics, ModelSpec
from schemas.rating_chain import ChainSettings, ClockShock, ClusterFactor, DiffusionFactor, GeneratorReport
from schemas.units import InFractions


class AffineMarkovChain(ChainSettings, ModelSpec):
    """Ratings migrate on a shared stochastic clock. It prices from ratings, and discounts at its own short rate."""

    type: Literal["affine_markov_chain"]
    diffusion: DiffusionFactor | None = None
    """The diffusion factor, which stands for the normal economy. It is the first of the two factors that drive the
    short rate and the speed of the clock."""
    cluster: ClusterFactor | None = None
    """The cluster factor, which jumps up and then decays. It is the second of the two factors that drive the short rate
    and the speed of the clock."""
    shock: ClockShock | None = None
    """Jumps of the clock itself, which make names default at the same time."""


class MarkovChainDiagnostics(Diagnostics):
    """The model's own rates, and where its generator came from."""

    type: Literal["affine_markov_chain"] = "affine_markov_chain"
    discounting: Literal["own_short_rate"] = "own_short_rate"
    """A reminder that the model discounts at its own short rate. The market's discount curve is not used."""
    short_rate: InFractions[float]
    """The model's short rate today, as a fraction a year."""
    regularisation: GeneratorReport | None
    """How the `transition_matrix` became a generator. Null unless one was given."""
