"""The benchmark deal as the library's own objects, for timings in process."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from benchmarks import pool
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.interfaces.model import LossModel
from pricing.legs.plan import Legs
from pricing.pool import Pool
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Tranche
from pricing.products.conventions import MID_PERIOD, Conventions
from pricing.products.schedule import build_schedule

DISCOUNT = DiscountCurve.flat(pool.RATE)
SECTORS = 7


def benchmark_pool(names: int = pool.NAMES, *, unequal: bool = False) -> Pool:
    """With `unequal`, notionals vary fivefold and recoveries from 20% to 60%."""
    stream = np.random.default_rng(0)
    notionals = stream.uniform(1, 5, names) if unequal else np.ones(names)
    return Pool(
        tuple(f"N{place:04}" for place in range(names)),
        notionals / notionals.sum(),
        stream.uniform(0.2, 0.6, names) if unequal else np.full(names, pool.RECOVERY),
        SurvivalCurves.of([SurvivalCurve.flat(rate) for rate in pool.hazard_rates(names)]),
        sectors=tuple(f"S{place % SECTORS}" for place in range(names)),
    )


def benchmark_tranches(strikes: Sequence[float] = pool.STRIKES, conventions: Conventions = MID_PERIOD) -> list[Tranche]:
    schedule = build_schedule(date.fromisoformat(pool.VALUATION_DATE), "5Y", conventions)
    return [Tranche(attachment, detachment, schedule) for attachment, detachment in pairwise(strikes)]


def legs(model: LossModel, names: Pool, tranches: Sequence[Tranche]) -> Legs:
    return price_tranches(model, names, DISCOUNT, tranches).legs
