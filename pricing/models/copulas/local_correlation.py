"""Loadings that depend on the factor: Andersen and Sidenius, "Extensions to the Gaussian Copula"."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtri

from pricing.arrays import FloatArray
from pricing.interfaces.parameters import shifted_loadings
from pricing.models.conditional.factor_model import GAUSSIAN
from pricing.models.copulas.factor import Factor
from pricing.models.copulas.link import NORMAL_LINK, Link
from pricing.models.copulas.link_copula import LinkCopula


@dataclass(frozen=True, eq=False)
class LocalCorrelationCopula(LinkCopula):
    """A latent variable is loading(Z) x Z plus a normal of its own, sized so that the sum has variance one."""

    loading: float  # below 1
    crisis_loading: float  # below 1; it applies to the worst `crisis_probability` of Z
    crisis_probability: float

    search_ranges: ClassVar = {"loading": (0.0, 0.99), "crisis_loading": (0.0, 0.99), "crisis_probability": (1e-4, 0.9)}
    max_correlation = 0.999**2

    @property
    def collapsed_to(self) -> str | None:
        return GAUSSIAN if self.loading == self.crisis_loading else None

    def correlation_levels(self) -> list[float]:
        return [self.loading**2, self.crisis_loading**2]

    def with_correlation_shift(self, shift: float) -> Self:
        (calm,), (crisis,) = (
            shifted_loadings([each], shift, self.max_correlation) for each in (self.loading, self.crisis_loading)
        )
        return replace(self, loading=calm, crisis_loading=crisis)

    @property
    def link(self) -> Link:
        return NORMAL_LINK

    @cached_property
    def factor(self) -> Factor:
        edge = float(ndtri(self.crisis_probability))
        return Factor(lambda z: np.where(z < edge, self.crisis_loading, self.loading) * z, (edge,))

    @cached_property
    def slope(self) -> float:
        edge = ndtri(self.crisis_probability)
        density = np.exp(-0.5 * edge**2) / np.sqrt(2.0 * np.pi)
        below = self.crisis_probability - edge * density  # E[Z^2; Z < edge]
        mean = (self.loading - self.crisis_loading) * density
        variance = self.crisis_loading**2 * below + self.loading**2 * (1.0 - below) - mean**2
        return float(1.0 / np.sqrt(1.0 - variance))

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return stream.standard_normal(shape)
