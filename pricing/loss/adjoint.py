"""How the loss below each strike answers to each name, for all names at once, on the loss grid."""

import numpy as np

from pricing.arrays import FloatArray
from pricing.loss.adjoint_equal import add_count_slopes
from pricing.loss.adjoint_unequal import add_loss_slopes
from pricing.loss.grid import choose_grid, lay_out
from pricing.loss.method import ConditionalDefaults, NameShifts, Severities

_DROPPED = 1e-15  # weighted probability of a state
_CELLS = 2**18  # names x strikes whose sums are held at once


def recursion_slopes(
    severities: Severities,
    level: int,
    defaults: ConditionalDefaults,
    shifts: NameShifts,
    jumps: FloatArray,
    strikes: FloatArray,
) -> FloatArray:
    """As `LossMethod.slopes`. The grid is the pricing's, so these are its very derivatives."""
    grid = choose_grid(severities, float(strikes[-1]), level)
    scenarios, changes = (defaults.probabilities, defaults.weights, defaults.groups), shifts.probabilities
    totals = np.zeros((changes.shape[0] + 1, defaults.group_count, strikes.size, jumps.size))
    if severities.is_fixed:  # a sure default is one more shift of the probability, on which the loss is linear
        changes, jumps = np.concatenate([changes, 1.0 - defaults.probabilities[None]]), np.empty(0)
    if grid.equal:
        step = max(1, _CELLS // totals.shape[3])
        for first in range(0, strikes.size, step):
            part = np.ascontiguousarray(totals[:, :, first : first + step])
            add_count_slopes(*scenarios, changes, strikes[first : first + step] / grid.unit, _DROPPED, part)
            totals[:, :, first : first + step] = part
    else:
        stencils = lay_out(severities, grid, positive=False)
        units = np.empty((0, 0)) if defaults.amounts is None else defaults.amounts / grid.unit
        unit_changes = np.empty((0, 0, 0)) if shifts.amounts is None else shifts.amounts / grid.unit
        layout = (stencils.shifts, stencils.offsets, stencils.taps)
        in_states = np.minimum(strikes / grid.unit, np.nextafter(grid.states, 0))
        add_loss_slopes(
            *scenarios, layout, units, changes, unit_changes, jumps / grid.unit, in_states, _DROPPED, totals
        )
    return grid.unit * totals
