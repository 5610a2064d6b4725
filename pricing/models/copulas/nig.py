"""The copula of Kalemanova, Schmid and Werner, "The Normal Inverse Gaussian Distribution for Synthetic CDO Pricing"."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import k1e, ndtri

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import INDEPENDENCE
from pricing.models.copulas.factor import Factor
from pricing.models.copulas.link import KNOTS, Link
from pricing.models.copulas.link_copula import LinkCopula
from pricing.numerics.least_squares import Range, SearchSpace

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_CELLS = 1200
MAX_SKEW = 0.9  # beta over alpha
_LARGEST_SHAPE = 1e4  # beyond it the law is normal to the last digit that matters


@dataclass(frozen=True)
class StandardNig:
    """Mean 0 and variance 1. A smaller `alpha` has heavier tails; `beta`, smaller in size, skews."""

    alpha: float
    beta: float

    @property
    def gamma(self) -> float:
        return float(np.sqrt(self.alpha**2 - self.beta**2))

    @property
    def delta(self) -> float:
        return self.gamma**3 / self.alpha**2

    @property
    def location(self) -> float:
        return -self.delta * self.beta / self.gamma

    @property
    def frame(self) -> tuple[float, float]:
        """The centre and width of the density's peak."""
        return (self.location, self.delta) if self.delta < 1.0 else (0.0, 1.0)

    def density(self, x: FloatArray) -> FloatArray:
        radius = np.hypot(self.delta, x - self.location)
        exponent = self.delta * self.gamma + self.beta * (x - self.location) - self.alpha * radius
        return np.asarray(self.alpha * self.delta / (np.pi * radius) * k1e(self.alpha * radius) * np.exp(exponent))

    def tails(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Points, and the probability below and above each."""
        centre, width = self.frame
        reach = np.arcsinh((12.0 + 45.0 / (self.alpha - abs(self.beta))) / width)
        edges, step = np.linspace(-reach, reach, _CELLS + 1, retstep=True)
        inner = edges[:-1, None] + 0.5 * step * (1.0 + _POINTS)
        masses = (self.density(centre + width * np.sinh(inner)) * np.cosh(inner)) @ _WEIGHTS
        masses /= masses.sum()
        below, above = np.append(0.0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0.0)
        return centre + width * np.sinh(edges), below, above

    def draw(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        variance = stream.wald(self.delta / self.gamma, self.delta**2, shape)
        return np.asarray(self.location + self.beta * variance + np.sqrt(variance) * stream.standard_normal(shape))


@dataclass(frozen=True, eq=False)
class NigCopula(LinkCopula):
    """The market has shape `alpha` and `beta`; a name's own variable has those that make the sum NIG too."""

    correlation: float  # below 1
    alpha: float
    beta: float = 0.0

    search_ranges: ClassVar = {"correlation": (0.01, 0.95), "alpha": (0.1, 100.0)}
    max_correlation = 0.99

    @property
    def collapsed_to(self) -> str | None:
        return None if self.correlation else INDEPENDENCE

    def search_space(self, fixed: Collection[str]) -> SearchSpace:
        """A free beta is searched as a multiple of alpha; a fixed one limits alpha."""
        ranges, most = super().search_space(fixed).ranges, MAX_SKEW - 1e-12
        if "beta" not in fixed:
            ranges["beta"] = Range(self.beta / self.alpha, -most, most)
            return SearchSpace(ranges, lambda at: at | {"beta": at["beta"] * at.get("alpha", self.alpha)})
        if "alpha" in ranges:
            ranges["alpha"] = replace(ranges["alpha"], low=max(ranges["alpha"].low, abs(self.beta) / most))
        return SearchSpace(ranges)

    @cached_property
    def own_law(self) -> StandardNig:
        ratio = min(np.sqrt((1.0 - self.correlation) / max(self.correlation, 1e-300)), _LARGEST_SHAPE / self.alpha)
        return StandardNig(ratio * self.alpha, ratio * self.beta)

    @cached_property
    def link(self) -> Link:
        law = self.own_law
        (centre, width), (points, below, _) = law.frame, law.tails()
        at = centre + width * KNOTS
        values = CubicHermiteSpline(points, below, law.density(points))(np.clip(at, points[0], points[-1]))
        return Link.tabulate(values, width * law.density(at))

    @cached_property
    def factor(self) -> Factor:
        points, below, above = StandardNig(self.alpha, self.beta).tails()
        normals = np.where(below < above, ndtri(below), -ndtri(above))
        known = np.abs(normals) < 7.8
        return Factor.tabulate(points[known], normals[known])

    @property
    def slope(self) -> float:
        return float(np.sqrt(self.correlation / (1.0 - self.correlation)) / self.own_law.frame[1])

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        centre, width = self.own_law.frame
        return (self.own_law.draw(stream, shape) - centre) / width
