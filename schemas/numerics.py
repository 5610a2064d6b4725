"""Numerical settings that models share."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Integer, Number, Schema, Seed
from schemas.recovery import Recovery
from schemas.units import InFractions

Method = Literal["exact", "fft", "normal", "poisson", "beta", "large_pool", "saddlepoint", "monte_carlo"]
Paths = Annotated[Integer, Field(ge=64, le=2**34)]
Tolerance = Annotated[Number, Field(ge=2e-8, le=0.01)]
DEFAULT_PATHS = 65_536


class SamplingSettings(Schema):
    paths: Paths = DEFAULT_PATHS
    """Simulated paths or sampled scenarios, where the method or the product needs them."""
    seed: Seed = 0
    """The same seed gives the same answer on any number of threads or workers."""
    sequence: Literal["sobol", "pseudo_random"] = "sobol"
    """What drives a simulation's common factors: scrambled Sobol points, or pseudo-random ones."""

    @property
    def extra_paths(self) -> int:
        """Beyond the default, whose cost is small enough to overlook when paths may not be needed at all."""
        return max(self.paths - DEFAULT_PATHS, 0)


class LossSettings(SamplingSettings):
    """The settings of every model whose names default independently in each scenario."""

    method: Method | None = None
    """How a scenario's losses are summed; `exact` if left out. Only `exact`, `fft` and `monte_carlo` have no bias."""
    recovery: Recovery | None = None
    """What is recovered on default; each name's fixed rate if left out."""
    importance_shift: Annotated[Number, Field(ge=0, le=6)] | None = None
    """Standard deviations by which most paths' market factor is moved toward crisis; 2 to 3 suits senior tranches."""
    tolerance: InFractions[Tolerance | None] = None
    """The error bound to reach in each tranche's expected loss, as a fraction of its notional. Left out: about 4e-7
    where the names' losses are fixed and have a common unit, and 4e-5 otherwise."""
