"""Lesniewski's heuristic: a recovery marked for one tranche, as the average to expect when that tranche is hit."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, PricingError
from pricing.interfaces.losses import ExpectedLosses, Layers, Slopes
from pricing.interfaces.model import LossModel, unsupported
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class MarkedRecovery(LossModel):
    """`model`, on a pool whose names all recover `recovery` and keep their expected losses at every time used."""

    model: LossModel
    recovery: float

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        return self.model.expected_losses(mark_recovery(pool, self.recovery, times), layers, times)

    def kinks(self, last: float) -> FloatArray | None:
        return self.model.kinks(last)

    def slope_times(self, times: FloatArray) -> FloatArray:
        return self.model.slope_times(times)

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        if self.model.is_mapped:
            raise NoAdjointError("a marked recovery moves the mapped skew")
        marked, scales = mark_recovery(pool, self.recovery, times), (1.0 - pool.recoveries) / (1.0 - self.recovery)
        return Slopes(self.model.layer_slopes(marked, layers, times, shifts * scales, weights).shifts, None)


def require_markable(model: LossModel) -> None:
    if model.own_rates():
        raise unsupported(
            "A model with its own rates keeps no curve, so it cannot keep one under a marked recovery", "recovery"
        )
    if model.recovery_model().sets_own_mean:
        message = "The model's recovery law has a mean of its own, which would override this mark; remove either"
        raise PricingError("bad_recovery", message, "recovery")


def mark_recovery(pool: Pool, recovery: float, times: FloatArray) -> Pool:
    if pool.fixed_recoveries:
        message = "The basket fixes some names' recoveries, which a mark cannot change; remove either"
        raise PricingError("bad_recovery", message, "recovery")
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
