"""The Gaussian copula of Li, "On Default Correlation: A Copula Function Approach", on one factor or several."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.compilation import kernel
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.link import NORMAL_LINK
from pricing.models.copulas.normal_quadrature import normal_scenarios, normal_thresholds
from pricing.models.copulas.structure import Structure, Uniform
from pricing.pool import Pool
from pricing.simulation.sampling import SobolNormals

_REPLICATES = 16
_WIDENING = 1.6  # of the market factor's sampled law, so that senior tranches see enough crises
_SHIFT = -0.7


@dataclass(frozen=True, eq=False)
class GaussianCopula(Copula):
    """One factor is integrated by quadrature; several by `points` scrambled Sobol points, drawn from `seed`."""

    structure: Structure
    points: int = 8192
    seed: int = 0

    replicate_count = _REPLICATES

    @classmethod
    def uniform(cls, correlation: float) -> "GaussianCopula":
        return cls(Uniform(correlation))

    @property
    def integration(self) -> Literal["quadrature", "sampled"]:
        return "quadrature" if self.structure.one_factor else "sampled"

    @property
    def sample(self) -> tuple[int, int] | None:
        return None if self.structure.one_factor else (_REPLICATES * -(-self.points // _REPLICATES), self.seed)

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        return normal_thresholds(probabilities)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        if not self.structure.one_factor:
            return self._sampled(pool, thresholds.shape[0])
        return normal_scenarios(thresholds, self._one_factor_loadings(pool), focus)

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        return self._conditional(pool, thresholds, scenarios, None)

    def dimensions(self, pool: Pool) -> int:
        return int(self.structure.exposures(pool).rows.shape[1])

    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        return np.ascontiguousarray(normals.T)

    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        exposures = self.structure.exposures(pool)
        systematic = factors[: exposures.rows.shape[1]].T @ exposures.rows.T
        return normal_latents(stream, systematic, exposures.row_of, exposures.scales, exposures.residuals)

    def _one_factor_loadings(self, pool: Pool) -> FloatArray | float:
        if isinstance(self.structure, Uniform):
            return float(self.structure.correlation**0.5)
        return self.structure.exposures(pool).scales

    def _conditional(
        self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios, scales: FloatArray | None
    ) -> FloatArray:
        exposures, shifts = self.structure.exposures(pool), scenarios.factors
        if not self.structure.one_factor:
            shifts = exposures.rows @ shifts[: exposures.rows.shape[1]]
        intercepts = thresholds / exposures.residuals
        return NORMAL_LINK.probabilities(
            intercepts, scenarios.dates, exposures.slopes, shifts, scales, exposures.row_of
        )

    def _sampled(self, pool: Pool, dates: int) -> Scenarios:
        normals, weights = _sobol_points(self.dimensions(pool), -(-self.points // _REPLICATES), self.seed)
        replicates = np.repeat(np.arange(_REPLICATES), weights.size // _REPLICATES)
        return Scenarios(
            np.repeat(np.arange(dates), weights.size),
            np.tile(weights, dates),
            np.tile(self.factors(pool, normals), dates),
            np.tile(replicates, dates),
        )


@lru_cache(maxsize=4)
def _sobol_points(dimensions: int, each: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Each replicate's points, sorted by the market factor so that neighbours have like distributions."""
    normals, weights = np.empty((_REPLICATES, each, dimensions)), np.empty((_REPLICATES, each))
    for replicate, stream in enumerate(np.random.default_rng(seed).spawn(_REPLICATES)):
        points = SobolNormals(dimensions, stream).draw(each)
        points = points[points[:, 0].argsort()[:: 1 if replicate % 2 else -1]]
        market = _SHIFT + _WIDENING * points[:, 0]
        ratios = np.exp(0.5 * (points[:, 0] ** 2 - market**2))
        points[:, 0] = market
        normals[replicate], weights[replicate] = points, ratios / ratios.sum()
    return normals.reshape(-1, dimensions), weights.ravel()


@kernel
def normal_latents(
    stream: np.random.Generator, systematic: FloatArray, row_of: IntArray, scales: FloatArray, residuals: FloatArray
) -> FloatArray:
    latents = np.empty((systematic.shape[0], row_of.size))
    for path in range(systematic.shape[0]):
        for name in range(row_of.size):
            own = residuals[name] * stream.standard_normal()
            latents[path, name] = scales[name] * systematic[path, row_of[name]] + own
    return latents
