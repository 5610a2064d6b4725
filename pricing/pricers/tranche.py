"""The legs of tranches, under any model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.model import LossModel
from pricing.legs.plan import Legs
from pricing.legs.restrike import restrike
from pricing.legs.valuation import expect_losses, value_legs
from pricing.pool import Pool
from pricing.products.contracts import Tranche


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
