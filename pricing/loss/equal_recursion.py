"""The distribution of the number of defaults: the kernel behind every pool whose names lose equal amounts.

The recursion of Andersen, Sidenius and Basu, "All your hedges in one basket", runs on `WIDTH` scenarios at once,
folds in four names at each pass, and keeps to the band of counts whose probability is not negligible.
"""

import math

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store


@kernel
def add_default_counts(
    probabilities: FloatArray, weights: FloatArray, groups: IntArray, cutoff: float, distributions: FloatArray
) -> None:
    """Add each scenario's weighted distribution, as far as it fits, to its group's row of `distributions`.

    `probabilities` is (names, scenarios). A state is dropped when its weighted probability falls below `cutoff`.
    """
    names, scenarios = probabilities.shape
    top = distributions.shape[1] - 1
    if names > 4 and _names_are_identical(probabilities):
        for s in range(scenarios):
            _add_binomial(names, probabilities[0, s], weights[s], cutoff, distributions[groups[s]])
        return

    block = np.zeros((names + 3) * WIDTH)
    states = np.zeros((top + 1) * WIDTH)
    limits = np.empty(WIDTH)
    for first in range(0, scenarios, WIDTH):
        used = min(WIDTH, scenarios - first)
        for lane in range(WIDTH):
            limits[lane] = cutoff / weights[first + lane] if lane < used else np.inf
        if used == WIDTH:
            for name in range(names):
                store(block, name * WIDTH, load(probabilities, name * scenarios + first))
        else:
            for name in range(names):
                for lane in range(used):
                    block[name * WIDTH + lane] = probabilities[name, first + lane]
        low, high = _recurse(block, names, limits, top, states)
        for lane in range(used):
            group, weight = groups[first + lane], weights[first + lane]
            for k in range(low, high + 1):
                distributions[group, k] += weight * states[k * WIDTH + lane]
        for k in range(low, high + 1):
            store(states, k * WIDTH, splat(0.0))


@kernel
def _recurse(block: FloatArray, names: int, limits: FloatArray, top: int, states: FloatArray) -> tuple[int, int]:
    """Fill `states`, which is zero on entry, and return the band outside which it still is."""
    zero, limit = splat(0.0), load(limits, 0)
    store(states, 0, splat(1.0))
    low = high = 0
    for name in range(0, names, 4):
        # c0 + c1 x + ... + c4 x^4 is the product of (1 - p + p x) over the four names.
        p1, p2 = load(block, name * WIDTH), load(block, (name + 1) * WIDTH)
        p3, p4 = load(block, (name + 2) * WIDTH), load(block, (name + 3) * WIDTH)
        a2, b2 = p1 * p2, p3 * p4
        a0, b0 = (1.0 - p1) * (1.0 - p2), (1.0 - p3) * (1.0 - p4)
        a1, b1 = p1 + p2 - a2 - a2, p3 + p4 - b2 - b2
        c0, c1, c2 = a0 * b0, a0 * b1 + a1 * b0, a0 * b2 + a1 * b1 + a2 * b0
        c3, c4 = a1 * b2 + a2 * b1, a2 * b2

        high = min(high + 4, top)
        s1 = s2 = s3 = s4 = zero
        for index in range(low * WIDTH, (high + 1) * WIDTH, WIDTH):
            s0 = load(states, index)
            store(states, index, c4 * s4 + c3 * s3 + c2 * s2 + c1 * s1 + c0 * s0)
            s1, s2, s3, s4 = s0, s1, s2, s3

        while high >= low and negligible(load(states, high * WIDTH), limit):
            store(states, high * WIDTH, zero)
            high -= 1
        if high < low:
            break
        while negligible(load(states, low * WIDTH), limit):
            store(states, low * WIDTH, zero)
            low += 1
    return low, high


@kernel
def _names_are_identical(probabilities: FloatArray) -> bool:
    for name in range(1, probabilities.shape[0]):
        for s in range(probabilities.shape[1]):
            if probabilities[name, s] != probabilities[0, s]:
                return False
    return True


@kernel
def _add_binomial(names: int, p: float, weight: float, cutoff: float, distribution: FloatArray) -> None:
    """Outward from the most likely count that fits, so that nothing underflows however many names there are."""
    top = min(distribution.size - 1, names)
    if p <= 0.0 or p >= 1.0:
        certain = 0 if p <= 0.0 else names
        if certain <= top:
            distribution[certain] += weight
        return
    mode, odds = min(int((names + 1) * p), top), p / (1.0 - p)
    choices = math.lgamma(names + 1.0) - math.lgamma(mode + 1.0) - math.lgamma(names - mode + 1.0)
    peak = weight * math.exp(choices + mode * math.log(p) + (names - mode) * math.log1p(-p))
    mass, k = peak, mode
    while k <= top and mass > cutoff:
        distribution[k] += mass
        mass *= odds * (names - k) / (k + 1)
        k += 1
    mass, k = peak, mode
    while k > 0 and mass > cutoff:
        mass *= k / (odds * (names - k + 1))
        k -= 1
        distribution[k] += mass
