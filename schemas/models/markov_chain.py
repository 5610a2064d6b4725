"""Hurd and Kuznetsov's affine Markov chain."""

from typing import Literal

from schemas.models.base import Diagnostics, ModelSpec
from schemas.rating_chain import ChainSettings, ClockShock, ClusterFactor, DiffusionFactor, GeneratorReport
from schemas.units import InFractions


class AffineMarkovChain(ChainSettings, ModelSpec):
    """Ratings migrate on a shared stochastic clock. It prices from ratings, and discounts at its own short rate."""

    type: Literal["affine_markov_chain"]
    diffusion: DiffusionFactor | None = None
    """The first factor of the short rate and of the clock's speed."""
    cluster: ClusterFactor | None = None
    """The second factor, which jumps."""
    shock: ClockShock | None = None
    """Jumps of the clock itself."""


class MarkovChainDiagnostics(Diagnostics):
    """The model's own rates, and where its generator came from."""

    type: Literal["affine_markov_chain"] = "affine_markov_chain"
    discounting: Literal["own_short_rate"] = "own_short_rate"
    """The market's discount curve is not used."""
    short_rate: InFractions[float]
    """Today's, as a fraction a year."""
    regularisation: GeneratorReport | None
    """Null unless a `transition_matrix` was given."""
