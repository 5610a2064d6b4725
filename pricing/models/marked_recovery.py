"""Lesniewski's heuristic: a recovery marked for one tranche, as the average to expect when that tranche is hit."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves
from pricing.errors import PricingError
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.interfaces.model import LossModel
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class MarkedRecovery(LossModel):
    """`model`, on a pool whose names all recover `recovery` and keep their expected losses at every time used."""

    model: LossModel
    recovery: float

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        return self.model.expected_losses(mark_recovery(pool, self.recovery, times), layers, times)


def mark_recovery(pool: Pool, recovery: float, times: FloatArray) -> Pool:
    knots = np.union1d(times, np.linspace(0.0, times[-1], int(4 * times[-1]) + 2))
    expected_losses = pool.curves.default_probabilities(knots) * (1.0 - pool.recoveries)
    if expected_losses.size and expected_losses[-1].max() >= 1.0 - recovery:
        worst = int(expected_losses[-1].argmax())
        message = (
            f"At a recovery of {recovery}, {pool.names[worst]} cannot keep its expected loss; "
            f"mark a recovery below {1.0 - expected_losses[-1, worst]:.4f}"
        )
        raise PricingError("bad_recovery", message, "recovery")
    count = len(pool.names)
    hazards = -np.log1p(-expected_losses / (1.0 - recovery))
    curves = SurvivalCurves(np.arange(count + 1) * knots.size, np.tile(knots, count), hazards.T.ravel())
    return replace(pool, recoveries=np.full(count, recovery), curves=curves)
