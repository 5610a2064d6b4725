"""The shortest cubic spline under linear constraints: Esposito, "Credit Risk Tools", section 1.1.

Two things differ from the paper. Each block of its matrix G is divided by the interval's length, which makes the
objective the integral of the squared slope. And its constraint (6), monotonicity on the whole real line, is replaced
by the exact condition on each interval, a second-order cone.
"""

import clarabel
import numpy as np
from scipy import sparse

from pricing.arrays import FloatArray

_SQUARED_SLOPE = np.array([[0, 0, 0, 0], [0, 1, 1, 1], [0, 1, 4 / 3, 3 / 2], [0, 1, 3 / 2, 9 / 5]])  # the paper's L
_HERMITE = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]], dtype=np.float64)
# p'(x) - c x(1 - x) = Ax² + Bx + C is never negative when A + C >= |(A - C, B)|. These give that vector from a₀ to a₃.
_CONE = np.array([[0, 1, 0, 3], [0, -1, 0, 3], [0, 0, 2, 0]], dtype=np.float64)
_CONE_SLACK = np.array([1.0, 1.0, -1.0])


class ShortestSpline:
    """A differentiable piecewise cubic on `nodes`. Its parameters are the value and the slope at each node in turn."""

    def __init__(self, nodes: FloatArray) -> None:
        self._nodes = nodes
        self._widths = np.diff(nodes)
        self.size = 2 * nodes.size
        # Per interval, its parameters as the coefficients a₀ to a₃ of a cubic on (0, 1).
        self._coefficients = np.zeros((self._widths.size, 4, self.size))
        for k, width in enumerate(self._widths):
            self._coefficients[k, :, 2 * k : 2 * k + 4] = _HERMITE * [1, width, 1, width]
        blocks = zip(self._coefficients, self._widths, strict=True)
        length = sum((block.T @ _SQUARED_SLOPE @ block / width for block, width in blocks), np.zeros((1, 1)))
        self._length = sparse.csc_matrix(np.triu(length))

        intervals = self._widths.size
        slack = np.kron(np.eye(intervals), _CONE_SLACK[:, None])
        cones = np.hstack([(_CONE @ self._coefficients).reshape(-1, self.size), slack])
        self._rising = -np.vstack([np.eye(intervals, self.size + intervals, self.size), cones])
        self._padded_length = sparse.csc_matrix(np.pad(np.triu(length), (0, intervals)))

    def basis(self, times: FloatArray) -> FloatArray:
        """The matrix that takes parameters to values at `times`."""
        k = np.clip(np.searchsorted(self._nodes, times, side="right") - 1, 0, self._widths.size - 1)
        powers = ((times - self._nodes[k]) / self._widths[k])[:, None] ** np.arange(4)
        return np.asarray(np.einsum("tp,tpn->tn", powers, self._coefficients[k]))

    def solve(self, matrix: FloatArray, targets: FloatArray, *, rising: bool) -> FloatArray | None:
        """The shortest spline with `matrix @ parameters == targets`, or None if there is none.

        A `rising` one never falls, and stays within 0 and 1.
        """
        norms = np.abs(matrix).max(axis=1)
        scale = max(float(np.abs(targets / norms).max()), 1e-6)  # the solver's tolerances suit values near one
        rows, bounds = matrix / norms[:, None], targets / norms / scale
        cones = [clarabel.ZeroConeT(targets.size)]
        if rising:
            intervals = self._widths.size
            ends = np.zeros((2, self.size + intervals))
            ends[0, 0], ends[1, self.size - 2] = -1.0, scale
            rows = np.vstack([np.pad(rows, ((0, 0), (0, intervals))), ends, self._rising])
            bounds = np.concatenate([bounds, [0.0, 1.0], np.zeros(4 * intervals)])
            cones += [clarabel.NonnegativeConeT(2 + intervals), *[clarabel.SecondOrderConeT(3)] * intervals]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
        length = self._padded_length if rising else self._length
        solver = clarabel.DefaultSolver(
            length, np.zeros(rows.shape[1]), sparse.csc_matrix(rows), bounds, cones, settings
        )
        solution = solver.solve()
        if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            return None
        return scale * np.array(solution.x[: self.size], dtype=np.float64)
