"""The loss recursion for unequal, random or scenario-dependent amounts, vectorised along the states of the grid."""

import math

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.grid import spread
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store


@kernel
def add_losses(
    probabilities: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    stencils: tuple[IntArray, IntArray, FloatArray],
    units: FloatArray,
    points: int,
    strikes: FloatArray,
    cutoff: float,
    distributions: FloatArray,
) -> None:
    """Add each scenario's weighted distribution to its group's row, good for puts at `strikes` (in states, rising).

    Amounts follow the `stencils` unless `units`, (names, scenarios), is not empty; those are spread over `points`.
    """
    names, scenarios = probabilities.shape
    shifts, offsets, taps = stencils
    top = distributions.shape[1] - 1
    pad = top + 8 + 2 * WIDTH  # zeros to the left, so that no shift reads out of bounds
    states = np.zeros(pad + top + 1)
    means, squares = np.zeros(names), np.zeros(names)
    widest = 0.0
    for name in range(names):
        for tap in range(offsets[name], offsets[name + 1]):
            size = shifts[name] + tap - offsets[name]
            means[name] += taps[tap] * size
            squares[name] += taps[tap] * size * size
            widest = max(widest, size)

    for s in range(scenarios):
        if weights[s] <= cutoff:
            continue
        mean = variance = 0.0
        jump = 0.0 if units.size else widest
        for name in range(names):
            p = probabilities[name, s]
            if units.size:
                means[name] = min(units[name, s], top + 3.0)
                squares[name] = means[name] * (means[name] + 1.0)
                jump = max(jump, means[name] + 2.0)
            mean += p * means[name]
            variance += p * (squares[name] - p * means[name] * means[name])
        if _clears_strikes(mean, variance, jump, math.log(weights[s] / cutoff), strikes):
            below = int(mean)  # every put is linear over this scenario's losses, so only their mean matters
            if below < top:
                distributions[groups[s], below] += weights[s] * (below + 1.0 - mean)
                distributions[groups[s], below + 1] += weights[s] * (mean - below)
            continue

        zero, limit = splat(0.0), splat(cutoff / (WIDTH * weights[s]))
        low = high = pad
        states[pad] = 1.0
        for name in range(names):
            p = probabilities[name, s]
            first, count = offsets[name], offsets[name + 1] - offsets[name]
            shift, w0, w1, w2 = shifts[name], taps[first], taps[first + 1], taps[first + 2]
            if units.size:
                shift, w0, w1, w2 = spread(means[name], points)
                count = 3
            high = min(high + shift + count - 1, pad + top)
            # Downward and in place: a state depends only on itself and those below it.
            for k in range(high + 1 - WIDTH, low - WIDTH, -WIDTH):
                moved = (
                    w0 * load(states, k - shift) + w1 * load(states, k - shift - 1) + w2 * load(states, k - shift - 2)
                )
                for tap in range(3, count):
                    if taps[first + tap] != 0.0:
                        moved = moved + taps[first + tap] * load(states, k - shift - tap)
                store(states, k, (1.0 - p) * load(states, k) + p * moved)
            while high >= low and negligible(load(states, high + 1 - WIDTH), limit):
                store(states, high + 1 - WIDTH, zero)
                high -= WIDTH
            if high < low:
                break
            while low + WIDTH <= high and negligible(load(states, low), limit):
                store(states, low, zero)
                low += WIDTH
        for k in range(low, high + 1):
            distributions[groups[s], k - pad] += weights[s] * states[k]
            states[k] = 0.0


@kernel
def _clears_strikes(mean: float, variance: float, jump: float, log_odds: float, strikes: FloatArray) -> bool:
    """Whether, by Bernstein's inequality, the odds of the total crossing any strike are below exp(-log_odds)."""
    linear = log_odds * jump / 3.0
    reach = linear + math.sqrt(linear * linear + 2.0 * log_odds * max(variance, 0.0)) + 2.0
    for strike in strikes:
        if strike > mean - reach:
            return bool(strike > mean + reach)
    return True
