"""The recursion for unequal, random or scenario-dependent amounts, differentiated in reverse along the grid.

The forward pass keeps the distribution of the names before each. The backward pass carries the put on the names after
it, at every strike of the grid, in falling order so that the two line up. Their product is the put on the pool.
"""

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.grid import spread
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store


@kernel
def add_loss_slopes(
    probabilities: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    stencils: tuple[IntArray, IntArray, FloatArray],
    units: FloatArray,
    changes: FloatArray,
    unit_changes: FloatArray,
    jumps: FloatArray,
    strikes: FloatArray,
    cutoff: float,
    totals: FloatArray,
) -> None:
    """Add to `totals`, (moves, groups, strikes, names), the weighted change in E[min(total, strike)], in states.

    One name's probabilities move by its `changes` and, if there are `units`, its amounts by its `unit_changes`; both
    are (moves, names, scenarios). If there are `jumps`, one more move follows: the name surely loses that many states.
    """
    names, scenarios = probabilities.shape
    top = int(strikes[-1])
    size = top + 2  # `puts[j]` is struck at state top + 1 - j
    pad = size + 8 + 2 * WIDTH
    states, puts = np.zeros(2 * pad), np.zeros(2 * pad + WIDTH)
    moved, other, lanes = np.zeros(2 * pad), np.zeros(2 * pad), np.zeros(WIDTH)
    before, bands = np.empty(names * (size + WIDTH)), np.empty((names, 3), np.int64)
    own, slopes = np.zeros(3), np.zeros(strikes.size)
    for s in range(scenarios):
        weight, group = weights[s], groups[s]
        if weight <= cutoff:
            continue
        zero, limit = splat(0.0), splat(cutoff / (WIDTH * weight))
        low = high = kept = 0
        states[pad] = 1.0
        for name in range(names):
            bands[name, 0], bands[name, 1], bands[name, 2] = kept - low, low, high
            if high < low:
                continue
            for k in range(low, high + 1, WIDTH):
                store(before, kept, load(states, pad + k))
                kept += WIDTH
            p = probabilities[name, s]
            shift, taps = _stencil(stencils, units, name, s, top, own)
            high = min(high + shift + taps.size - 1, top)
            _convolve(states, pad - shift, -1, taps, low, high, moved)
            for k in range(low, high + 1, WIDTH):
                here = load(states, pad + k)
                store(states, pad + k, here + p * (load(moved, k) - here))
            store(states, pad + high + 1, zero)
            while high >= low and negligible(load(states, pad + high + 1 - WIDTH), limit):
                store(states, pad + high + 1 - WIDTH, zero)
                high -= WIDTH
            while low + WIDTH <= high and negligible(load(states, pad + low), limit):
                store(states, pad + low, zero)
                low += WIDTH
        for k in range(low, high + 1):
            states[pad + k] = 0.0

        for j in range(size):
            puts[j] = top + 1.0 - j
        end = top  # the last put that is worth anything
        for name in range(names - 1, -1, -1):
            if end < 0:
                break
            p = probabilities[name, s]
            shift, taps = _stencil(stencils, units, name, s, top, own)
            _convolve(puts, shift, 1, taps, 0, end, moved)
            for j in range(0, end + 1, WIDTH):
                store(moved, j, load(moved, j) - load(puts, j))
            _products(before, bands[name], moved, end, strikes, lanes, slopes)
            for move in range(changes.shape[0]):
                _add(totals[move, group], name, weight * changes[move, name, s], slopes)
            if units.size and units[name, s] < top + 3.0:
                offset = units[name, s] - shift - 1.0
                own[0], own[1], own[2] = offset - 0.5, -2.0 * offset, offset + 0.5  # the slopes of `spread`'s weights
                _convolve(puts, shift, 1, own, 0, end, other)
                _products(before, bands[name], other, end, strikes, lanes, slopes)
                for move in range(changes.shape[0]):
                    _add(totals[move, group], name, weight * p * unit_changes[move, name, s], slopes)
            if jumps.size:
                shift, own[0], own[1], own[2] = spread(min(jumps[name], top + 3.0), 3)
                _convolve(puts, shift, 1, own, 0, end, other)
            for j in range(0, end + 1, WIDTH):
                store(puts, j, load(puts, j) + p * load(moved, j))
                store(other, j, load(other, j) - load(puts, j))
            if jumps.size:
                _products(before, bands[name], other, end, strikes, lanes, slopes)
                _add(totals[changes.shape[0], group], name, weight, slopes)
            while end >= WIDTH and negligible(load(puts, end + 1 - WIDTH), limit):
                store(puts, end + 1 - WIDTH, zero)
                end -= WIDTH


@kernel
def _stencil(
    stencils: tuple[IntArray, IntArray, FloatArray], units: FloatArray, name: int, s: int, top: int, own: FloatArray
) -> tuple[int, FloatArray]:
    if units.size:
        shift, own[0], own[1], own[2] = spread(min(units[name, s], top + 3.0), 3)
        return shift, own
    shifts, offsets, taps = stencils
    return shifts[name], taps[offsets[name] : offsets[name + 1]]


@kernel
def _convolve(
    values: FloatArray, origin: int, step: int, taps: FloatArray, low: int, high: int, out: FloatArray
) -> None:
    """out[k] = the sum of taps[t] x values[origin + k + step x t], from `low` to `high` and on to a whole vector."""
    w0, w1, w2 = taps[0], taps[1], taps[2]
    for k in range(low, high + 1, WIDTH):
        at = origin + k
        total = w0 * load(values, at) + w1 * load(values, at + step) + w2 * load(values, at + 2 * step)
        for tap in range(3, taps.size):
            if taps[tap] != 0.0:
                total = total + taps[tap] * load(values, at + tap * step)
        store(out, k, total)


@kernel
def _products(
    before: FloatArray,
    band: IntArray,
    puts: FloatArray,
    end: int,
    strikes: FloatArray,
    lanes: FloatArray,
    out: FloatArray,
) -> None:
    """At each strike, the mean of `puts`, which end at `end`, over the loss of the earlier names."""
    origin, low, high, top = band[0], band[1], band[2], int(strikes[-1])
    store(puts, end + 1, splat(0.0))
    for strike in range(strikes.size):
        whole = int(strikes[strike])
        first, upper, lower = top - whole, splat(0.0), splat(0.0)
        for k in range(low, min(high, end - first) + 1, WIDTH):
            mass = load(before, origin + k)
            upper, lower = upper + mass * load(puts, first + k), lower + mass * load(puts, first + k + 1)
        store(lanes, 0, lower + (strikes[strike] - whole) * (upper - lower))
        out[strike] = 0.0
        for lane in range(WIDTH):
            out[strike] += lanes[lane]


@kernel
def _add(totals: FloatArray, name: int, scale: float, slopes: FloatArray) -> None:
    """The loss below a strike is the strike less the put."""
    for strike in range(slopes.size):
        totals[strike, name] -= scale * slopes[strike]
