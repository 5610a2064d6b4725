"""The recursion for unequal, random or scenario-dependent amounts, differentiated in reverse along the grid.

The forward pass keeps the distribution of the names before each. The backward pass carries the put on the names after
it, at every strike of the grid, in falling order so that the two line up. Their product is the put on the pool.
"""

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.grid import Stencils, spread
from pricing.loss.unequal_recursion import add_name, aligned_zeros, fill_scenario, three_taps
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, lane_sum, load, negligible, splat, store


@kernel
def add_loss_slopes(
    chances: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    stencils: Stencils,
    units: FloatArray,
    changes: FloatArray,
    unit_changes: FloatArray,
    jumps: FloatArray,
    points: int,
    strikes: FloatArray,
    cutoff: float,
    totals: FloatArray,
) -> None:
    """Add to `totals`, (shifts + 1, groups, strikes, names), the weighted change in E[min(total, strike)], in states.

    One name's `chances` move by its `changes` and, if there are `units`, its amounts by its `unit_changes`; both have
    shifts as a first axis. In the last place the name surely loses its `jumps`, spread over `points`.
    """
    _, names, scenarios = chances.shape
    offsets, shifts, taps = stencils.offsets, stencils.shifts.copy(), stencils.taps.copy()
    stays, reaches, rises = np.empty(names), np.empty(names, np.int64), taps.copy()
    top = int(strikes[-1])
    size = top + 2  # `puts[j]` is struck at state top + 1 - j
    pad = size + 16 + 2 * WIDTH
    states, puts, moved = aligned_zeros(pad + top + 1), np.zeros(2 * pad), np.zeros(2 * pad)
    before, bands = np.empty(names * (size + WIDTH)), np.empty((names, 3), np.int64)
    for s in range(scenarios):
        weight, group = weights[s], groups[s]
        if weight <= cutoff:
            continue
        limit = cutoff / (WIDTH * weight)
        fill_scenario(chances, s, stencils, units, 3, top + 1, shifts, taps, stays, reaches)
        _forward(offsets, shifts, taps, stays, reaches, limit, pad, states, before, bands)
        for j in range(size):
            puts[WIDTH + j] = top + 1.0 - j
        end = top  # the last put that is worth anything
        for name in range(names - 1, -1, -1):
            if end < 0:
                break
            first, last = offsets[name], offsets[name + 1]
            origin, low, high = bands[name, 0], bands[name, 1], bands[name, 2]
            for shift in range(changes.shape[0] if low <= high else 0):
                leaves = 0.0
                for row in range(first, last):
                    change = changes[shift, stencils.outcomes[row], name, s]
                    w0, w1, w2 = stencils.taps[row, 0], stencils.taps[row, 1], stencils.taps[row, 2]
                    growth = offset = 0.0
                    if units.size:
                        _, w0, w1, w2 = spread(min(units[name, s], top + 4.0), 3)
                        if units[name, s] < top + 4.0:
                            growth = chances[0, name, s] * unit_changes[shift, name, s]
                            offset = units[name, s] - shifts[row] - 1.0
                    rises[row, 0] = change * w0 + growth * (offset - 0.5)  # with the slopes of `spread`'s weights
                    rises[row, 1] = change * w1 - growth * 2.0 * offset
                    rises[row, 2] = change * w2 + growth * (offset + 0.5)
                    leaves -= change * (w0 + w1 + w2)
                _convolve(puts, end, leaves, shifts, rises, first, last, moved)
                _add_means(before, origin, low, high, moved, end, strikes, weight, totals, shift, group, name)

            sure, w0, w1, w2 = spread(min(jumps[name], top + 4.0), points)
            for j in range(WIDTH, WIDTH + end + 1, WIDTH):
                store(moved, j, three_taps(puts, j + sure, 1, w0, w1, w2))
            _convolve(puts, end, stays[name], shifts, taps, first, last, puts)
            for j in range(WIDTH, WIDTH + end + 1, WIDTH):
                store(moved, j, load(moved, j) - load(puts, j))
            _add_means(before, origin, low, high, moved, end, strikes, weight, totals, changes.shape[0], group, name)
            while end >= WIDTH and negligible(load(puts, end + 1), splat(limit)):
                store(puts, end + 1, splat(0.0))
                end -= WIDTH


@kernel
def _forward(
    offsets: IntArray,
    shifts: IntArray,
    taps: FloatArray,
    stays: FloatArray,
    reaches: IntArray,
    limit: float,
    pad: int,
    states: FloatArray,
    before: FloatArray,
    bands: IntArray,
) -> None:
    """The distribution of the names before each: state k is at `before[origin + k]`, for k from low to high."""
    zero, last = splat(0.0), states.size - 1
    high = pad + (last - pad) % WIDTH
    low, kept = high + 1 - WIDTH, 0
    states[pad] = 1.0
    for name in range(stays.size):
        bands[name, 0], bands[name, 1], bands[name, 2] = kept - (low - pad), low - pad, high - pad
        if high < low:
            continue
        for k in range(low, high + 1, WIDTH):
            store(before, kept, load(states, k))
            kept += WIDTH
        high = min(high + (reaches[name] + WIDTH - 1) // WIDTH * WIDTH, last)
        add_name(states, low, high, stays[name], shifts, taps, offsets[name], offsets[name + 1])
        while high >= low and negligible(load(states, high + 1 - WIDTH), splat(limit)):
            store(states, high + 1 - WIDTH, zero)
            high -= WIDTH
        while low + WIDTH <= high and negligible(load(states, low), splat(limit)):
            store(states, low, zero)
            low += WIDTH
    for k in range(low, high + 1, WIDTH):
        store(states, k, zero)


@kernel
def _convolve(
    puts: FloatArray, end: int, stay: float, shifts: IntArray, taps: FloatArray, first: int, last: int, out: FloatArray
) -> None:
    """The puts with one more name. Upward, so `out` may be `puts`. Both start after one vector of padding."""
    shift, w0, w1, w2 = shifts[first], taps[first, 0], taps[first, 1], taps[first, 2]
    for j in range(WIDTH, WIDTH + end + 1, WIDTH):
        total = stay * load(puts, j) + three_taps(puts, j + shift, 1, w0, w1, w2)
        for row in range(first + 1, last):
            at = np.uint64(row)
            total = total + three_taps(puts, j + shifts[at], 1, taps[at, 0], taps[at, 1], taps[at, 2])
        store(out, j, total)


@kernel
def _add_means(
    before: FloatArray,
    origin: int,
    low: int,
    high: int,
    puts: FloatArray,
    end: int,
    strikes: FloatArray,
    weight: float,
    totals: FloatArray,
    shift: int,
    group: int,
    name: int,
) -> None:
    """At each strike, the mean of `puts` over the loss of the earlier names. The base loss is the strike less it."""
    top = int(strikes[-1])
    store(puts, WIDTH + end + 1, splat(0.0))
    for strike in range(strikes.size):
        whole = int(strikes[strike])
        first, upper, lower = top - whole, splat(0.0), splat(0.0)
        for k in range(low, min(high, end - first) + 1, WIDTH):
            mass, at = load(before, origin + k), WIDTH + first + k
            upper, lower = upper + mass * load(puts, at), lower + mass * load(puts, at + 1)
        totals[shift, group, strike, name] -= weight * lane_sum(lower + (strikes[strike] - whole) * (upper - lower))
