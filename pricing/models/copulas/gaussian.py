"""The Gaussian copula of Li, "On Default Correlation: A Copula Function Approach", on one factor or several."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Literal

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice
from pricing.interfaces.recovery import Recovery
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.link import NORMAL_LINK
from pricing.models.copulas.normal_quadrature import normal_scenarios, normal_thresholds
from pricing.models.copulas.structure import Structure, Uniform
from pricing.numerics.normals import normal_latents
from pricing.numerics.sampling import SobolNormals
from pricing.pool import Pool

_REPLICATES = 16
_PARTS, _SMALLEST_PART = 32, 128
_WIDENING = 1.25  # of the market factor's sampled law, so that senior tranches see enough crises
_SHIFT = -0.9


@dataclass(frozen=True, eq=False)
class GaussianCopula(Copula):
    """One factor is integrated by quadrature; several by `points` scrambled Sobol points, drawn from `seed`."""

    structure: Structure
    points: int = 65_536
    seed: int = 0

    parts = ("structure",)
    replicate_count = _REPLICATES
    search_ranges: ClassVar = {"correlation": (0.0, 0.99)}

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
            return self._sampled(pool, np.zeros(times.size, np.int64) if focus.parts is None else focus.parts)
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

    def check(self, pool: Pool, recovery: Recovery) -> tuple[Notice, ...]:
        return self.structure.notices()

    def report(self, pool: Pool, maturities: FloatArray) -> object:
        return self.structure.report()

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

    def _sampled(self, pool: Pool, parts: IntArray) -> Scenarios:
        each = -(-self.points // _REPLICATES)
        count = max(1, min(_PARTS, each // _SMALLEST_PART))
        chosen = [0 if part == 0 or count == 1 else 1 + part % count for part in parts.tolist()]
        samples = [_sobol_samples(self.dimensions(pool), each, count, self.seed)[part] for part in chosen]
        sizes = [weights.size for _, weights in samples]
        return Scenarios(
            np.repeat(np.arange(parts.size), sizes),
            np.concatenate([weights for _, weights in samples]),
            self.factors(pool, np.vstack([normals for normals, _ in samples])),
            np.concatenate([np.repeat(np.arange(_REPLICATES), size // _REPLICATES) for size in sizes]),
        )


@lru_cache(maxsize=2)
def _sobol_samples(dimensions: int, each: int, parts: int, seed: int) -> list[tuple[FloatArray, FloatArray]]:
    """Normals and weights, replicate after replicate: the whole sample, and then each of its consecutive parts."""
    streams = np.random.default_rng(seed).spawn(_REPLICATES)
    normals = np.array([SobolNormals(dimensions, stream).draw(each) for stream in streams])
    market = _SHIFT + _WIDENING * normals[:, :, 0]
    ratios = np.exp(0.5 * (normals[:, :, 0] ** 2 - market**2))
    normals[:, :, 0] = market

    def sample(points: slice) -> tuple[FloatArray, FloatArray]:
        # Sorted by the market factor, so that neighbours in one vector have like distributions.
        order = market[:, points].argsort(axis=1)
        weights = np.take_along_axis(ratios[:, points], order, axis=1)
        ordered = np.take_along_axis(normals[:, points], order[:, :, None], axis=1)
        return ordered.reshape(-1, dimensions), (weights / weights.sum(axis=1, keepdims=True)).ravel()

    size = each // parts
    return [sample(slice(None)), *(sample(slice(part * size, (part + 1) * size)) for part in range(parts))]
