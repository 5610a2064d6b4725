"""The Brownian bridge, which gives a path's largest movements to the first, best, coordinates of a Sobol point."""

from collections import deque

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel


def bridge_order(steps: int) -> IntArray:
    """(steps - 1, 3): each inner point of a path, between two that are already known, coarsest first."""
    order, pending = [], deque([(0, steps)])
    while pending:
        left, right = pending.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            order.append((left, middle, right))
            pending += [(left, middle), (middle, right)]
    return np.array(order, dtype=np.int64).reshape(-1, 3)


@kernel
def bridged(normals: FloatArray, order: IntArray) -> FloatArray:
    """(paths, steps) independent standard normals, whose sum is set by the first column of `normals`."""
    paths, steps = normals.shape
    increments, levels = np.empty((paths, steps)), np.zeros(steps + 1)
    shares, deviations = np.empty(steps), np.empty(steps)
    for point in range(steps - 1):
        left, middle, right = order[point, 0], order[point, 1], order[point, 2]
        shares[point] = (middle - left) / (right - left)
        deviations[point] = np.sqrt(shares[point] * (right - middle))
    for path in range(paths):
        levels[steps] = np.sqrt(steps) * normals[path, 0]
        for point in range(steps - 1):
            low, high = levels[order[point, 0]], levels[order[point, 2]]
            levels[order[point, 1]] = low + shares[point] * (high - low) + deviations[point] * normals[path, point + 1]
        for step in range(steps):
            increments[path, step] = levels[step + 1] - levels[step]
    return increments
