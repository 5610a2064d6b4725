"""The Clayton copula: given V ~ Gamma(1/θ), a default probability p becomes exp(V (1 - p^-θ))."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import INDEPENDENCE, FactorModel
from pricing.models.copulas.factor import Factor, log_gamma_quantiles
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.link import FAR, Link
from pricing.models.copulas.link_copula import LinkCopula
from pricing.pool import Pool

_GUMBEL_LINK = Link.of(lambda y: np.exp(-np.exp(-y)), lambda y: np.exp(-y - np.exp(-y)))


@dataclass(frozen=True, eq=False)
class ClaytonCopula(LinkCopula):
    """The factor is log(θV), and the link exp(-exp(-y))."""

    theta: float  # 0 is independence

    search_ranges: ClassVar = {"theta": (1e-4, 20.0)}

    @property
    def collapsed_to(self) -> str | None:
        return None if self.theta else INDEPENDENCE

    def reduced(self) -> FactorModel:
        return self if self.theta > 1e-12 else GaussianCopula.uniform(0.0)

    @property
    def link(self) -> Link:
        return _GUMBEL_LINK

    @cached_property
    def factor(self) -> Factor:
        return Factor.tabulate(log_gamma_quantiles(1.0 / self.theta))

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        """-log((p^-θ - 1) / θ), written so that it cannot overflow."""
        with np.errstate(divide="ignore"):
            exponent = self.theta * np.log(probabilities)
            return np.asarray(np.clip(exponent - np.log(-np.expm1(exponent) / self.theta), -FAR, FAR))

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return -np.log(stream.standard_exponential(shape))
