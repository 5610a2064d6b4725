"""The conditional loss distribution by Fourier transform: a second route to the recursion's answer, on its grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pricing.arrays import FloatArray, IntArray
from pricing.loss.exact import ExactRecursion
from pricing.loss.grid import Stencils, choose_grid, lay_out, puts_on_grid, spread
from pricing.loss.method import ConditionalDefaults, PutPricer, Severities
from pricing.numerics.compilation import kernel

ComplexArray = NDArray[np.complex128]

# The transform is taken on a circle of radius below one, which damps what wraps around from losses past the last
# strike to _ALIASING. Undoing the damping magnifies rounding by _ALIASING ** (-1 / _PADDING), about 1,000.
_ALIASING = 1e-13
_PADDING = 4
_WORK = 2**25  # products in one call of the kernel, which cannot be interrupted


@dataclass(frozen=True)
class FourierTransform(ExactRecursion):
    """It gives the same distribution as the recursion, and so has its slopes."""

    name = "fft"

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        grid = choose_grid(severities, highest_strike, level, positive)
        stencils = lay_out(severities, grid)
        size = _PADDING * (grid.states + 8)
        damping = _ALIASING ** (np.arange(size) / size)
        roots = np.exp(-2j * np.pi * np.arange(size) / size)

        def put_curve(defaults: ConditionalDefaults) -> Callable[[FloatArray], FloatArray]:
            units = np.empty((0, 0))
            if defaults.amounts is not None:
                units = np.minimum(defaults.amounts / grid.unit, grid.states + 2.0)
            transforms = np.zeros((defaults.group_count, size // 2 + 1), np.complex128)
            scenarios = defaults.outcome_chances, defaults.weights, defaults.groups
            step = max(1, _WORK // max(defaults.outcome_chances.size, 1))
            for first in range(0, transforms.shape[1], step):
                _add_transforms(scenarios, stencils, units, grid.points, damping, roots, first, step, transforms)
            distributions = np.fft.irfft(transforms, size)[:, : grid.states] / damping[: grid.states]
            return partial(puts_on_grid, distributions, grid)

        return PutPricer(lambda defaults, strikes: put_curve(defaults)(strikes), not grid.exact, put_curve)


@kernel
def _add_transforms(
    scenarios: tuple[FloatArray, FloatArray, IntArray],
    stencils: Stencils,
    units: FloatArray,
    points: int,
    damping: FloatArray,
    roots: ComplexArray,
    first: int,
    frequencies: int,
    transforms: ComplexArray,
) -> None:
    """Add weight x the product over names of (1 - p + p x the amount's generating function) at each frequency."""
    chances, weights, groups = scenarios
    outcomes, names, count = chances.shape
    real, imaginary, x, y = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    values = np.empty(outcomes, np.complex128)
    for frequency in range(first, min(first + frequencies, transforms.shape[1])):
        step = damping[1] * roots[frequency]
        for s in range(count):
            real[s], imaginary[s] = weights[s], 0.0
        for name in range(names):
            for s in range(count):
                x[s], y[s] = 1.0, 0.0
            if units.size:
                for s in range(count):
                    state, w0, w1, w2 = spread(units[name, s], points)
                    value = (
                        damping[state] * roots[state * frequency % roots.size] * (w0 + step * (w1 + step * w2)) - 1.0
                    )
                    x[s], y[s] = 1.0 + chances[0, name, s] * value.real, chances[0, name, s] * value.imag
            else:
                for outcome in range(outcomes):
                    values[outcome] = -1.0
                for row in range(stencils.offsets[name], stencils.offsets[name + 1]):
                    state, taps = stencils.shifts[row], stencils.taps
                    moved = taps[row, 0] + step * (taps[row, 1] + step * taps[row, 2])
                    values[stencils.outcomes[row]] += damping[state] * roots[state * frequency % roots.size] * moved
                for outcome in range(outcomes):
                    value = values[outcome]
                    for s in range(count):
                        x[s] += chances[outcome, name, s] * value.real
                        y[s] += chances[outcome, name, s] * value.imag
            for s in range(count):
                real[s], imaginary[s] = real[s] * x[s] - imaginary[s] * y[s], real[s] * y[s] + imaginary[s] * x[s]
        for s in range(count):
            transforms[groups[s], frequency] += complex(real[s], imaginary[s])
