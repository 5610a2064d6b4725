"""The paper's finite differences for the large pool's equation: second order in space and, at theta 1/2, in time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.scheme import Scheme, Solver
from pricing.numerics.compilation import kernel

LOWEST, HIGHEST = -10.0, 20.0  # the paper's range of distances, which grows if the names need more


@dataclass(frozen=True)
class ThetaScheme(Scheme):
    """`theta` is 1/2 for Crank-Nicolson and 1 for backward Euler. With `rannacher`, four backward half steps replace
    the first two after each cut at the barrier. The drift is part of each period's shift, where it is exact."""

    space_points: int = 256
    time_steps: int = 4  # a period
    theta: float = 0.5
    rannacher: bool = True

    def solver(self, distances: FloatArray, masses: FloatArray, deviation: float, highest: float) -> Solver:
        low = min(LOWEST, float(distances.min()) + 0.5 * LOWEST)
        cell = (max(HIGHEST, highest, float(distances.max()) - 0.5 * LOWEST) - low) / self.space_points
        points, shares = np.divmod((distances - low) / cell, 1.0)  # the projection on hat functions
        size, points = self.space_points + 1, points.astype(np.int64)
        start = np.bincount(points, masses * (1.0 - shares), size) + np.bincount(points + 1, masses * shares, size)
        ratio, damped = 0.5 * (deviation / cell) ** 2 / self.time_steps, min(2, self.time_steps) * self.rannacher
        implicit = np.array([0.5] * 2 * damped + [self.theta] * (self.time_steps - damped)) * ratio
        explicit = np.array([0.0] * 2 * damped + [1.0 - self.theta] * (self.time_steps - damped)) * ratio
        pivots = _pivots(implicit, size)
        return lambda moves: _solve(moves / cell, start.astype(np.float64), -low / cell, implicit, explicit, pivots)

    def finer(self) -> "ThetaScheme":
        return replace(self, space_points=2 * self.space_points, time_steps=2 * self.time_steps)

    def reference(self) -> Scheme:
        return KernelStep().finer()


@kernel
def _pivots(implicit: FloatArray, size: int) -> FloatArray:
    """The inverse pivots of each time step's tridiagonal matrix, which no path changes."""
    pivots = np.zeros((implicit.size, size))
    for step in range(implicit.size):
        for j in range(1, size - 1):
            pivots[step, j] = 1.0 / (1.0 + 2.0 * implicit[step] - implicit[step] ** 2 * pivots[step, j - 1])
    return pivots


@kernel
def _mass_below(mass: FloatArray, sums: FloatArray, position: float) -> float:
    """The integral of the piecewise linear interpolant, up to a position in cells."""
    if not 0.0 < position < mass.size - 1.0:
        return 0.0 if position <= 0.0 else float(sums[mass.size - 1])
    j = math.floor(position)
    f = position - j
    return float(sums[j] + f * (mass[j] + 0.5 * f * (mass[j + 1] - mass[j])))


@kernel
def _solve(
    moves: FloatArray, start: FloatArray, barrier: float, implicit: FloatArray, explicit: FloatArray, pivots: FloatArray
) -> FloatArray:
    paths, periods = moves.shape
    size = start.size
    mass, work, sums = np.zeros(size), np.zeros(size), np.zeros(size)
    defaulted = np.empty((paths, periods))
    for path in range(paths):
        for j in range(1, size - 1):
            mass[j] = start[j]
        lost = 0.0
        for period in range(periods):
            for step in range(implicit.size):
                behind, ahead, value = implicit[step], explicit[step], 0.0
                for j in range(1, size - 1):
                    known = mass[j] + ahead * (mass[j - 1] - 2.0 * mass[j] + mass[j + 1])
                    value = work[j] = known * pivots[step, j] + behind * pivots[step, j] * value
                value = 0.0
                for j in range(size - 2, 0, -1):
                    value = mass[j] = work[j] + behind * pivots[step, j] * value
            for j in range(1, size):
                sums[j] = sums[j - 1] + 0.5 * (mass[j - 1] + mass[j])
            # Shift by the market's move, and average over each cell's part above the barrier.
            move = moves[path, period]
            below = _mass_below(mass, sums, barrier - move)
            lost += below
            defaulted[path, period] = lost
            for j in range(1, size - 1):
                above = _mass_below(mass, sums, j + 0.5 - move) if j + 0.5 > barrier else below
                work[j], below = above - below, above
            for j in range(1, size - 1):
                mass[j] = work[j]
    return defaulted
