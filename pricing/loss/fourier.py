"""The conditional loss distribution by Fourier transform: a second route to the recursion's answer, on its grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.arrays import FloatArray, IntArray
from pricing.loss.exact import ExactRecursion
from pricing.loss.grid import choose_grid, lay_out, puts_on_grid, spread
from pricing.loss.method import ConditionalDefaults, PutPricer, Severities
from pricing.numerics.compilation import kernel

ComplexArray = NDArray[np.complex128]

# The transform is taken on a circle of radius below one, which damps what wraps around from losses past the last
# strike to _ALIASING. Undoing the damping magnifies rounding by _ALIASING ** (-1 / _PADDING), about 1,000.
_ALIASING = 1e-13
_PADDING = 4


@dataclass(frozen=True)
class FourierTransform(ExactRecursion):
    """It gives the same distribution as the recursion, and so has its slopes."""

    name = "fft"

    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        grid = choose_grid(severities, highest_strike, level)
        stencils = lay_out(severities, grid, positive)
        size = _PADDING * (grid.states + 8)
        damping = _ALIASING ** (np.arange(size) / size)
        roots = np.exp(-2j * np.pi * np.arange(size) / size)

        def puts(defaults: ConditionalDefaults, strikes: FloatArray) -> FloatArray:
            units = np.empty((0, 0))
            if defaults.amounts is not None:
                units = np.minimum(defaults.amounts / grid.unit, grid.states + 2.0)
            transforms = np.zeros((defaults.group_count, size // 2 + 1), np.complex128)
            _add_transforms(
                (defaults.probabilities, defaults.weights, defaults.groups),
                (stencils.shifts, stencils.offsets, stencils.taps),
                units,
                2 if positive else 3,
                damping,
                roots,
                transforms,
            )
            distributions = np.fft.irfft(transforms, size)[:, : grid.states] / damping[: grid.states]
            return puts_on_grid(distributions, grid.unit, strikes)

        return PutPricer(puts, on_grid=not grid.exact)


@kernel
def _add_transforms(
    scenarios: tuple[FloatArray, FloatArray, IntArray],
    stencils: tuple[IntArray, IntArray, FloatArray],
    units: FloatArray,
    points: int,
    damping: FloatArray,
    roots: ComplexArray,
    transforms: ComplexArray,
) -> None:
    """Add weight x the product over names of (1 - p + p x the amount's generating function) at each frequency."""
    probabilities, weights, groups = scenarios
    shifts, offsets, taps = stencils
    names, count = probabilities.shape
    real, imaginary = np.empty(count), np.empty(count)
    for frequency in range(transforms.shape[1]):
        for s in range(count):
            real[s], imaginary[s] = weights[s], 0.0
        for name in range(names):
            value = -1.0 + 0.0j
            for tap in range(offsets[name], offsets[name + 1]):
                state = shifts[name] + tap - offsets[name]
                value += taps[tap] * damping[state] * roots[state * frequency % roots.size]
            if units.size:
                for s in range(count):
                    state, w0, w1, w2 = spread(units[name, s], points)
                    step = damping[1] * roots[frequency]
                    value = damping[state] * roots[state * frequency % roots.size] * (w0 + step * (w1 + step * w2))
                    product = complex(real[s], imaginary[s]) * (1.0 + probabilities[name, s] * (value - 1.0))
                    real[s], imaginary[s] = product.real, product.imag
            else:
                for s in range(count):
                    x, y = 1.0 + probabilities[name, s] * value.real, probabilities[name, s] * value.imag
                    real[s], imaginary[s] = real[s] * x - imaginary[s] * y, real[s] * y + imaginary[s] * x
        for s in range(count):
            transforms[groups[s], frequency] += complex(real[s], imaginary[s])
