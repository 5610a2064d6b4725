"""The first interface, which every model offers: the expected losses of tranches at given times."""

from abc import ABC, abstractmethod

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.pool import Pool


class LossModel(ABC):
    """A model holds parameters and numerical settings, and no pool: per-name parameters are keyed by name."""

    @abstractmethod
    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        """At rising `times` in years, for a pool with at least one name. Time 0 includes any immediate default."""

    def counting(self) -> "LossModel | None":
        """A model with the same default times, in which each name loses its weight times one less its recovery.

        On a pool of equal weights and zero recoveries it gives the number of defaults. None if there is no such model.
        """
        return None


class StochasticRatesModel(LossModel):
    """A model whose own short rate discounts, so that legs need expectations of discounted losses."""

    @abstractmethod
    def discount_factors(self, times: FloatArray) -> FloatArray:
        """The expected discount factor D at each time, in any order."""

    @abstractmethod
    def discounted_losses(
        self, pool: Pool, layers: Layers, observation_times: FloatArray, payment_times: FloatArray
    ) -> ExpectedLosses:
        """E[D(payment) x loss(observation)], one row a pair. A payment may come a little before or after its
        observation; one at time 0 asks for the undiscounted loss."""

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        return self.discounted_losses(pool, layers, times, np.zeros(times.size))
