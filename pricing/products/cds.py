"""The legs of credit default swaps, many at once, under any conventions.

Both curves have piecewise-constant rates, so the legs are integrated exactly between their merged knots, as in the
ISDA model. Losses at `mid_period` are discounted from the middle of the period, and at `period_end` from its payment.
An immediate default is paid at once under every convention.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import exp
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve, Discounting
from pricing.curves.survival import SurvivalCurves
from pricing.numerics.compilation import kernel
from pricing.products.schedule import Schedule

# Columns of a period bound: its time, the accrual origin of the period that ends there, and what each leg holds of
# the discounted survival there.
_TIME, _ORIGIN, _PROTECTION_WEIGHT, _PREMIUM_WEIGHT = range(4)
# Columns of a contract: 1 if losses are paid at default, the accrual rate paid on default, the rate paid continuously.
_AT_DEFAULT, _DEFAULT_ACCRUAL, _RUNNING = range(3)

FROM_THE_START = -1.0  # as the lower time of `leg_sums`, takes in the opening notional and any immediate default


class Contracts(NamedTuple):
    """Schedules and their discount curves, packed for compiled code. Contract i has the bounds `offsets[i:i + 2]`."""

    offsets: IntArray
    bounds: FloatArray
    terms: FloatArray
    maturities: FloatArray
    accrued: FloatArray
    settlement_discounts: FloatArray
    rate_ranges: IntArray  # (contracts, 2): the knots of its currency's curve
    rate_times: FloatArray
    integrated_rates: FloatArray


@dataclass(frozen=True, eq=False)
class CdsLegs:
    """Values today, per unit of notional, one a contract."""

    protection: FloatArray
    annuity: FloatArray  # clean: the value of a unit coupon, less the accrued handed back at settlement
    accrued: FloatArray  # fraction of a year's coupon
    settlement_discount: FloatArray

    def par_spread(self) -> FloatArray:
        """NaN where a default is so near that no premium is earned."""
        nothing = np.full_like(self.annuity, np.nan)
        return np.asarray(np.divide(self.protection, self.annuity, out=nothing, where=self.annuity > 0))

    def upfront(self, coupon: float | FloatArray) -> FloatArray:
        """Clean, at cash settlement; positive when the buyer pays."""
        return (self.protection - coupon * self.annuity) / self.settlement_discount

    def value(self, coupon: float | FloatArray) -> FloatArray:
        """Dirty, today, to the buyer."""
        return (self.upfront(coupon) - coupon * self.accrued) * self.settlement_discount


def cds_legs(schedule: Schedule, discount: DiscountCurve, curves: SurvivalCurves, recoveries: FloatArray) -> CdsLegs:
    """One contract on each of many curves. A forward contract is void if the name defaults before its start."""
    return paired_legs(pack_contracts([schedule], discount), np.zeros(len(curves), np.int64), curves, recoveries)


def paired_legs(
    contracts: Contracts,
    contract_indices: IntArray,
    curves: SurvivalCurves,
    recoveries: FloatArray,
    curve_indices: IntArray | None = None,
) -> CdsLegs:
    """Contract `contract_indices[i]` on curve `curve_indices[i]`, by default curve i. `recoveries` is by curve."""
    chosen = np.arange(len(curves)) if curve_indices is None else curve_indices
    sums = _paired_sums(contracts, contract_indices, curves.offsets, curves.times, curves.cumulative_hazards, chosen)
    accrued, settlement = contracts.accrued[contract_indices], contracts.settlement_discounts[contract_indices]
    return CdsLegs(sums[0] * (1.0 - recoveries[chosen]), sums[1] - accrued * settlement, accrued, settlement)


def pack_contracts(schedules: Sequence[Schedule], discount: Discounting) -> Contracts:
    own = [discount.in_currency(schedule.currency) for schedule in schedules]
    curves = list(dict.fromkeys(own))
    ranges = dict(zip(curves, pairwise(accumulate((curve.times.size for curve in curves), initial=0)), strict=True))
    pairs = list(zip(schedules, own, strict=True))
    return Contracts(
        offsets=np.cumsum([0, *(len(schedule.bounds) for schedule in schedules)], dtype=np.int64),
        bounds=np.concatenate([np.empty((0, 4)), *(_bound_rows(*pair) for pair in pairs)]),
        terms=np.array([_terms(schedule) for schedule in schedules], dtype=np.float64).reshape(-1, 3),
        maturities=np.array([schedule.maturity for schedule in schedules], dtype=np.float64),
        accrued=np.array([schedule.accrued for schedule in schedules], dtype=np.float64),
        settlement_discounts=np.array([float(curve.discount(schedule.settlement_time)) for schedule, curve in pairs]),
        rate_ranges=np.array([ranges[curve] for curve in own], dtype=np.int64).reshape(-1, 2),
        rate_times=np.concatenate([np.empty(0), *(curve.times for curve in curves)]),
        integrated_rates=np.concatenate([np.empty(0), *(curve.integrated_rates for curve in curves)]),
    )


def _terms(schedule: Schedule) -> tuple[float, float, float]:
    conventions = schedule.conventions
    running = conventions.payment_times == "continuous"
    accrues_on_default = conventions.premium_on == "outstanding" and not running
    rate = schedule.accrual_rate
    return conventions.losses_paid == "at_default", rate * accrues_on_default, rate * running


def _bound_rows(schedule: Schedule, discount: DiscountCurve) -> FloatArray:
    conventions = schedule.conventions
    bounds = np.array(schedule.bounds)
    at_payment = discount.discount(schedule.payment_times)
    rows = np.zeros((bounds.size, 4))
    rows[:, _TIME] = bounds
    rows[1:, _ORIGIN] = schedule.accrual_origins
    if conventions.payment_times != "continuous":
        coupons = at_payment * schedule.accruals
        opening_share = 0.5 if conventions.premium_on == "average" else 0.0
        rows[:-1, _PREMIUM_WEIGHT] += opening_share * coupons
        rows[1:, _PREMIUM_WEIGHT] += (1.0 - opening_share) * coupons
    if conventions.losses_paid != "at_default":
        at_end = conventions.losses_paid == "period_end"
        at_loss = at_payment if at_end else discount.discount((bounds[:-1] + bounds[1:]) / 2)
        rows[:-1, _PROTECTION_WEIGHT] += at_loss
        rows[1:, _PROTECTION_WEIGHT] -= at_loss
    rows[:, _PROTECTION_WEIGHT:] /= discount.discount(bounds)[:, None]
    return rows


@kernel
def _paired_sums(
    contracts: Contracts, which: IntArray, offsets: IntArray, knots: FloatArray, hazards: FloatArray, curves: IntArray
) -> FloatArray:
    sums = np.empty((2, which.size))
    for i in range(which.size):
        first, last = offsets[curves[i]], offsets[curves[i] + 1] - 1
        sums[0, i], sums[1, i] = leg_sums(contracts, which[i], knots, hazards, first, last, FROM_THE_START, np.inf)
    return sums


@kernel
def leg_sums(
    contracts: Contracts,
    contract: int,
    knots: FloatArray,
    hazards: FloatArray,
    first_knot: int,
    last_knot: int,
    lower: float,
    upper: float,
) -> tuple[float, float]:
    """The part over (`lower`, `upper`] of protection per unit of loss, and of the dirty annuity."""
    bounds, rate_times, rates = contracts.bounds, contracts.rate_times, contracts.integrated_rates
    at_default = contracts.terms[contract, _AT_DEFAULT]
    default_accrual = contracts.terms[contract, _DEFAULT_ACCRUAL]
    running = contracts.terms[contract, _RUNNING]
    opening_row = contracts.offsets[contract]
    t = max(lower, bounds[opening_row, _TIME])
    upper = min(upper, contracts.maturities[contract])
    if t >= upper:
        return 0.0, 0.0

    # The period ending at bound b, the hazard from knot k and the forward rate from knot r all hold just after t.
    b, k, r, rates_end = (
        opening_row + 1,
        first_knot,
        contracts.rate_ranges[contract, 0],
        contracts.rate_ranges[contract, 1],
    )
    while bounds[b, _TIME] <= t:
        b += 1
    while k + 1 < last_knot and knots[k + 1] <= t:
        k += 1
    while r + 2 < rates_end and rate_times[r + 1] <= t:
        r += 1
    hazard = (hazards[k + 1] - hazards[k]) / (knots[k + 1] - knots[k])
    forward = (rates[r + 1] - rates[r]) / (rate_times[r + 1] - rate_times[r])
    alive = exp(-hazards[k] - hazard * (t - knots[k]) - rates[r] - forward * (t - rate_times[r]))  # discounted

    protection = annuity = 0.0
    if lower < 0:
        immediate = 1.0 - alive if t == 0 else 0.0
        protection = alive * bounds[opening_row, _PROTECTION_WEIGHT] + immediate
        annuity = alive * bounds[opening_row, _PREMIUM_WEIGHT] + default_accrual * (t - bounds[b, _ORIGIN]) * immediate

    while True:
        next_knot = knots[k + 1] if k + 1 < last_knot else np.inf
        next_rate = rate_times[r + 1] if r + 2 < rates_end else np.inf
        end = min(min(bounds[b, _TIME], upper), min(next_knot, next_rate))
        step = end - t
        decay, mean, moment = _exponential_moments((hazard + forward) * step)
        exposure = alive * step
        protection += at_default * hazard * exposure * mean
        accrued = (t - bounds[b, _ORIGIN]) * mean + step * moment
        annuity += exposure * (running * mean + default_accrual * hazard * accrued)
        alive *= decay
        t = end
        if t == bounds[b, _TIME]:
            protection += alive * bounds[b, _PROTECTION_WEIGHT]
            annuity += alive * bounds[b, _PREMIUM_WEIGHT]
            b += 1
        if t >= upper:
            return protection, annuity
        if t == next_knot:
            k += 1
            hazard = (hazards[k + 1] - hazards[k]) / (knots[k + 1] - knots[k])
        if t == next_rate:
            r += 1
            forward = (rates[r + 1] - rates[r]) / (rate_times[r + 1] - rate_times[r])


@kernel
def _exponential_moments(x: float) -> tuple[float, float, float]:
    """exp(-x), and the integrals over u in (0, 1) of exp(-xu) and of u exp(-xu)."""
    if abs(x) > 0.05:
        decay = exp(-x)
        mean = (1.0 - decay) / x
        return decay, mean, (mean - decay) / x
    # (exp(-x) - 1 + x) / x² by its series, exact to rounding here, where the closed forms cancel.
    tail = 1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880)))
    rest = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * tail)))
    mean = 1.0 - x * rest
    return 1.0 - x * mean, mean, mean - rest
