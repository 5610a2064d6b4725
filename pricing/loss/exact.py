"""The exact method: the conditional loss distribution by recursion over the names."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pricing.arrays import FloatArray
from pricing.loss.adjoint import recursion_slopes
from pricing.loss.equal_recursion import add_default_counts
from pricing.loss.grid import choose_grid, lay_out, puts_on_grid
from pricing.loss.lane_recursion import MOST_STATES, add_losses_by_lane
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts, PutPricer, Severities
from pricing.loss.unequal_recursion import add_losses

_DROPPED_PER_NAME = 5e-13  # probability, over all of a group's scenarios
_COARSE_GRID = 64.0  # how much more may be dropped at level 0, where the grid's own error is far larger


@dataclass(frozen=True)
class ExactRecursion(LossMethod):
    """It adds one name at a time to the distribution, on a grid if the losses have no common unit."""

    name = "exact"
    approximate = False
    gives_jumps = True

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        grid = choose_grid(severities, highest_strike, level, positive)
        stencils = None if grid.equal else lay_out(severities, grid)
        dropped = _DROPPED_PER_NAME * (max(1.0, _COARSE_GRID / 16**level) if grid.points == 3 else 1.0)

        def distributions(defaults: ConditionalDefaults, states: FloatArray) -> FloatArray:
            """Good for puts struck at these `states`."""
            found, scenarios = np.zeros((defaults.group_count, grid.states)), (defaults.weights, defaults.groups)
            groups_here = int(defaults.groups[-1] - defaults.groups[0]) + 1
            cutoff = dropped * min(1.0, groups_here / defaults.weights.size)
            if stencils is None:
                add_default_counts(defaults.probabilities, *scenarios, cutoff, found)
                return found
            units = np.empty((0, 0)) if defaults.amounts is None else defaults.amounts / grid.unit
            if grid.states <= MOST_STATES:
                add_losses_by_lane(defaults.outcome_chances, *scenarios, stencils, units, grid.points, cutoff, found)
            else:
                add_losses(defaults.outcome_chances, *scenarios, stencils, units, grid.points, states, cutoff, found)
            return found

        return PutPricer(
            lambda defaults, strikes: puts_on_grid(distributions(defaults, strikes / grid.unit), grid, strikes),
            not grid.exact,
            lambda defaults: partial(puts_on_grid, distributions(defaults, np.arange(1.0 * grid.states)), grid),
        )

    def slopes(
        self,
        severities: Severities,
        level: int,
        defaults: ConditionalDefaults,
        shifts: NameShifts,
        jumps: FloatArray,
        strikes: FloatArray,
    ) -> FloatArray:
        return recursion_slopes(severities, level, defaults, shifts, jumps, strikes)
