"""The Marshall-Olkin copula: a name defaults at the earlier of its own shock and one that is common to all."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import INDEPENDENCE, Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.link import FAR
from pricing.models.copulas.normal_quadrature import step_scenarios
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class MarshallOlkinCopula(Copula):
    """As in Burtschell, Gregory and Laurent, "A Comparative Analysis of CDO Pricing Models".

    Thresholds are cumulative hazards, and the factor is the common shock's arrival on that scale. Probabilities change
    only where it passes a threshold, so one scenario a gap is exact.
    """

    common_share: float  # of each name's hazard: 0 is independence, 1 perfect dependence

    search_ranges: ClassVar = {"common_share": (0.0, 1.0)}

    @property
    def collapsed_to(self) -> str | None:
        return None if self.common_share else INDEPENDENCE

    @property
    def integration(self) -> Literal["finite"]:
        return "finite"

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(-probabilities), FAR)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        gaps = step_scenarios(ndtri(-np.expm1(-self.common_share * thresholds)))
        return Scenarios(gaps.dates, gaps.weights, self.factors(pool, gaps.factors.T))

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        own = -np.expm1((self.common_share - 1.0) * thresholds.T).take(scenarios.dates, axis=1)
        own[thresholds.T.take(scenarios.dates, axis=1) > scenarios.factors] = 1.0
        return np.ascontiguousarray(own)

    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        return np.asarray(-log_ndtr(-normals[:, 0]) / max(self.common_share, 1e-200)).reshape(1, -1)

    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        own = stream.standard_exponential((factors.shape[1], len(pool.names))) / max(1.0 - self.common_share, 1e-200)
        return np.asarray(np.minimum(own, factors.T))
