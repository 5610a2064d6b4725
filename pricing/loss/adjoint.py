"""How the loss below each strike answers to each name, for all names at once, on the loss grid."""

import numpy as np

from pricing.arrays import FloatArray
from pricing.loss.adjoint_equal import add_count_slopes
from pricing.loss.adjoint_unequal import add_loss_slopes
from pricing.loss.grid import choose_grid, lay_out
from pricing.loss.method import ConditionalDefaults, NameShifts, Severities

_DROPPED, _DROPPED_ON_GRID = 1e-15, 1e-12  # weighted probability of a state
_CELLS = 2**18  # names x strikes whose sums are held at once
_WORK = 2**30  # products in one call of a kernel, which cannot be interrupted


def recursion_slopes(
    severities: Severities,
    level: int,
    defaults: ConditionalDefaults,
    shifts: NameShifts,
    jumps: FloatArray,
    strikes: FloatArray,
) -> FloatArray:
    """As `LossMethod.slopes`, on the pricing's grid."""
    grid = choose_grid(severities, float(strikes[-1]), level)
    scenarios = defaults.weights, defaults.groups
    totals = np.zeros((len(shifts.probabilities) + 1, defaults.group_count, strikes.size, jumps.size))
    if grid.equal:  # a sure default is one more shift of the probability, on which the loss is linear
        changes = np.concatenate([shifts.probabilities, 1.0 - defaults.probabilities[None]])
        step = max(1, _CELLS // totals.shape[3])
        for first in range(0, strikes.size, step):
            part, counts = (
                np.ascontiguousarray(totals[:, :, first : first + step]),
                strikes[first : first + step] / grid.unit,
            )
            add_count_slopes(defaults.probabilities, *scenarios, changes, counts, _DROPPED, part)
            totals[:, :, first : first + step] = part
        return grid.unit * totals
    changes = shifts.probabilities[:, None] if shifts.chances is None else shifts.chances
    terms = (
        defaults.groups,
        lay_out(severities, grid),
        np.empty((0, 0)) if defaults.amounts is None else defaults.amounts / grid.unit,
        np.ascontiguousarray(changes),
        np.empty((0, 0, 0)) if shifts.amounts is None else shifts.amounts / grid.unit,
        jumps / grid.unit,
        max(grid.points, 2),
        np.minimum(strikes / grid.unit, np.nextafter(grid.states, 0)),
        _DROPPED if grid.exact else _DROPPED_ON_GRID,
    )
    step = max(1, _WORK // (len(totals) * strikes.size * jumps.size * grid.states))
    turns = np.arange(defaults.weights.size) // step
    for turn in range(-(-turns.size // step)):  # a scenario without weight is skipped
        add_loss_slopes(defaults.outcome_chances, defaults.weights * (turns == turn), *terms, totals)
    return grid.unit * totals
