"""What past defaults have left of some tranches, as layers of the surviving pool."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.errors import PricingError
from pricing.interfaces.losses import Layers
from pricing.pool import Pool
from pricing.products.contracts import Tranche

_ROUNDING = 1e-14  # of the pool's notional: what is left of a tranche that losses have exactly consumed


@dataclass(frozen=True, eq=False)
class Restruck:
    """What past defaults have left of some tranches."""

    outstanding: FloatArray  # one a tranche: the fraction of its original notional
    alive: BoolArray
    layers: Layers  # one a living tranche


def restrike(pool: Pool, tranches: Sequence[Tranche]) -> Restruck:
    """Losses erode the capital structure from the bottom and, under write-down, recoveries from the top."""
    write_down = tranches[0].schedule.conventions.write_down
    if any(tranche.schedule.conventions.write_down != write_down for tranche in tranches):
        raise PricingError("mixed_conventions", "Tranches priced together must agree on write-down", "conventions")
    rows = [(t.attachment, t.detachment, t.schedule.maturity, t.schedule.start * t.reset_losses) for t in tranches]
    attachments, detachments, maturities, resets = np.array(rows).T.copy()
    outstanding = np.ones(len(tranches))
    if pool.realised_loss or pool.realised_recovery or not pool.names:
        top = pool.factor if write_down or not pool.names else 1.0
        low, high = np.clip(np.array([attachments, detachments]) - pool.realised_loss, 0.0, top)
        outstanding = np.where(high - low > _ROUNDING, np.minimum((high - low) / (detachments - attachments), 1.0), 0.0)
        attachments, detachments = low / (pool.factor or 1.0), high / (pool.factor or 1.0)
    alive = outstanding > 0
    spot = not any(tranche.schedule.start for tranche in tranches)  # a forward's start weighs as its maturity does
    layers = Layers(attachments, detachments, maturities, resets, write_down, for_legs=spot)
    return Restruck(outstanding, alive, layers if alive.all() else layers.select(alive))
