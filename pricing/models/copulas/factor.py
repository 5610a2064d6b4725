"""A common factor of any law, as a function of a standard normal: one coordinate for quadrature and simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from pricing.arrays import FloatArray

REACH = 7.0  # standard deviations of the normal that a quadrature covers
NARROWEST = 1e-11  # panel, in the normal
NORMALS = np.linspace(-7.5, 7.5, 385)  # where a quantile function is tabulated


@dataclass(frozen=True, eq=False)
class Factor:
    """`transform` takes a standard normal to the factor. It rises, except perhaps across its `jumps`."""

    transform: Callable[[FloatArray], FloatArray]
    jumps: tuple[float, ...] = ()

    @classmethod
    def tabulate(cls, values: FloatArray, normals: FloatArray = NORMALS) -> "Factor":
        """A spline through the factor's quantiles, since scipy's own take a microsecond each."""
        from scipy.interpolate import CubicSpline  # slow to import, and the Gaussian copula does without

        low, centre, high = np.interp([-1.0, 0.0, 1.0], normals, values)
        scale = max(0.5 * (high - low), 1e-12)
        spline = CubicSpline(normals, np.arcsinh((values - centre) / scale))  # arcsinh tames heavy tails
        return cls(lambda z: centre + scale * np.sinh(spline(np.clip(z, normals[0], normals[-1]))))

    @cached_property
    def outline(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A table of the transform that is good enough to place panels, and the edges that they must respect."""
        inner = [jump for jump in self.jumps if abs(jump) < REACH]
        beside = [jump + side * NARROWEST / 10.0 for jump in inner for side in (-1.0, 1.0)]
        knots = np.sort(np.concatenate([np.linspace(-REACH, REACH, 1024), beside]))
        return knots, self.transform(knots), np.array(sorted([-REACH, *inner, REACH], reverse=True))


NORMAL_FACTOR = Factor(lambda z: z)


def log_gamma_quantiles(shape: float) -> FloatArray:
    """The log of a gamma variable of mean one, at `NORMALS`."""
    lower = NORMALS < 0
    values = np.concatenate([gammaincinv(shape, ndtr(NORMALS[lower])), gammainccinv(shape, ndtr(-NORMALS[~lower]))])
    series = (log_ndtr(NORMALS) + gammaln(shape + 1.0)) / shape  # exact where the quantile itself underflows
    return np.asarray(np.where(values > 1e-20, np.log(np.maximum(values, 1e-20)), series) - np.log(shape))
