"""The first interface, which every model offers: the expected losses of tranches at given times."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.errors import Notice
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class Layers:
    """Tranches of positive width, re-struck as fractions of the surviving pool.

    With L the pool's future loss and V its future recoveries, a layer loses clip(L - attachment, 0, width) and is
    written down by clip(V - (1 - detachment), 0, width). Without write-down, a detachment may exceed 1.
    """

    attachments: FloatArray
    detachments: FloatArray
    maturities: FloatArray  # years; a layer's values at later times are not used, but must be finite
    resets: FloatArray  # years; where positive, only losses and recoveries after that time count
    write_down: bool = False
    as_distribution: bool = False  # the layers tile a loss distribution, so a method must keep probabilities positive

    @classmethod
    def between(cls, attachments: FloatArray, detachments: FloatArray, maturity: float) -> "Layers":
        return cls(attachments, detachments, np.full(attachments.size, maturity), np.zeros(attachments.size))

    @property
    def widths(self) -> FloatArray:
        return self.detachments - self.attachments

    def __len__(self) -> int:
        return self.attachments.size

    def select(self, chosen: BoolArray | IntArray) -> "Layers":
        return replace(
            self,
            attachments=self.attachments[chosen],
            detachments=self.detachments[chosen],
            maturities=self.maturities[chosen],
            resets=self.resets[chosen],
        )


@dataclass(frozen=True)
class Numerics:
    """How expected losses were computed."""

    method: str
    approximate: bool = False  # the method has a bias of its own, which error estimates leave out
    paths: int | None = None
    seed: int | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class ExpectedLosses:
    """Fractions of each layer's width, shaped (times, layers), with their numerical error."""

    loss: FloatArray
    write_down: FloatArray  # zeros unless the layers ask for it
    bound: FloatArray  # (layers,): on the error of `loss` at any time, apart from sampling
    numerics: Numerics
    replicates: FloatArray | None = None  # (replicates, times, layers): independent estimates of `loss`, if sampled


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


def standard_error(replicates: FloatArray) -> FloatArray:
    """Of the mean of independent estimates along the first axis."""
    return np.asarray(replicates.std(axis=0, ddof=1) / np.sqrt(replicates.shape[0]))
