"""The points that scenarios are made from.

Stored weights mean nothing unless these come out the same for ever, so they rest only on Sobol's direction numbers
and on numpy's seed hash, and not on a random stream or a scrambling that a library may change.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from pricing.arrays import FloatArray
from pricing.models.copulas.double_t import student_factor

_BITS = 30


@dataclass(frozen=True)
class FactorLaw:
    """`width` times a standard normal or, with `degrees_of_freedom`, a standard Student t."""

    width: float = 1.0
    degrees_of_freedom: float | None = None

    def transform(self, normals: FloatArray) -> FloatArray:
        freedom = self.degrees_of_freedom
        return self.width * (student_factor(freedom).transform(normals) if freedom else normals)

    def widened(self, factor: float) -> "FactorLaw":
        return replace(self, width=self.width * factor)


@lru_cache(maxsize=4)
def factor_normals(count: int, periods: int, factors: int, autocorrelation: float, seed: int) -> FloatArray:
    """(periods, factors, scenarios) standard normals, each factor correlated with its own last period.

    Every coordinate is a digitally shifted Sobol one, moved to the middles of `count` equally likely cells.
    Scenarios are in rising order of the first period's first factor.
    """
    from scipy.stats import qmc  # slow to import

    dimensions = periods * factors
    points = qmc.Sobol(dimensions, scramble=False, bits=_BITS).random_base2((count - 1).bit_length())[:count]
    masks = np.random.SeedSequence(seed).generate_state(dimensions) >> (32 - _BITS)
    ranks = ((points * 2**_BITS).astype(np.uint32) ^ masks).argsort(axis=0).argsort(axis=0)
    cells = (ranks[ranks[:, 0].argsort()].T + 0.5) / count
    normals = np.ascontiguousarray(ndtri(cells).reshape(factors, periods, count).swapaxes(0, 1))
    for period in range(1, periods):
        normals[period] = autocorrelation * normals[period - 1] + np.sqrt(1.0 - autocorrelation**2) * normals[period]
    normals.flags.writeable = False
    return normals
