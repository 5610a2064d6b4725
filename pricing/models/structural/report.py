"""A pool's names as the structural model sees them, one by one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.models.structural import names as single
from pricing.models.structural.model import StructuralModel
from pricing.pool import Pool
from pricing.products.cds import cds_legs
from pricing.products.schedule import Schedule


class StructuralName(NamedTuple):
    """Probabilities have one entry a horizon."""

    name: str
    par_spread_bp: float  # that its distance matches
    distance_to_default: float | None  # None if it cannot default
    default_probability: list[float]  # under the model's monitoring
    first_passage_probability: list[float]
    merton_probability: list[float]


class IndexPoint(NamedTuple):
    maturity: date
    protection_leg: float
    annuity: float
    par_spread_bp: float


@dataclass(frozen=True)
class StructuralNames:
    expected_loss: list[float]
    index: list[IndexPoint]
    names: list[StructuralName]
    first_passage_exact: bool


def structural_names(
    model: StructuralModel, pool: Pool, years: FloatArray, schedules: Sequence[Schedule] = ()
) -> StructuralNames:
    """At horizons of `years`, with the whole pool's spread on each of the `schedules`."""
    if not pool.names:
        raise PricingError(
            "defaulted_credit", "Every name of the basket has defaulted; give one that has not", "basket"
        )
    dynamics, by_name, distances = model.dynamics, model.name_dynamics(pool), model.distances(pool)
    kinds = (single.monitored_probabilities, single.first_passage_probabilities, single.merton_probabilities)
    probabilities = [by_name.probabilities(kind, distances, years) for kind in kinds]
    spreads = 1e4 * cds_legs(model.matched, dynamics.discount, pool.curves, pool.recoveries).par_spread()
    legs = by_name.legs(distances, schedules).T.tolist() if schedules else []
    index = [
        IndexPoint(schedule.maturity_date, protection, annuity, 1e4 * protection / max(annuity, 1e-12))
        for schedule, (protection, annuity, _) in zip(schedules, legs, strict=True)
    ]
    finite = (distance if math.isfinite(distance) else None for distance in distances.tolist())
    rows = zip(pool.names, spreads.tolist(), finite, *(each.T.tolist() for each in probabilities), strict=True)
    expected_loss = (probabilities[0] @ pool.losses).tolist()
    return StructuralNames(
        expected_loss, index, list(map(StructuralName._make, rows)), single.has_closed_first_passage(dynamics)
    )
