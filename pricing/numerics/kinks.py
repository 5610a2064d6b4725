"""The trapezoid rule on the positive part of a smooth function, without the error of its kink."""

import numpy as np
from numpy.polynomial import Polynomial

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel

_SIDE = 4  # nodes on each side of a root, through which a polynomial is laid


def _tables() -> tuple[FloatArray, FloatArray]:
    """(nodes, rising coefficients) in the place within the middle step: each node's Lagrange polynomial, and the weight
    that the node has in the integral of all such piecewise polynomials up to that place."""
    nodes = np.arange(1.0 - _SIDE, _SIDE + 1.0)
    bases = [Polynomial.fromroots(nodes[nodes != node]) for node in nodes]
    bases = [basis / basis(node) for basis, node in zip(bases, nodes, strict=True)]
    integrals = [basis.integ() for basis in bases]
    earlier = [sum(each(1.0) for each in integrals[place + 1 :]) for place in range(nodes.size)]
    weights = [integral + before for integral, before in zip(integrals, earlier, strict=True)]
    return np.array([each.coef for each in bases]), np.array([each.coef for each in weights])


_BASES, _WEIGHTS = _tables()


def positive_part(values: FloatArray, groups: IntArray) -> FloatArray:
    """max(values, 0) for (nodes, columns), changed near each root so that the rule keeps its order of accuracy.

    The nodes of one group are equal steps apart. A root too near a group's end, or another root, keeps its kink.
    """
    return _positive_part(np.ascontiguousarray(values), groups, _BASES, _WEIGHTS)


@kernel
def _positive_part(values: FloatArray, groups: IntArray, bases: FloatArray, weights: FloatArray) -> FloatArray:
    result, curve = np.maximum(values, 0.0), np.empty(2 * _SIDE)
    for column in range(values.shape[1]):
        for first in range(values.shape[0] - 2 * _SIDE + 1):
            falls = values[first + _SIDE - 1, column] > 0.0
            if falls == (values[first + _SIDE, column] > 0.0) or groups[first] != groups[first + 2 * _SIDE - 1]:
                continue
            lone = True
            curve[:] = 0.0
            for node in range(2 * _SIDE):
                lone = lone and (values[first + node, column] > 0.0) == (falls == (node < _SIDE))
                for power in range(2 * _SIDE):
                    curve[power] += values[first + node, column] * bases[node, power]
            if not lone:
                continue
            low, high = 0.0, 1.0
            for _ in range(24):  # the integral moves only with the square of the root's error
                middle = 0.5 * (low + high)
                low, high = (middle, high) if (_horner(curve, middle) > 0.0) == falls else (low, middle)
            root = 0.5 * (low + high)
            for node in range(2 * _SIDE):
                share = _horner(weights[node], root)
                result[first + node, column] = values[first + node, column] * (share if falls else 1.0 - share)
    return result


@kernel
def _horner(coefficients: FloatArray, x: float) -> float:
    value = 0.0
    for power in range(coefficients.size - 1, -1, -1):
        value = value * x + coefficients[power]
    return value
