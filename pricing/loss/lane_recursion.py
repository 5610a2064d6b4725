"""The loss recursion for unequal or random amounts on a short grid, on `WIDTH` scenarios at once."""

from typing import Any

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.grid import Stencils, spread
from pricing.loss.unequal_recursion import aligned_zeros
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, negligible, splat, store

MOST_STATES = 300  # beyond it the states of so many scenarios leave the processor's nearest cache


@kernel
def add_losses_by_lane(
    chances: FloatArray,
    weights: FloatArray,
    groups: IntArray,
    stencils: Stencils,
    units: FloatArray,
    points: int,
    cutoff: float,
    distributions: FloatArray,
) -> None:
    """As `add_losses`, for any strikes. The two halves of `states` take turns to hold the distribution."""
    count, names, scenarios = chances.shape
    top, flat = distributions.shape[1] - 1, chances.ravel()
    offsets, shifts, outcomes, plain = stencils
    states, block = aligned_zeros(2 * (top + 1) * WIDTH), aligned_zeros(count * names * WIDTH)
    taps, limits, zero = aligned_zeros((top + 12) * WIDTH), np.empty(WIDTH), splat(0.0)
    for first in range(0, scenarios, WIDTH):
        used = min(WIDTH, scenarios - first)
        for lane in range(WIDTH):
            limits[lane] = cutoff / weights[first + lane] if lane < used else np.inf
        _copy_lanes(flat, scenarios, first, used, block)
        limit, old, new, low, high = load(limits, 0), 0, top + 1, 0, 0
        store(states, 0, splat(1.0))
        for name in range(names):
            stay, nearest, furthest = splat(1.0), 0, 0
            if units.size:
                stay = stay - load(block, name * WIDTH)
                nearest, furthest = _own_taps(block, units, name, first, used, top, points, taps)
            else:
                for row in range(offsets[name], offsets[name + 1]):
                    chance = load(block, (outcomes[row] * names + name) * WIDTH)
                    stay = stay - (plain[row, 0] + plain[row, 1] + plain[row, 2]) * chance
                    furthest = max(furthest, shifts[row] + 2)
            for k in range(low, high + 1):
                store(states, (new + k) * WIDTH, stay * load(states, (old + k) * WIDTH))
            end, source, size = min(high + furthest, top), (old + low) * WIDTH, high - low + 1
            for k in range(high + 1, end + 1):
                store(states, (new + k) * WIDTH, zero)
            if units.size:
                for shift in range(nearest, furthest + 1, 3):
                    at, target, room = shift * WIDTH, (new + low + shift) * WIDTH, end - low - shift + 1
                    c0, c1, c2 = load(taps, at), load(taps, at + WIDTH), load(taps, at + 2 * WIDTH)
                    _add_three(states, source, target, size, room, c0, c1, c2)
                for shift in range(nearest, furthest + 1):
                    store(taps, shift * WIDTH, zero)
            else:
                for row in range(offsets[name], offsets[name + 1]):
                    chance, shift = load(block, (outcomes[row] * names + name) * WIDTH), shifts[row]
                    target, room = (new + low + shift) * WIDTH, end - low - shift + 1
                    c0, c1, c2 = plain[row, 0] * chance, plain[row, 1] * chance, plain[row, 2] * chance
                    if plain[row, 1] or plain[row, 2]:
                        _add_three(states, source, target, size, room, c0, c1, c2)
                    else:
                        for at in range(0, min(size, room) * WIDTH, WIDTH):
                            store(states, target + at, load(states, target + at) + c0 * load(states, source + at))
            old, new, high = new, old, end
            while high >= low and negligible(load(states, (old + high) * WIDTH), limit):
                high -= 1
            if high < low:
                break
            while negligible(load(states, (old + low) * WIDTH), limit):
                low += 1
        for lane in range(used):
            group, weight = groups[first + lane], weights[first + lane]
            for k in range(low, high + 1):
                distributions[group, k] += weight * states[(old + k) * WIDTH + lane]


@kernel
def _copy_lanes(flat: FloatArray, scenarios: int, first: int, used: int, block: FloatArray) -> None:
    for row in range(block.size // WIDTH):
        if used == WIDTH:
            store(block, row * WIDTH, load(flat, row * scenarios + first))
        else:
            for lane in range(WIDTH):
                block[row * WIDTH + lane] = flat[row * scenarios + first + lane] if lane < used else 0.0


@kernel
def _own_taps(
    block: FloatArray, units: FloatArray, name: int, first: int, used: int, top: int, points: int, taps: FloatArray
) -> tuple[int, int]:
    """Each scenario's weights on the moves that its own amount makes; and the least and the largest move."""
    nearest, furthest = top + 9, 0
    for lane in range(used):
        shift, w0, w1, w2 = spread(min(units[name, first + lane], top + 3.0), points)
        chance, at = block[name * WIDTH + lane], np.uint64(shift * WIDTH + lane)
        taps[at], taps[at + np.uint64(WIDTH)], taps[at + np.uint64(2 * WIDTH)] = chance * w0, chance * w1, chance * w2
        nearest, furthest = min(nearest, shift), max(furthest, shift + 2)
    return nearest, furthest


@kernel
def _add_three(states: FloatArray, source: int, target: int, size: int, room: int, c0: Any, c1: Any, c2: Any) -> None:
    """Three neighbouring moves, from `size` states at `source` to at most `room` at `target`."""
    step, last = target - source, source + min(size, room) * WIDTH
    next_one = after_next = splat(0.0)
    for at in range(source, last, WIDTH):
        mass = load(states, at)
        store(states, at + step, load(states, at + step) + (next_one + c0 * mass))
        next_one, after_next = after_next + c1 * mass, c2 * mass
    if size < room:
        store(states, last + step, load(states, last + step) + next_one)
    if size + 1 < room:
        store(states, last + step + WIDTH, load(states, last + step + WIDTH) + after_next)
