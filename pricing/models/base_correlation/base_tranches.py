"""Equity tranches of one pool under the Gaussian copula: all that base correlation is built from."""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import Layers
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.pool import Pool, per_pool

_REMEMBERED = 4096  # base tranches, of a few hundred bytes each


@dataclass(frozen=True, eq=False)
class GaussianEngine:
    """All that a Gaussian copula needs but its correlation."""

    method: LossMethod = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)

    def copula(self, correlation: float) -> ConditionalModel:
        return ConditionalModel(GaussianCopula.uniform(correlation), self.method, self.recovery)

    @per_pool
    def on(self, pool: Pool) -> "BaseTranches":
        """Shared by every skew with this engine, so that a calibration or a bump repeats no base tranche."""
        return BaseTranches(self, copy(pool))


@dataclass(frozen=True, eq=False)
class BaseLosses:
    """Expected amounts of base tranches, as fractions of the surviving pool, shaped (times, ...)."""

    loss: FloatArray
    write_down: FloatArray
    bound: FloatArray  # on the error of `loss`, shaped (...)


class BaseTranches:
    """Each strike is computed by itself, so that its value does not depend on what else is priced.

    Strikes are fractions of the surviving pool, as those of `Layers` are.
    """

    def __init__(self, engine: GaussianEngine, pool: Pool) -> None:
        self.engine, self.pool = engine, pool
        self._severities = engine.recovery.severities(pool)
        self.largest_loss = float(self._severities.largest.sum())
        self.largest_recovery = float(engine.recovery.severities(pool, recovered=True).largest.sum())
        self._known: dict[tuple[float, float, bytes, bool], BaseLosses] = {}

    def restruck(self, strikes: FloatArray) -> FloatArray:
        """From fractions of the original pool; negative for a strike that losses have passed."""
        return (strikes - self.pool.realised_loss) / self.pool.factor

    def original(self, strikes: FloatArray) -> FloatArray:
        return strikes * self.pool.factor + self.pool.realised_loss

    def pool_loss(self, times: FloatArray) -> FloatArray:
        return self.pool.curves.default_probabilities(times) @ self._severities.means

    def feels_correlation(self, strike: float) -> bool:
        """Whether the loss below `strike` depends on it: not at zero, nor above the most that the pool can lose."""
        return 0.0 < strike < self.largest_loss * (1.0 - 1e-12)

    def at(self, strike: float, correlation: float, times: FloatArray, write_down: bool = False) -> BaseLosses:
        if strike <= 0.0:
            return BaseLosses(np.zeros(times.size), np.zeros(times.size), np.zeros(()))
        write_down = write_down and strike > 1.0 - self.largest_recovery
        key = (strike, correlation, times.tobytes(), write_down)
        if (known := self._known.get(key)) is None:
            layer = replace(Layers.between(np.zeros(1), np.array([strike]), float(times[-1])), write_down=write_down)
            losses = self.engine.copula(correlation).expected_losses(self.pool, layer, times)
            known = BaseLosses(strike * losses.loss[:, 0], strike * losses.write_down[:, 0], strike * losses.bound[0])
            if len(self._known) < _REMEMBERED:
                self._known[key] = known
        return known

    def each(self, strikes: FloatArray, correlations: FloatArray, times: FloatArray, write_down: bool) -> BaseLosses:
        """A column a strike."""
        pairs = zip(strikes.tolist(), correlations.tolist(), strict=True)
        bases = [self.at(strike, correlation, times, write_down) for strike, correlation in pairs]
        loss, written = np.array([base.loss for base in bases]).T, np.array([base.write_down for base in bases]).T
        return BaseLosses(loss, written, np.array([base.bound for base in bases]))
