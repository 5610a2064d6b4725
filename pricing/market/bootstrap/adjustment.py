"""The index adjustment: every name's hazard rate is scaled alike until the index quotes reprice."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import Discounting
from pricing.curves.survival import SurvivalCurves
from pricing.market.bootstrap.conversion import resolve_upfronts
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.numerics.compilation import kernel
from pricing.pool import Pool
from pricing.products.cds import pack_contracts
from pricing.products.index import index_legs

_MAX_MULTIPLIER = 1e6
_SAME_TIME = 1e-9  # years


@dataclass(frozen=True, eq=False)
class HazardAdjustment:
    """`multipliers[i]` holds up to `times[i]`; the first also scales an immediate default, and the last goes on."""

    times: FloatArray
    multipliers: FloatArray

    def apply(self, curves: SurvivalCurves) -> SurvivalCurves:
        if not self.times.size:
            return curves
        packed = curves.offsets, curves.times, curves.cumulative_hazards
        offsets, times, hazards = _scale(*packed, self.times, self.multipliers)
        return SurvivalCurves(offsets, times[: offsets[-1]], hazards[: offsets[-1]])


def fit_adjustment(
    pool: Pool, quotes: CdsQuotes, recovery: float, discount: Discounting
) -> tuple[HazardAdjustment, QuoteStatus]:
    """One multiplier a quote of the index, up to the first that cannot be met, and that quote's status.

    `recovery` converts the quoted spreads. The pool needs at least one surviving name.
    """
    contracts = pack_contracts(quotes.schedules, discount)
    upfronts = resolve_upfronts(quotes, contracts, np.array([recovery]))
    times, multipliers = quotes.maturities, np.ones(upfronts.size)
    for row in range(times.size):

        def miss(multiplier: float, row: int = row) -> float:
            multipliers[row] = multiplier
            curves = HazardAdjustment(times[: row + 1], multipliers[: row + 1]).apply(pool.curves)
            legs = index_legs(contracts, quotes.contracts[row : row + 1], replace(pool, curves=curves))
            return float(legs.upfront(quotes.coupons[row])[0] - upfronts[row])

        multipliers[row], status = _solve(cache(miss))
        if status != QuoteStatus.FITTED:
            return HazardAdjustment(times[:row], multipliers[:row]), status
    return HazardAdjustment(times, multipliers), QuoteStatus.FITTED


def _solve(miss: Callable[[float], float]) -> tuple[float, QuoteStatus]:
    low, high = 0.0, 1.0
    while not miss(high) >= 0:
        if high > _MAX_MULTIPLIER:
            return high, QuoteStatus.TOO_HIGH
        low, high = high, 2 * high
    if miss(low) > 0:
        return low, QuoteStatus.TOO_LOW
    return brentq(miss, low, high, xtol=1e-13), QuoteStatus.FITTED


@kernel
def _scale(
    offsets: IntArray, knots: FloatArray, hazards: FloatArray, ends: FloatArray, multipliers: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each curve on its own knots merged with `ends`."""
    room = knots.size + (offsets.size - 1) * ends.size
    new_offsets, new_knots, new_hazards = np.empty(offsets.size, np.int64), np.empty(room), np.empty(room)
    new_offsets[0] = n = 0
    for curve in range(offsets.size - 1):
        k, stop, j = offsets[curve] + 1, offsets[curve + 1], 0  # the next knot and the next end
        new_knots[n], new_hazards[n] = 0.0, multipliers[0] * hazards[k - 1]
        while k < stop or j < ends.size:
            next_knot = knots[k] if k < stop else np.inf
            next_end = ends[j] if j < ends.size else np.inf
            t, within = min(next_knot, next_end), min(k, stop - 1)
            hazard = (hazards[within] - hazards[within - 1]) / (knots[within] - knots[within - 1])
            new_knots[n + 1] = t
            new_hazards[n + 1] = new_hazards[n] + multipliers[min(j, ends.size - 1)] * hazard * (t - new_knots[n])
            n += 1
            if next_knot <= t + _SAME_TIME:
                k += 1
            if next_end <= t + _SAME_TIME:
                j += 1
        n += 1
        new_offsets[curve + 1] = n
    return new_offsets, new_knots, new_hazards
