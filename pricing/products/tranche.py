"""Tranches: their terms, how past defaults re-strike them, and their legs under any model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.models.interface import Layers, LossModel
from pricing.pool import Pool
from pricing.products.legs import Legs
from pricing.products.schedule import Schedule
from pricing.products.valuation import expect_losses, value_legs

THINNEST = 1e-8  # of the pool: a thinner tranche would be lost in the rounding of its two base losses
_ROUNDING = 1e-14  # of the pool's notional: what is left of a tranche that losses have exactly consumed


@dataclass(frozen=True)
class Tranche:
    """Strikes are fractions of the pool's original notional, before any default."""

    attachment: float
    detachment: float
    schedule: Schedule
    reset_losses: bool = False  # for a forward: only losses after its start count

    def __post_init__(self) -> None:
        if not (self.attachment >= 0.0 and self.detachment <= 1.0 and self.detachment - self.attachment >= THINNEST):
            message = (
                f"{self.attachment} to {self.detachment} is no tranche; keep 0 <= attachment < detachment <= 1, "
                f"at least {THINNEST:g} apart"
            )
            raise PricingError("bad_strikes", message, "detachment")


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
    layers = Layers(attachments, detachments, maturities, resets, write_down)
    return Restruck(outstanding, alive, layers if alive.all() else layers.select(alive))


@dataclass(frozen=True, eq=False)
class TranchePrices:
    """In the order of the tranches. The legs of one that is already gone are zero."""

    outstanding: FloatArray  # fraction of the original tranche notional left today
    legs: Legs


def price_tranches(model: LossModel, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> TranchePrices:
    """Price tranches of one pool together, so that each date's loss distribution serves them all."""
    restruck = restrike(pool, tranches)
    schedules = [tranche.schedule for tranche in tranches]
    expect = partial(expect_losses, model, pool, restruck.layers)
    return TranchePrices(restruck.outstanding, value_legs(model, pool, discount, schedules, restruck.alive, expect))
