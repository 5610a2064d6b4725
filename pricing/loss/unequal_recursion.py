"""The loss recursion for unequal, random or scenario-dependent amounts on a long grid, along its states."""

import math
from typing import Any

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.grid import Stencils, spread
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store


@kernel
def add_losses(
    chances: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    stencils: Stencils,
    units: FloatArray,
    points: int,
    strikes: FloatArray,
    cutoff: float,
    distributions: FloatArray,
) -> None:
    """Add each scenario's weighted distribution to its group's row, good for puts at `strikes` (in states, rising).

    `chances` are (outcomes, names, scenarios). Amounts follow the `stencils` unless `units`, (names, scenarios), is not
    empty; those are spread over `points`.
    """
    _, names, scenarios = chances.shape
    offsets, shifts, taps = stencils.offsets, stencils.shifts.copy(), stencils.taps.copy()
    top = distributions.shape[1] - 1
    pad = top + 8 + 2 * WIDTH  # zeros to the left, so that no shift reads out of bounds
    states = aligned_zeros(pad + top + 1)
    stays, reaches = np.empty(names), np.empty(names, np.int64)

    for s in range(scenarios):
        if weights[s] <= cutoff:
            continue
        mean, variance, jump = fill_scenario(chances, s, stencils, units, points, top, shifts, taps, stays, reaches)
        if _clears_strikes(mean, variance, jump, math.log(weights[s] / cutoff), strikes):
            below = int(mean)  # every put is linear over this scenario's losses, so only their mean matters
            if below < top:
                distributions[groups[s], below] += weights[s] * (below + 1.0 - mean)
                distributions[groups[s], below + 1] += weights[s] * (mean - below)
            continue

        zero, limit = splat(0.0), splat(cutoff / (WIDTH * weights[s]))
        high = pad + top % WIDTH  # a whole number of vectors below the top, so that every store is aligned
        low = high + 1 - WIDTH
        states[pad] = 1.0
        for name in range(names):
            high = min(high + (reaches[name] + WIDTH - 1) // WIDTH * WIDTH, pad + top)
            add_name(states, low, high, stays[name], shifts, taps, offsets[name], offsets[name + 1])
            while high >= low and negligible(load(states, high + 1 - WIDTH), limit):
                store(states, high + 1 - WIDTH, zero)
                high -= WIDTH
            if high < low:
                break
            while low + WIDTH <= high and negligible(load(states, low), limit):
                store(states, low, zero)
                low += WIDTH
        for k in range(max(low, pad), high + 1):
            distributions[groups[s], k - pad] += weights[s] * states[k]
            states[k] = 0.0


@kernel
def fill_scenario(
    chances: FloatArray,
    s: int,
    stencils: Stencils,
    units: FloatArray,
    points: int,
    top: int,
    shifts: IntArray,
    taps: FloatArray,
    stays: FloatArray,
    reaches: IntArray,
) -> tuple[float, float, float]:
    """Write scenario `s` as stencil rows, times their chances, with each name's chance of adding nothing and
    its furthest move. Returns the total's mean and variance, and the furthest move of all."""
    offsets, outcomes, plain = stencils.offsets, stencils.outcomes, stencils.taps
    mean = variance = 0.0
    furthest = 0
    for name in range(stays.size):
        stay, first, second, reach = 1.0, 0.0, 0.0, 0
        for row in range(offsets[name], offsets[name + 1]):
            shift, w0, w1, w2 = shifts[row], plain[row, 0], plain[row, 1], plain[row, 2]
            if units.size:
                shift, w0, w1, w2 = spread(min(units[name, s], top + 3.0), points)
            chance = chances[outcomes[row], name, s]
            w0, w1, w2 = chance * w0, chance * w1, chance * w2
            shifts[row], taps[row, 0], taps[row, 1], taps[row, 2] = shift, w0, w1, w2
            mass, extra = w0 + w1 + w2, w1 + 2.0 * w2
            stay, reach = stay - mass, max(reach, shift + 2)
            first += shift * mass + extra
            second += shift * (shift * mass + 2.0 * extra) + w1 + 4.0 * w2
        stays[name], reaches[name] = stay, reach
        mean, variance, furthest = mean + first, variance + second - first * first, max(furthest, reach)
    return mean, variance, float(furthest)


@kernel
def add_name(
    states: FloatArray, low: int, high: int, stay: float, shifts: IntArray, taps: FloatArray, first: int, end: int
) -> None:
    """Downward and in place, since a state depends only on itself and those below it."""
    shift, w0, w1, w2 = shifts[first], taps[first, 0], taps[first, 1], taps[first, 2]
    if end == first + 1:
        for k in range(high + 1 - WIDTH, low - 1, -WIDTH):
            store(states, k, stay * load(states, k) + three_taps(states, k - shift, -1, w0, w1, w2))
        return
    for k in range(high + 1 - WIDTH, low - 1, -WIDTH):
        total = stay * load(states, k) + three_taps(states, k - shift, -1, w0, w1, w2)
        for row in range(first + 1, end):
            at = np.uint64(row)  # unsigned, or numba tests the index for being negative
            total = total + three_taps(states, k - shifts[at], -1, taps[at, 0], taps[at, 1], taps[at, 2])
        store(states, k, total)


@kernel
def _clears_strikes(mean: float, variance: float, jump: float, log_odds: float, strikes: FloatArray) -> bool:
    """Whether, by Bernstein's inequality, the odds of the total crossing any strike are below exp(-log_odds)."""
    linear = log_odds * jump / 3.0
    reach = linear + math.sqrt(linear * linear + 2.0 * log_odds * max(variance, 0.0)) + 2.0
    for strike in strikes:
        if strike > mean - reach:
            return bool(strike > mean + reach)
    return True


@kernel
def three_taps(values: FloatArray, at: int, step: int, w0: float, w1: float, w2: float) -> Any:
    """One row of a stencil, on a vector of states."""
    return w0 * load(values, at) + w1 * load(values, at + step) + w2 * load(values, at + 2 * step)


@kernel
def aligned_zeros(size: int) -> FloatArray:
    """They end on a cache line, so that vectors counted down from the end straddle none."""
    room = np.zeros(size + WIDTH)
    skip = (-(np.int64(room.ctypes.data) // 8) - size) % WIDTH
    return room[skip : skip + size]
