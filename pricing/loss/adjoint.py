"""How the loss below each strike answers to each name, for all names at once and any loss method."""

from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.loss.adjoint_equal import add_count_slopes
from pricing.loss.adjoint_unequal import add_loss_slopes
from pricing.loss.approximations import MomentMethod, Moments
from pricing.loss.grid import choose_grid, lay_out
from pricing.loss.method import ConditionalDefaults, Severities

_DROPPED = 1e-15  # weighted probability of a state
_STEP = 1e-5  # of a moment, relative
_CELLS = 2**18  # names x strikes whose sums are held at once


@dataclass(frozen=True, eq=False)
class NameMoves:
    """Small changes of each name's conditional law, shaped (moves, names, scenarios)."""

    probabilities: FloatArray
    amounts: FloatArray | None = None  # if the severities are by scenario


def recursion_slopes(
    severities: Severities,
    level: int,
    defaults: ConditionalDefaults,
    moves: NameMoves,
    jumps: FloatArray,
    strikes: FloatArray,
) -> FloatArray:
    """(moves + 1, groups, strikes, names): the change in E[min(total, strike)] when one name alone makes each move, and
    last when it surely adds its amount in `jumps`. The grid is the pricing's, so these are its very derivatives."""
    grid = choose_grid(severities, float(strikes[-1]), level)
    scenarios, changes = (defaults.probabilities, defaults.weights, defaults.groups), moves.probabilities
    totals = np.zeros((changes.shape[0] + 1, defaults.group_count, strikes.size, jumps.size))
    if severities.is_fixed:  # a sure default is one more move of the probability, on which the loss is linear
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
        unit_changes = np.empty((0, 0, 0)) if moves.amounts is None else moves.amounts / grid.unit
        layout = (stencils.shifts, stencils.offsets, stencils.taps)
        in_states = np.minimum(strikes / grid.unit, np.nextafter(grid.states, 0))
        add_loss_slopes(
            *scenarios, layout, units, changes, unit_changes, jumps / grid.unit, in_states, _DROPPED, totals
        )
    return grid.unit * totals


def moment_slopes(
    method: MomentMethod, severities: Severities, defaults: ConditionalDefaults, moves: NameMoves, strikes: FloatArray
) -> FloatArray:
    """(moves, groups, strikes, names), as above, through the moments that the method keeps."""
    p, changes = defaults.probabilities, moves.probabilities
    sizes = severities.means[:, None] if defaults.amounts is None else defaults.amounts
    squares = sizes**2
    if severities.outcomes is not None and severities.chances is not None:
        squares = (severities.chances * severities.outcomes**2).sum(axis=1, keepdims=True)
    growth = 0.0 if moves.amounts is None else p * moves.amounts
    by_moment = {
        "mean": sizes * changes + growth,
        "variance": (squares - 2.0 * p * sizes**2) * changes + 2.0 * sizes * (1.0 - p) * growth,
        "defaults": (severities.largest > 0)[:, None] * changes,
    }
    moments = Moments.of(severities, p, defaults.amounts)
    totals = np.zeros((changes.shape[0], defaults.group_count, strikes.size, p.shape[0]))
    edges = defaults.groups.searchsorted(np.arange(defaults.group_count + 1))
    for name, change in by_moment.items():
        level = getattr(moments, name)
        step = np.maximum(_STEP * level, 1e-300)
        up, down = (method.conditional_puts(replace(moments, **{name: level + s}), strikes) for s in (step, -step))
        slopes = np.where(level > 0, defaults.weights[:, None] * (down - up) / (2.0 * step), 0.0)
        for group in range(defaults.group_count):
            rows = slice(edges[group], edges[group + 1])
            totals[:, group] += (change[:, :, rows] @ slopes[rows]).swapaxes(1, 2)
    return totals
