"""The exact step of the large pool's equation: between two dates it is a convolution with one normal density.

The trapezoid rule is spectrally accurate for that, except at the barrier, where Gregory's end weights correct it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.models.copulas.link import NORMAL_LINK, link_value
from pricing.models.structural.scheme import Scheme, Solver
from pricing.numerics.compilation import kernel
from pricing.numerics.lanes import WIDTH, load, splat, store

GREGORY = np.array([19087.0, 84199.0, 37738.0, 75242.0, 55031.0, 61343.0]) / 60480.0
_TAIL = 6.0  # standard deviations kept
_FINE = 16  # points a cell at which the first step is tabulated, so that no path loops over the names


@dataclass(frozen=True)
class KernelStep(Scheme):
    """The exact step between monitoring dates, as a convolution."""

    spacing: float = 0.5  # of the names' own standard deviation over one period

    def solver(self, distances: FloatArray, masses: FloatArray, deviation: float, highest: float) -> Solver:
        cell = self.spacing * deviation
        half = int(8.0 / self.spacing * _FINE)
        origin = float(distances.min()) / cell - (half + 2) / _FINE
        positions = (distances / cell - origin) * _FINE - half
        spread = _spread(positions, masses, int(positions.max()) + 4)
        scaled = self.spacing / _FINE * np.arange(-half, half + 1)
        density = np.convolve(spread, self.spacing * np.exp(-0.5 * scaled**2) / math.sqrt(2.0 * math.pi))
        below = np.convolve(spread, np.diff(ndtr(scaled), prepend=0.0)).cumsum()
        start = (float(distances.min()) / cell, float(distances.max()) / cell, origin, float(masses.sum()))
        return lambda moves: _solve(moves / cell, start, density, below, self.spacing, NORMAL_LINK.table)

    def finer(self) -> "KernelStep":
        return KernelStep(0.5 * self.spacing)


@kernel
def _cubic_weights(f: float) -> tuple[float, float, float, float]:
    """Lagrange's, on the points -1, 0, 1 and 2."""
    inner, outer = f * (f - 1.0) / 6.0, 0.5 * (f + 1.0) * (f - 2.0)
    return inner * (2.0 - f), outer * (f - 1.0), -outer * f, inner * (f + 1.0)


@kernel
def _spread(positions: FloatArray, masses: FloatArray, size: int) -> FloatArray:
    spread = np.zeros(size)
    for name in range(positions.size):
        point = int(positions[name])
        weights = _cubic_weights(positions[name] - point)
        for k in range(4):
            spread[point - 1 + k] += masses[name] * weights[k]
    return spread


@kernel
def _look_up(table: FloatArray, position: float) -> float:
    if not 1.0 <= position < table.size - 3.0:
        return float(table[0] if position < 1.0 else table[table.size - 1])
    point = int(position)
    w0, w1, w2, w3 = _cubic_weights(position - point)
    return float(w0 * table[point - 1] + w1 * table[point] + w2 * table[point + 1] + w3 * table[point + 2])


@kernel
def _solve(
    moves: FloatArray,
    start: tuple[float, float, float, float],
    density: FloatArray,
    below: FloatArray,
    spacing: float,
    normal: FloatArray,
) -> FloatArray:
    """Lengths are in cells. Each path keeps only the cells that hold mass which its own future can bring down."""
    paths, steps = moves.shape
    lowest, highest, origin, total = start
    reach = math.ceil(_TAIL / spacing)
    spreads, levels = np.empty(steps + 1), np.zeros(steps + 1)
    for step in range(steps + 1):
        spreads[step] = _TAIL / spacing * math.sqrt(step)
    pad = 2 * reach + 2 * WIDTH
    size = int(highest - lowest + 2.0 * spreads[steps]) + 2 * pad + 4
    mass, fresh, taps = np.zeros(size), np.zeros(size), np.empty(2 * reach + 1)
    defaulted = np.empty((paths, steps))
    bend = math.exp(-spacing * spacing)
    for path in range(paths):
        for step in range(steps):
            levels[step + 1] = levels[step] + moves[path, step]
        lost, low, high = 0.0, 0, -1
        for step in range(steps):
            move = moves[path, step]
            if step == 0:
                lost = max(_look_up(below, (-move - origin) * _FINE), 0.0)
            for cell in range(low, min(high, math.ceil(reach - move)) + 1):
                lost += mass[pad + cell - low] * link_value(normal, -spacing * (cell + move))
            defaulted[path, step] = min(lost, total)

            level, top = levels[step + 1], -1.0
            for later in range(step + 2, steps + 1):
                top = max(top, level - levels[later] + spreads[later - step - 1])
            first = max(0, math.ceil(lowest + level - spreads[step + 1]))
            last = math.floor(min(top, highest + level + spreads[step + 1]))
            if step == 0:
                for cell in range(first, last + 1):
                    fresh[pad + cell - first] = _look_up(density, (cell - move - origin) * _FINE)
            elif high < low:
                last = first - 1
            else:
                whole = math.floor(move + 0.5)
                first, last = max(first, low + whole - reach), min(last, high + whole + reach)
                x = spacing * (move - whole - reach)  # the taps follow by two multiplications each
                tap = spacing * math.exp(-0.5 * x * x) / math.sqrt(2.0 * math.pi)
                ratio = math.exp(-spacing * (x + 0.5 * spacing))
                for k in range(2 * reach + 1):
                    taps[k] = tap
                    tap, ratio = tap * ratio, ratio * bend
                for cell in range(first, last + 1, 2 * WIDTH):
                    source = pad + cell - whole - reach - low
                    left = right = splat(0.0)
                    for k in range(2 * reach + 1):
                        left = left + taps[k] * load(mass, source + k)
                        right = right + taps[k] * load(mass, source + k + WIDTH)
                    store(fresh, pad + cell - first, left)
                    store(fresh, pad + cell - first + WIDTH, right)
            count = max(last - first + 1, 0)
            for cell in range(count):
                mass[pad + cell] = fresh[pad + cell]
            for cell in range(count, count + pad):
                mass[pad + cell] = 0.0
            for cell in range(first, min(last + 1, GREGORY.size)):
                mass[pad + cell - first] *= GREGORY[cell]
            low, high = first, last
    return defaulted
