"""Survival curves solved one maturity after another, on the exact legs."""

from math import ceil, expm1, log1p

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.market.bootstrap.quotes import SurvivalFit
from pricing.numerics.compilation import kernel
from pricing.products.cds import FROM_THE_START, Contracts, leg_sums

_FITTED, _TOO_LOW, _TOO_HIGH = range(3)  # as `QuoteStatus`
_CONSTANT_HAZARD, _LINEAR_SURVIVAL, _IMMEDIATE = range(3)  # how a segment's defaults are spread
_MAX_HAZARD = 1e4  # a year: an expected life of under an hour
_VALUE_TOLERANCE = 2e-16  # of notional
_ZERO_HAZARD_TOLERANCE = 1e-12  # of notional; a quote this near the no-default value has been rounded


def bootstrap(
    contracts: Contracts,
    offsets: IntArray,
    quoted_contracts: IntArray,
    coupons: FloatArray,
    upfronts: FloatArray,
    recoveries: FloatArray,
    *,
    immediate_defaults: FloatArray | None = None,
    implied: BoolArray | None = None,
    linear_step: float = np.inf,
) -> SurvivalFit:
    """Fit name i to the quotes `offsets[i]:offsets[i + 1]`, passing over any that no hazard rate fits.

    By default hazard rates are constant between maturities: the ISDA model. With `linear_step`, survival is linear
    between them, sampled at most that many years apart. A name marked `implied` has all the defaults before its first
    maturity at once; any other has its given probability of immediate default.
    """
    names = offsets.size - 1
    initial = np.zeros(names) if immediate_defaults is None else -np.log1p(-immediate_defaults)
    room = 2 * names + coupons.size + names * ceil(contracts.maturities.max(initial=0.0) / linear_step)
    knots, hazards = np.empty(room), np.empty(room)
    curve_offsets, statuses = _bootstrap(
        contracts,
        offsets,
        quoted_contracts,
        coupons,
        upfronts,
        1.0 - recoveries,
        initial,
        np.zeros(names, np.bool_) if implied is None else implied,
        linear_step,
        knots,
        hazards,
    )
    used = curve_offsets[-1]
    return SurvivalFit(SurvivalCurves(curve_offsets, knots[:used].copy(), hazards[:used].copy()), statuses)


@kernel
def _bootstrap(
    contracts: Contracts,
    offsets: IntArray,
    quoted_contracts: IntArray,
    coupons: FloatArray,
    upfronts: FloatArray,
    losses: FloatArray,
    initial_hazards: FloatArray,
    implied: BoolArray,
    linear_step: float,
    knots: FloatArray,
    hazards: FloatArray,
) -> tuple[IntArray, IntArray]:
    curve_offsets = np.empty(offsets.size, np.int64)
    statuses = np.empty(coupons.size, np.int64)
    curve_offsets[0] = 0
    for name in range(offsets.size - 1):
        first = last = curve_offsets[name]
        knots[first], hazards[first] = 0.0, initial_hazards[name]
        for quote in range(offsets[name], offsets[name + 1]):
            contract, coupon = quoted_contracts[quote], coupons[quote]
            begin, maturity = knots[last], contracts.maturities[contract]
            steps = max(1, ceil((maturity - begin) / linear_step))
            for step in range(1, steps):
                knots[last + step] = begin + (maturity - begin) * step / steps
            knots[last + steps] = maturity

            # What the new segment must be worth to the buyer, after the part of the curve already known.
            target = (upfronts[quote] - coupon * contracts.accrued[contract]) * contracts.settlement_discounts[contract]
            shape = _LINEAR_SURVIVAL if steps > 1 else _CONSTANT_HAZARD
            if last > first:
                protection, annuity = leg_sums(contracts, contract, knots, hazards, first, last, FROM_THE_START, begin)
                target -= losses[name] * protection - coupon * annuity
            elif implied[name]:
                shape = _IMMEDIATE
            statuses[quote] = _solve_segment(
                contracts, contract, knots, hazards, last, last + steps, shape, losses[name], coupon, target
            )
            if statuses[quote] == _FITTED:
                last += steps
            elif last == first:
                hazards[first] = initial_hazards[name]
        if last == first:
            last += 1
            knots[last], hazards[last] = 1.0, hazards[first]
        curve_offsets[name + 1] = last + 1
    return curve_offsets, statuses


@kernel
def _solve_segment(
    contracts: Contracts,
    contract: int,
    knots: FloatArray,
    hazards: FloatArray,
    first: int,
    last: int,
    shape: int,
    loss: float,
    coupon: float,
    target: float,
) -> int:
    """Set `hazards` after `first` so that the segment is worth `target`: secants, kept within a bracket."""
    if not (loss > 0 and target == target):
        return _TOO_HIGH
    lower = knots[first] if knots[first] > 0 else FROM_THE_START
    base, ceiling = hazards[first], _MAX_HAZARD * (knots[last] - knots[first])
    low, high = 0.0, np.inf
    rise = previous_rise = previous_miss = 0.0  # of the cumulative hazard over the segment
    for iteration in range(200):
        hazards[last] = base + rise
        if shape == _IMMEDIATE:
            for k in range(first, last):
                hazards[k] = base + rise
        elif shape == _LINEAR_SURVIVAL:
            for k in range(first + 1, last):
                hazards[k] = base - log1p(expm1(-rise) * (k - first) / (last - first))
        protection, annuity = leg_sums(contracts, contract, knots, hazards, first, last, lower, np.inf)
        miss = loss * protection - coupon * annuity - target
        if iteration == 0 and miss >= 0:
            return _FITTED if miss < _ZERO_HAZARD_TOLERANCE else _TOO_LOW
        if abs(miss) < _VALUE_TOLERANCE:
            break
        if miss > 0:
            high = rise
        elif rise >= ceiling:
            return _TOO_HIGH
        else:
            low = rise
        proposal = rise - miss * (rise - previous_rise) / (miss - previous_miss) if iteration else -miss / loss
        if iteration and abs(proposal - rise) <= 1e-14 * rise:
            break
        if not low < proposal < high or (iteration > 20 and iteration % 2):
            proposal = (low + high) / 2 if high < np.inf else 4 * low
        previous_rise, previous_miss, rise = rise, miss, min(proposal, ceiling)
    return _FITTED
