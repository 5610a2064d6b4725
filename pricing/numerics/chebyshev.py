"""Polynomials through Chebyshev's points, which converge as fast as a smooth function allows."""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray


@dataclass(frozen=True)
class Chebyshev:
    """`count` points from `low` to `high`, with both ends."""

    low: float
    high: float
    count: int

    @property
    def points(self) -> FloatArray:
        return self.low + (self.high - self.low) * (0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, self.count)))

    def polynomials(self, at: FloatArray) -> FloatArray:
        """(at, degrees). They are flat beyond the ends."""
        scaled = np.clip((2.0 * at - self.low - self.high) / (self.high - self.low), -1.0, 1.0)
        return np.asarray(np.cos(np.arccos(scaled)[:, None] * np.arange(self.count)))

    def weights(self, at: FloatArray) -> tuple[FloatArray, FloatArray]:
        """On the values at the points: (at, points) for the polynomial, and (2, points) for its last coefficients."""
        to_coefficients = np.asarray(np.linalg.inv(self.polynomials(self.points)), np.float64)
        return self.polynomials(at) @ to_coefficients, to_coefficients[-2:]
