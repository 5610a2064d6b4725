"""Names' losses on a common grid, and puts from a distribution on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.loss.method import Severities
from pricing.numerics.compilation import kernel

# States up to the highest strike, at level 0. The total of many names is smooth, and that of a few is lumpy.
_FEWEST_STATES, _MOST_STATES = 64, 1024
_NAMES_TIMES_STATES = 5120
_CONTINUOUS_STATES = 64  # a continuous recovery leaves no atoms to resolve, and makes each state dearer
MAX_EXACT_STATES = 8192  # beyond this a common unit costs more than the error that it saves
_ROUNDING = 1e-11  # relative, between amounts that are meant to be equal


@dataclass(frozen=True)
class LossGrid:
    unit: float
    states: int
    points: int  # over which each amount is spread: 1 if all are multiples of the unit. See `spread`
    equal: bool = False  # every amount is the unit

    @property
    def exact(self) -> bool:
        return self.points == 1


class Stencils(NamedTuple):
    """Name i has the rows `offsets[i]:offsets[i + 1]`. A row moves the total by `shifts[row] + j` states with weight
    `taps[row, j]`, for j from 0 to 2, times the chance of the outcome `outcomes[row]`."""

    offsets: IntArray
    shifts: IntArray
    outcomes: IntArray
    taps: FloatArray


def choose_grid(severities: Severities, highest_strike: float, level: int, positive: bool = False) -> LossGrid:
    """The amounts' common unit when it is coarse enough; otherwise a share of the highest strike."""
    amounts = severities.means if severities.is_fixed else severities.outcomes
    if amounts is not None and severities.partial_moments is None:
        unit, equal = _common_unit(amounts.ravel(), highest_strike / MAX_EXACT_STATES)
        if unit > 0:
            return LossGrid(unit, int(highest_strike / unit) + 1, 1, equal and severities.is_fixed)
    cells = _FEWEST_STATES
    while cells < _MOST_STATES and (positive or cells * severities.means.size < _NAMES_TIMES_STATES):
        cells *= 2
    if severities.continuous:
        cells = _MOST_STATES // 4 if positive else _CONTINUOUS_STATES
    cells <<= level
    return LossGrid(highest_strike / cells, cells + 2, 2 if positive else 3)


def lay_out(severities: Severities, grid: LossGrid) -> Stencils:
    """Amounts past the last state are gathered just beyond it, where they no longer matter."""
    if severities.outcomes is None or severities.chances is None:
        return _row_each(severities.means[:, None], grid)
    if severities.by_scenario:
        return _row_each(severities.outcomes, grid)
    if severities.partial_moments is None:
        units = np.ascontiguousarray(np.minimum(severities.outcomes / grid.unit, grid.states + 2.0))
        weights = _mixed(units, np.ascontiguousarray(severities.chances), grid.points)
    else:
        weights = _integrated(severities.partial_moments, float(severities.largest.max()), grid)
    offsets, shifts, taps = _in_threes(weights)
    return Stencils(offsets, shifts, np.zeros(shifts.size, np.int64), taps)


def _integrated(partial_moments: Callable[[FloatArray], FloatArray], largest: float, grid: LossGrid) -> FloatArray:
    """As `_mixed`, for continuous laws. Within a cell the weights of `spread` are polynomials in the amount, so the
    cell's first moments give their integrals exactly."""
    cells = min(int(largest / grid.unit) + 1, grid.states + 2)
    centres = np.arange(cells) + (grid.points - 2.0)
    below = partial_moments((centres + (0.5 if grid.points == 3 else 1.0)) * grid.unit)
    mass, first, second = np.diff(below, prepend=0.0) / grid.unit ** np.arange(3.0)[:, None, None]
    mean, square = first - centres * mass, second - centres * (2.0 * first - centres * mass)
    taps = (0.5 * (square - mean), mass - square, 0.5 * (square + mean)) if grid.points == 3 else (mass - mean, mean)
    weights = np.zeros((mass.shape[0], cells + 5))
    for step, tap in enumerate(taps):
        weights[:, step : step + cells] += tap
    weights[:, cells + 1] += 1.0 - below[0, :, -1]
    return weights


def _row_each(outcomes: FloatArray, grid: LossGrid) -> Stencils:
    names, count = outcomes.shape
    shifts, taps = _spread_each(np.minimum(outcomes / grid.unit, grid.states + 2.0).ravel(), grid.points)
    return Stencils(count * np.arange(names + 1), shifts, np.arange(names * count) % count, taps)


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
def _spread_each(units: FloatArray, points: int) -> tuple[IntArray, FloatArray]:
    shifts, taps = np.empty(units.size, np.int64), np.empty((units.size, 3))
    for row in range(units.size):
        shifts[row], taps[row, 0], taps[row, 1], taps[row, 2] = spread(units[row], points)
    return shifts, taps


@kernel
def _mixed(units: FloatArray, chances: FloatArray, points: int) -> FloatArray:
    """(names, states): each name's outcomes, spread and weighted."""
    weights = np.zeros((units.shape[0], int(units.max()) + 6))
    for name in range(units.shape[0]):
        for outcome in range(units.shape[1]):
            state, w0, w1, w2 = spread(units[name, outcome], points)
            weights[name, state] += chances[name, outcome] * w0
            weights[name, state + 1] += chances[name, outcome] * w1
            weights[name, state + 2] += chances[name, outcome] * w2
    return weights


@kernel
def _in_threes(weights: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Stencil rows from each name's weight on every state, which ends in at least two zeros."""
    names, states = weights.shape
    room = names * (states // 3 + 1)
    offsets, shifts, taps = np.zeros(names + 1, np.int64), np.empty(room, np.int64), np.empty((room, 3))
    row = 0
    for name in range(names):
        at = 0
        while at < states - 2:
            if weights[name, at] == 0.0:
                at += 1
                continue
            shifts[row] = at
            taps[row, 0], taps[row, 1], taps[row, 2] = weights[name, at], weights[name, at + 1], weights[name, at + 2]
            row, at = row + 1, at + 3
        offsets[name + 1] = row
    return offsets, shifts[:row], taps[:row]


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


def puts_on_grid(distributions: FloatArray, grid: LossGrid, strikes: FloatArray) -> FloatArray:
    """E[(strike - total)+] for each row of (groups, states) probabilities, at rising strikes."""
    return _puts(distributions, grid.unit, strikes, grid.points == 3)


@kernel
def _puts(distributions: FloatArray, unit: float, strikes: FloatArray, sampled: bool) -> FloatArray:
    """If the states are `sampled` from a density, their sum is a trapezoid rule with a kink at the strike. Euler and
    Maclaurin's correction for that kink takes the error from the square of the unit to its fourth power."""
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
            if sampled and 2 <= state < states:  # no loss at all is a true atom
                f = strikes[j] / unit - (state - 1)
                below, above = (1.0 - f) * (1.0 - 2.0 * f * (2.0 - f)), f * (1.0 - 2.0 * (1.0 - f * f))
                density = below * distributions[group, state - 1] + above * distributions[group, state]
                puts[group, j] += unit * density / 12.0
    return puts
