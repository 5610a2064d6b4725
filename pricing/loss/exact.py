"""The exact method: the conditional loss distribution by recursion over the names."""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray
from pricing.loss.adjoint import recursion_slopes
from pricing.loss.equal_recursion import add_default_counts
from pricing.loss.grid import choose_grid, lay_out, puts_on_grid
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts, PutPricer, Severities
from pricing.loss.unequal_recursion import add_losses

_DROPPED_PER_NAME = 5e-13  # probability, over all of a group's scenarios


@dataclass(frozen=True)
class ExactRecursion(LossMethod):
    """It adds one name at a time to the distribution, on a grid if the losses have no common unit."""

    name = "exact"
    approximate = False
    gives_jumps = True

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        grid = choose_grid(severities, highest_strike, level)
        stencils = None if grid.equal else lay_out(severities, grid, positive)

        def puts(defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
            distributions = np.zeros((defaults.group_count, grid.states))
            scenarios = (defaults.probabilities, defaults.weights, defaults.groups)
            groups_here = int(defaults.groups[-1] - defaults.groups[0]) + 1
            cutoff = _DROPPED_PER_NAME * min(1.0, groups_here / defaults.weights.size)
            if stencils is None:
                add_default_counts(*scenarios, cutoff, distributions)
            else:
                units = np.empty((0, 0)) if defaults.amounts is None else defaults.amounts / grid.unit
                layout = (stencils.shifts, stencils.offsets, stencils.taps)
                add_losses(*scenarios, layout, units, 2 if positive else 3, strikes / grid.unit, cutoff, distributions)
            return puts_on_grid(distributions, grid.unit, strikes)

        return PutPricer(puts, on_grid=not grid.exact)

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
