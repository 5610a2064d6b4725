"""A function of the clock as a sum of exponentials, whose expectations are the factors' transform.

The clock's law is spiky and has lattice jumps, so it is never inverted: the smooth payoff is expanded instead. Cosines
alone converge slowly, because the payoff has a slope, or a square root, at zero. A few decaying exponentials take that
corner out first, and beyond the clock's reach the payoff is eased to a constant. What is left converges spectrally,
and the largest residual bounds the error of every expectation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import dct
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.models.markov_chain.cluster_integral import ComplexArray

Payoff = Callable[[FloatArray], FloatArray]  # clock values -> (clock values, columns)

MIN_TERMS = 128
_SPAN = 1.4  # of the reach; the payoff is eased over the excess
# In grid steps: the exponentials' rates, and where near zero they are fitted and checked.
_RATES = 0.25 * 1.8 ** np.arange(28)
_NEAR = np.concatenate([np.geomspace(1e-6, 1.0, 96, endpoint=False), np.arange(1.125, 12.0, 0.25)])


@dataclass(frozen=True)
class Basis:
    reach: float
    terms: int

    @property
    def step(self) -> float:
        return _SPAN * self.reach / self.terms

    @property
    def exponents(self) -> ComplexArray:
        """The basis is the real part of exp(-exponent x clock)."""
        return np.asarray(np.append(1j * np.pi * np.arange(self.terms + 1) / self.terms, _RATES) / self.step)

    def fit(self, payoff: Payoff) -> "Expansion":
        """Interpolate on the grid, and measure the residual halfway between its nodes and near zero."""
        steps = np.concatenate([0.5 * np.arange(2 * self.terms + 1), _NEAR])
        values, last = payoff(self.step * steps), 2 * self.terms
        beyond = (steps * _SPAN / self.terms - 1.0) / (_SPAN - 1.0)
        values = values + ndtr(13.0 * (beyond - 0.5))[:, None] * (values[last] - values)
        cosines, misses = _interpolate(values, self.terms)
        own_cosines, own_misses, solver = _corner(self.terms)
        amounts = solver[0] @ (solver[1] @ misses[-_NEAR.size :])
        residual = np.abs(misses - own_misses @ amounts).max(axis=0) + 1e-14 * np.abs(amounts).sum(axis=0)
        return Expansion(self, np.vstack([cosines - own_cosines @ amounts, amounts]), residual)


@dataclass(frozen=True, eq=False)
class Expansion:
    basis: Basis
    coefficients: FloatArray  # (exponents, columns)
    residual: FloatArray  # (columns,)


def expand(
    payoff: Payoff, reach: float, tolerances: FloatArray | float, most_terms: int, terms: int = MIN_TERMS
) -> Expansion:
    """Add terms until every column's residual is within its tolerance, or `most_terms` is reached."""
    while np.any((expansion := Basis(reach, terms).fit(payoff)).residual > tolerances) and terms < most_terms:
        terms += 64 if terms < 256 else terms
    return expansion


def _interpolate(values: FloatArray, terms: int) -> tuple[FloatArray, FloatArray]:
    """Cosine coefficients from the whole steps, and what they miss at the half steps and near zero."""
    cosines = dct(values[: 2 * terms + 1 : 2], type=1, axis=0) / terms
    cosines[[0, -1]] *= 0.5
    halfway = 0.5 * (dct(cosines[:-1], type=3, axis=0) + cosines[0])
    near = _near_cosines(terms) @ cosines
    return cosines, np.vstack([values[1 : 2 * terms : 2] - halfway, values[2 * terms + 1 :] - near])


@cache
def _near_cosines(terms: int) -> FloatArray:
    return np.asarray(np.cos(np.outer(_NEAR, np.pi * np.arange(terms + 1) / terms)))


@cache
def _corner(terms: int) -> tuple[FloatArray, FloatArray, tuple[FloatArray, FloatArray]]:
    """The exponentials' own interpolation, and the two factors of the least-squares map from misses to amounts."""
    steps = np.concatenate([0.5 * np.arange(2 * terms + 1), _NEAR])
    cosines, misses = _interpolate(np.exp(-np.outer(steps, _RATES)), terms)
    left, sizes, right = np.linalg.svd(misses[-_NEAR.size :], full_matrices=False)
    return cosines, misses, (right.T * (sizes / (sizes**2 + 1e-20)), left.T)
