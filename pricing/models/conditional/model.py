"""A factor model, a loss method and a recovery, combined into something that prices."""

from dataclasses import dataclass, field, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import PathModel, Sampler, simulate_expected_losses
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.default_times import MonteCarlo, default_time_sampler
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.integration import integrate_layers
from pricing.models.conditional.recovery import FixedRecovery, Recovery
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class ConditionalModel(LossModel, PathModel):
    """`method` None simulates. `monte_carlo` also serves whatever needs paths, such as a resetting forward."""

    factors: FactorModel
    method: LossMethod | None = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)
    monte_carlo: MonteCarlo = field(default_factory=MonteCarlo)

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        if self.method is None or layers.resets.any():
            return simulate_expected_losses(self, pool, layers, times)
        conditioning = Conditioning.of(self.factors, self.recovery, pool, times, maturities=layers.maturities)
        low, high = layers.attachments, layers.detachments
        loss = integrate_layers(conditioning, self.method, low, high, positive=layers.as_distribution)
        write_down = np.zeros(loss.values.shape)
        if layers.write_down:
            write_down = integrate_layers(conditioning, self.method, 1.0 - high, 1.0 - low, recovered=True).values
        points, seed = self.factors.sample or (None, None)
        numerics = Numerics(self.method.name, self.method.approximate, points, seed)
        return ExpectedLosses(loss.values, write_down, loss.bound, numerics, loss.replicates)

    def counting(self) -> "ConditionalModel":
        return replace(self, recovery=FixedRecovery())

    @property
    def sampling(self) -> Sampling:
        return self.monte_carlo.sampling

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, *, by_name: bool = False) -> Sampler:
        monte_carlo = replace(self.monte_carlo, sampling=sampling)
        return default_time_sampler(self.factors, self.recovery, pool, times, monte_carlo, by_name=by_name)
