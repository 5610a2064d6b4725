"""Names' losses on a common grid, and puts from a distribution on it."""

import math
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.method import Severities
from pricing.numerics.compilation import kernel

STATES = 1024  # up to the highest strike, at level 0
SMOOTH_STATES = 256  # a continuous recovery leaves no atoms to resolve, and makes each state dearer
MAX_EXACT_STATES = 8192  # beyond this a common unit costs more than the error that it saves
_ROUNDING = 1e-11  # relative, between amounts that are meant to be equal


@dataclass(frozen=True)
class LossGrid:
    unit: float
    states: int
    exact: bool  # every amount is a multiple of the unit
    equal: bool = False  # every amount is the unit


@dataclass(frozen=True, eq=False)
class Stencils:
    """Name i moves the total by `shifts[i] + j` states with weight `taps[offsets[i] + j]`."""

    shifts: IntArray
    offsets: IntArray
    taps: FloatArray


def choose_grid(severities: Severities, highest_strike: float, level: int) -> LossGrid:
    """The amounts' common unit when it is coarse enough; otherwise a share of the highest strike."""
    if not severities.by_scenario:
        amounts = severities.means if severities.outcomes is None else severities.outcomes.ravel()
        unit, equal = _common_unit(amounts, highest_strike / MAX_EXACT_STATES)
        if unit > 0:
            return LossGrid(unit, int(highest_strike / unit) + 1, exact=True, equal=equal and severities.is_fixed)
    smooth = severities.outcomes is not None and severities.outcomes.shape[1] > 32
    cells = (SMOOTH_STATES if smooth else STATES) << level
    return LossGrid(highest_strike / cells, cells + 1, exact=False)


def lay_out(severities: Severities, grid: LossGrid, positive: bool) -> Stencils:
    """Amounts past the last state are gathered just beyond it, where they no longer matter."""
    if severities.outcomes is None or severities.chances is None:
        outcomes, chances = severities.means[:, None], np.ones((severities.means.size, 1))
    else:
        outcomes, chances = severities.outcomes, severities.chances
    units = np.minimum(outcomes / grid.unit, grid.states + 2.0)
    points = 1 if grid.exact else 2 if positive else 3
    return Stencils(*_stencils(np.ascontiguousarray(units), np.ascontiguousarray(chances), points))


@kernel
def spread(units: float, points: int) -> tuple[int, float, float, float]:
    """The first of three states that stand for an amount, and their weights.

    Three points keep the mean and the variance, at the price of one negative weight; two keep the mean.
    """
    if points == 1:
        return int(units + 0.5), 1.0, 0.0, 0.0
    if points == 2:
        below = int(units)
        return below, below + 1.0 - units, units - below, 0.0
    middle = max(1, int(units + 0.5))
    f = units - middle
    return middle - 1, 0.5 * f * (f - 1.0), 1.0 - f * f, 0.5 * f * (f + 1.0)


@kernel
def _stencils(units: FloatArray, chances: FloatArray, points: int) -> tuple[IntArray, IntArray, FloatArray]:
    names, outcomes = units.shape
    shifts, offsets = np.zeros(names, np.int64), np.zeros(names + 1, np.int64)
    for name in range(names):
        first = last = spread(units[name, 0], points)[0]
        for outcome in range(outcomes):
            state = spread(units[name, outcome], points)[0]
            first, last = min(first, state), max(last, state)
        shifts[name], offsets[name + 1] = first, offsets[name] + last - first + 3
    taps = np.zeros(offsets[names])
    for name in range(names):
        for outcome in range(outcomes):
            state, w0, w1, w2 = spread(units[name, outcome], points)
            tap, chance = offsets[name] + state - shifts[name], chances[name, outcome]
            taps[tap] += chance * w0
            taps[tap + 1] += chance * w1
            taps[tap + 2] += chance * w2
    return shifts, offsets, taps


@kernel
def _common_unit(amounts: FloatArray, smallest: float) -> tuple[float, bool]:
    """Euclid's algorithm, with 0 for a unit below `smallest`; and whether all amounts are that unit."""
    largest = unit = 0.0
    for amount in amounts:
        largest = max(largest, amount)
    for amount in amounts:
        rest = amount
        while rest > 0.5 * min(smallest, largest):
            unit, rest = rest, abs(unit - rest * math.floor(unit / rest + 0.5))
    if unit <= 0.0 or unit < smallest:
        return 0.0, False
    unit = largest / math.floor(largest / unit + 0.5)
    equal = True
    for amount in amounts:
        multiple = math.floor(amount / unit + 0.5)
        if abs(amount - multiple * unit) > _ROUNDING * largest:
            return 0.0, False
        equal = equal and multiple == 1
    return unit, equal


@kernel
def puts_on_grid(distributions: FloatArray, unit: float, strikes: FloatArray) -> FloatArray:
    """E[(strike - total)+] for each row of (groups, states) probabilities, at rising strikes."""
    groups, states = distributions.shape
    puts = np.empty((groups, strikes.size))
    for group in range(groups):
        mass = moment = 0.0
        state = 0
        for j in range(strikes.size):
            while state < states and state * unit < strikes[j]:
                mass += distributions[group, state]
                moment += distributions[group, state] * state
                state += 1
            puts[group, j] = strikes[j] * mass - unit * moment
    return puts
