"""The kernels of weighted scenarios: thresholds that give known default probabilities, and the slopes there.

Arrays over scenarios are padded to whole vectors, with scenarios of no weight.
"""

import math

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.models.copulas.link import FAR, PIECES, SCALE, Link
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, absolute, clip, load, piecewise_cubic, splat, store

_HALF = PIECES / 2.0
_NEGLIGIBLE = 1e-13  # a probability below what a link's table resolves
_LAST_STEP = 2e-5  # Newton's method squares it, so the step after this one is not needed
_MAX_STEPS = 200


def padded(values: FloatArray) -> FloatArray:
    """With zeros after the last scenario, up to a whole number of vectors."""
    result = np.zeros((*values.shape[:-1], -(-values.shape[-1] // WIDTH) * WIDTH))
    result[..., : values.shape[-1]] = values
    return result


def slope_table(link: Link) -> FloatArray:
    """The derivative of each of the link's cubics."""
    return np.ascontiguousarray(np.roll(link.table * np.arange(4.0), -1, axis=1))


@kernel
def solve_thresholds(
    table: FloatArray,
    slopes: FloatArray,
    shifts: FloatArray,
    row_of: IntArray,
    masses: FloatArray,
    targets: FloatArray,
    offsets: FloatArray,
    groups: tuple[IntArray, IntArray, FloatArray],
) -> FloatArray:
    """(dates, names) thresholds at which the sum over scenarios of mass x link(threshold - shift) is the target.

    `masses` is (names, scenarios). `groups` has the names in order of group, where each group starts among them, and
    each name's share of its group. A group's thresholds at a date are its `offsets` plus one number, which meets the
    share-weighted sum of its targets. Newton's method runs on log odds, within a bracket.
    """
    members, starts, shares = groups
    dates, names = targets.shape
    result, work = np.empty((dates, names)), np.empty((3, masses.shape[1]))
    for group in range(starts.size - 1):
        own = members[starts[group] : starts[group + 1]]
        total = 0.0
        for name in own:
            for s in range(masses.shape[1]):
                total += shares[name] * masses[name, s]
        level = last_odds = last_gradient = 0.0
        for date in range(dates):
            target = 0.0
            for name in own:
                target += shares[name] * targets[date, name]
            if target < _NEGLIGIBLE or target > total - _NEGLIGIBLE:
                for name in own:
                    result[date, name] = FAR if target >= _NEGLIGIBLE else -FAR
                continue
            odds = math.log(target / (total - target))
            if last_gradient > 0.0 and offsets[date, own[0]] == 0.0:  # otherwise the offsets follow time
                level += min(max((odds - last_odds) / last_gradient, -4.0), 4.0)
            low, high, reach = -np.inf, np.inf, 2.0
            for _ in range(_MAX_STEPS):
                value = slope = 0.0
                for name in own:
                    _evaluate(table, slopes, offsets[date, name] + level, shifts, row_of[name], work)
                    value += shares[name] * _weigh(work, 0, masses, name)
                    slope += shares[name] * _weigh(work, 1, masses, name)
                last_gradient = slope * total / (value * (total - value))
                step = (odds - math.log(value / (total - value))) / last_gradient if 0.0 < value < total else np.nan
                if abs(step) < _LAST_STEP:
                    level += step
                    break
                if abs(value - target) < 0.01 * _NEGLIGIBLE or high - low < 1e-12:
                    break
                low, high = (level, high) if value < target else (low, level)
                if low < level + step < high and abs(step) <= reach:
                    level += step
                elif high - low < np.inf:
                    level = 0.5 * (low + high)
                else:
                    level += reach if value < target else -reach
                    reach *= 2.0
            last_odds = odds
            for name in own:
                result[date, name] = offsets[date, name] + level
    return result


@kernel
def _evaluate(
    table: FloatArray, slopes: FloatArray, threshold: float, shifts: FloatArray, row: int, work: FloatArray
) -> None:
    """Fill the first row of the (3, scenarios) `work` with the link's values, and the second with its densities."""
    count = work.shape[1]
    for s in range(0, count, WIDTH):
        y = threshold - load(shifts, row * count + s)
        inverse = 1.0 / (SCALE + absolute(y))
        store(work, count + s, (_HALF * SCALE) * inverse * inverse)
        store(work, 2 * count + s, clip(_HALF + _HALF * y * inverse, 0.0, 2.0 * _HALF))
    for s in range(0, count, WIDTH):
        store(work, s, clip(piecewise_cubic(table, work, 2 * count + s), 0.0, 1.0))
        # Far in a tail a cubic can fall by rounding, and a hedge ratio would divide by that.
        slope = clip(piecewise_cubic(slopes, work, 2 * count + s), 0.0, 1.0)
        store(work, count + s, load(work, count + s) * slope)


@kernel
def _weigh(work: FloatArray, row: int, masses: FloatArray, name: int) -> float:
    """The sum over scenarios of a row of `work` times a name's masses. The last row of `work` is overwritten."""
    count, sums = work.shape[1], splat(0.0)
    for s in range(0, count, WIDTH):
        sums = sums + load(masses, name * count + s) * load(work, row * count + s)
    store(work, 2 * count, sums)
    total = 0.0
    for lane in range(WIDTH):
        total += work[2, lane]
    return total


@kernel
def advance(
    table: FloatArray,
    slopes: FloatArray,
    thresholds: FloatArray,
    shifts: FloatArray,
    row_of: IntArray,
    opening: FloatArray,
    closing: FloatArray,
    rises: FloatArray,
) -> None:
    """From (names, scenarios) default probabilities at a period's opening, fill those at `thresholds` within it, and
    their derivatives by the thresholds."""
    names, count = opening.shape
    work = np.empty((3, count))
    for name in range(names):
        _evaluate(table, slopes, thresholds[name], shifts, row_of[name], work)
        for s in range(0, count, WIDTH):
            before = load(opening, name * count + s)
            store(closing, name * count + s, before + (1.0 - before) * load(work, s))
            store(rises, name * count + s, (1.0 - before) * load(work, count + s))
