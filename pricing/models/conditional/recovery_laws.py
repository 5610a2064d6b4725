"""Distributions of a recovery rate. Unless told otherwise, each is centred on the recovery of the name's curve."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import betainc

from pricing.arrays import FloatArray
from pricing.errors import PricingError

_NODES = 32  # for moments and transforms; a loss grid integrates the law itself


@dataclass(frozen=True)
class ScaledBeta:
    """A beta(a, b) law stretched over [low, high]."""

    low: float
    high: float
    a: float
    b: float

    is_continuous = True

    @property
    def mean(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        points, chances = _beta_quadrature(self.a, self.b)
        return self.low + (self.high - self.low) * points, chances

    def complement(self) -> "ScaledBeta":
        """The law of one less the rate."""
        return ScaledBeta(1.0 - self.high, 1.0 - self.low, self.b, self.a)

    def partial_moments(self, edges: FloatArray) -> FloatArray:
        """E[rate^k; rate <= edge], with k from 0 to 2 on a new first axis."""
        a, b, low, width = self.a, self.b, self.low, self.high - self.low
        x = (edges - low) / max(width, 1e-300)
        inside, shares = (x > 0.0) & (x < 1.0), np.repeat((x >= 1.0)[None].astype(np.float64), 3, axis=0)
        shares[:, inside] = betainc(a + np.arange(3.0)[:, None], b, x[inside])
        mass, first = shares[0], width * a / (a + b) * shares[1]
        second = width**2 * a * (a + 1.0) / ((a + b) * (a + b + 1.0)) * shares[2]
        return np.array([mass, low * mass + first, low * (low * mass + 2.0 * first) + second])

    def draw(self, stream: np.random.Generator, count: int) -> FloatArray:
        return self.low + (self.high - self.low) * stream.beta(self.a, self.b, count)


@dataclass(frozen=True)
class Discrete:
    """Given rates with given probabilities, whatever the curve's recovery."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    has_own_mean = True
    is_continuous = False

    @property
    def mean(self) -> float:
        return float(np.dot(*self.nodes()))

    @property
    def high(self) -> float:
        return max(self.values)

    def complement(self) -> "Discrete":
        return Discrete(tuple(1.0 - value for value in self.values), self.probabilities)

    def partial_moments(self, edges: FloatArray) -> FloatArray:
        values, chances = self.nodes()
        return np.array([(edges[..., None] >= values) @ (chances * values**power) for power in range(3)])

    def resolve(self, recovery: float) -> "Discrete":
        return self

    def nodes(self) -> tuple[FloatArray, FloatArray]:
        return np.array(self.values), np.array(self.probabilities) / sum(self.probabilities)

    def draw(self, stream: np.random.Generator, count: int) -> FloatArray:
        values, chances = self.nodes()
        return np.asarray(stream.choice(values, count, p=chances))


@dataclass(frozen=True)
class Parabolic:
    """Esposito's law, with density proportional to (R - low)(high - R); his is 0.3 either side of 0.4."""

    half_width: float = 0.3
    centre: float | None = None

    @property
    def has_own_mean(self) -> bool:
        return self.centre is not None

    def resolve(self, recovery: float) -> ScaledBeta:
        centre = recovery if self.centre is None else self.centre
        widest = min(centre, 1.0 - centre)
        if self.half_width > widest + 1e-12:
            message = f"{self.half_width} either side of {centre} leaves 0 to 1; use a half width up to {widest:.6g}"
            raise PricingError("bad_recovery", message)
        return ScaledBeta(max(centre - self.half_width, 0.0), min(centre + self.half_width, 1.0), 2.0, 2.0)


@dataclass(frozen=True)
class Beta:
    """A beta law on 0 to 1."""

    standard_deviation: float
    mean: float | None = None

    @property
    def has_own_mean(self) -> bool:
        return self.mean is not None

    def resolve(self, recovery: float) -> ScaledBeta:
        mean = recovery if self.mean is None else self.mean
        concentration = mean * (1.0 - mean) / self.standard_deviation**2 - 1.0
        if concentration < 1e-6:
            widest = np.sqrt(mean * (1.0 - mean))
            remedy = f"use one below {widest:.4f}" if widest else "give the name a law of its own, under `by_name`"
            message = f"no beta law with mean {mean} has a standard deviation of {self.standard_deviation}; {remedy}"
            raise PricingError("bad_recovery", message)
        return ScaledBeta(0.0, 1.0, mean * concentration, (1.0 - mean) * concentration)


RecoveryLaw = Parabolic | Beta | Discrete
ResolvedLaw = ScaledBeta | Discrete


@lru_cache(maxsize=1024)
def _beta_quadrature(a: float, b: float) -> tuple[FloatArray, FloatArray]:
    """Gauss-Jacobi nodes on 0 to 1, by Golub and Welsch: scipy's own weights overflow for a narrow law."""
    n, total = np.arange(1.0, _NODES), a + b
    diagonal = np.concatenate([[(a - b) / total], (a - b) * (total - 2) / ((2 * n + total - 2) * (2 * n + total))])
    ratio = np.concatenate([[1.0], (n[1:] + total - 2) / (2 * n[1:] + total - 3)])  # 0/0 at n = 1 if a + b = 1
    beside = 2 / (2 * n + total - 2) * np.sqrt(n * (n + a - 1) * (n + b - 1) * ratio / (2 * n + total - 1))
    points, vectors = eigh_tridiagonal(diagonal, beside)
    return np.clip(0.5 * (1.0 + points), 0.0, 1.0), vectors[0] ** 2
