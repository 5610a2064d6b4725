"""The recursion for equal amounts, differentiated in reverse, on `WIDTH` scenarios at once.

A put is linear in one name's default probability, with a slope that needs the distribution of the other names. That is
the names before it, kept from a forward pass, against the names after it, built up in a backward pass. Nothing is
divided by 1 - p, so a name that is sure to default is as safe as any other.
"""

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store


@kernel
def add_count_slopes(
    probabilities: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    changes: FloatArray,
    strikes: FloatArray,
    cutoff: float,
    totals: FloatArray,
) -> None:
    """Add to `totals`, (moves, groups, strikes, names), the weighted change in E[min(defaults, strike)] when one name's
    probabilities move by its `changes`, (moves, names, scenarios). `strikes` rise, and count defaults."""
    names, scenarios = probabilities.shape
    moves, count, top = changes.shape[0], strikes.size, int(strikes[-1])
    block, scaled = np.zeros(names * WIDTH), np.zeros(moves * names * WIDTH)
    before, after = np.empty((names + 1) * (top + 2) * WIDTH), np.zeros((top + 2) * WIDTH)
    bands, limits = np.empty((names, 3), np.int64), np.empty(WIDTH)
    sums = np.zeros(names * count * moves * WIDTH)
    first = 0
    while first < scenarios:
        used = 1  # a vector never straddles two groups, so that its lanes can be added up once, at the group's end
        while used < WIDTH and first + used < scenarios and groups[first + used] == groups[first]:
            used += 1
        for lane in range(WIDTH):
            s = first + min(lane, used - 1)
            weight = weights[s] if lane < used else 0.0
            limits[lane] = cutoff / weight
            for name in range(names):
                block[name * WIDTH + lane] = probabilities[name, s]
                for move in range(moves):
                    scaled[(name * moves + move) * WIDTH + lane] = weight * changes[move, name, s]
        _forward(block, limits, top, before, bands)
        _backward(block, limits, scaled, strikes, before, bands, after, sums)
        first += used
        if first == scenarios or groups[first] != groups[first - 1]:
            at = 0
            for name in range(names):
                for strike in range(count):
                    for move in range(moves):
                        total = 0.0
                        for lane in range(WIDTH):
                            total += sums[at + lane]
                        store(sums, at, splat(0.0))
                        totals[move, groups[first - 1], strike, name] += total
                        at += WIDTH


@kernel
def _forward(block: FloatArray, limits: FloatArray, top: int, before: FloatArray, bands: IntArray) -> None:
    """The distribution of the names before each: count k is at `before[origin + k * WIDTH]`, for k from low to high."""
    limit = load(limits, 0)
    store(before, 0, splat(1.0))
    origin = low = high = 0
    for name in range(bands.shape[0]):
        bands[name, 0], bands[name, 1], bands[name, 2] = origin, low, high
        if high < low:
            continue
        p, below = load(block, name * WIDTH), splat(0.0)
        following = origin + (high + 1 - low) * WIDTH
        for at in range(low * WIDTH, (high + 1) * WIDTH, WIDTH):
            here = load(before, origin + at)
            store(before, following + at, here + p * (below - here))
            below = here
        origin = following
        if high < top:
            high += 1
            store(before, origin + high * WIDTH, p * below)
        while high >= low and negligible(load(before, origin + high * WIDTH), limit):
            high -= 1
        while low < high and negligible(load(before, origin + low * WIDTH), limit):
            low += 1


@kernel
def _backward(
    block: FloatArray,
    limits: FloatArray,
    scaled: FloatArray,
    strikes: FloatArray,
    before: FloatArray,
    bands: IntArray,
    after: FloatArray,
    sums: FloatArray,
) -> None:
    """`after[(k + 1) * WIDTH]` is the chance of at most k defaults among the later names, so it serves every strike."""
    names, top, limit = bands.shape[0], int(strikes[-1]), load(limits, 0)
    moves = scaled.size // block.size
    for k in range(top + 1):
        store(after, (k + 1) * WIDTH, splat(1.0))
    least, most = 0, -1  # it is 0 below `least` and 1 above `most`
    for name in range(names - 1, -1, -1):
        origin, low, high = bands[name, 0], bands[name, 1], bands[name, 2]
        for strike in range(strikes.size):
            whole = int(strikes[strike])
            last = min(high, whole - least)
            if last < low:
                continue
            at_most = fewer = splat(0.0)
            upper = load(after, (whole - low + 1) * WIDTH)
            for k in range(low, last + 1):
                mass, lower = load(before, origin + k * WIDTH), load(after, (whole - k) * WIDTH)
                at_most, fewer, upper = at_most + mass * upper, fewer + mass * lower, lower
            slope = fewer + (strikes[strike] - whole) * (at_most - fewer)
            for move in range(moves):
                at = ((name * strikes.size + strike) * moves + move) * WIDTH
                store(sums, at, load(sums, at) + slope * load(scaled, (name * moves + move) * WIDTH))

        most = min(most + 1, top)
        p, below = load(block, name * WIDTH), splat(0.0)
        for at in range((least + 1) * WIDTH, (most + 2) * WIDTH, WIDTH):
            here = load(after, at)
            store(after, at, here + p * (below - here))
            below = here
        while least <= most and negligible(load(after, (least + 1) * WIDTH), limit):
            store(after, (least + 1) * WIDTH, splat(0.0))
            least += 1
        if least > top:
            return
        while most >= least and negligible(1.0 - load(after, (most + 1) * WIDTH), limit):
            store(after, (most + 1) * WIDTH, splat(1.0))
            most -= 1
