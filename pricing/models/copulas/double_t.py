"""Hull and White's double t copula: "Valuation of a CDO and an nth to Default CDS Without Monte Carlo Simulation"."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import betaln, ndtr, stdtr, stdtrit

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import GAUSSIAN, INDEPENDENCE, FactorModel
from pricing.models.copulas.factor import NORMAL_FACTOR, NORMALS, Factor
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.link import NORMAL_LINK, Link
from pricing.models.copulas.link_copula import LinkCopula


@dataclass(frozen=True, eq=False)
class DoubleTCopula(LinkCopula):
    """Both variables are Student t of unit variance, with above 2 degrees of freedom, or normal where None."""

    correlation: float
    market_degrees_of_freedom: float | None = None
    name_degrees_of_freedom: float | None = None

    search_ranges: ClassVar = {
        "correlation": (0.0, 0.99),
        "market_degrees_of_freedom": (2.1, 100.0),
        "name_degrees_of_freedom": (2.1, 100.0),
    }

    @property
    def collapsed_to(self) -> str | None:
        if not (self.market_degrees_of_freedom or self.name_degrees_of_freedom):
            return GAUSSIAN
        return None if self.correlation else INDEPENDENCE

    def reduced(self) -> FactorModel:
        """Perfect dependence is the same copula whatever the variables' law."""
        return GaussianCopula.uniform(1.0) if self.correlation == 1.0 else self

    @property
    def link(self) -> Link:
        return student_link(self.name_degrees_of_freedom) if self.name_degrees_of_freedom else NORMAL_LINK

    @property
    def factor(self) -> Factor:
        return student_factor(self.market_degrees_of_freedom) if self.market_degrees_of_freedom else NORMAL_FACTOR

    @property
    def slope(self) -> float:
        market = self.correlation / _variance(self.market_degrees_of_freedom)
        return float(np.sqrt(market * _variance(self.name_degrees_of_freedom) / (1.0 - self.correlation)))

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        freedom = self.name_degrees_of_freedom
        return stream.standard_t(freedom, shape) if freedom else stream.standard_normal(shape)


@lru_cache(maxsize=16)
def student_link(freedom: float) -> Link:
    constant = -0.5 * np.log(freedom) - betaln(0.5, 0.5 * freedom)
    return Link.of(
        lambda y: stdtr(freedom, y), lambda y: np.exp(constant - 0.5 * (freedom + 1.0) * np.log1p(y * y / freedom))
    )


@lru_cache(maxsize=16)
def student_factor(freedom: float) -> Factor:
    return Factor.tabulate(-np.sign(NORMALS) * stdtrit(freedom, ndtr(-np.abs(NORMALS))))


def _variance(freedom: float | None) -> float:
    return freedom / (freedom - 2.0) if freedom else 1.0
