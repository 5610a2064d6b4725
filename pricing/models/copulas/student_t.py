"""The Student t copula: Gaussian latent variables, all divided by one draw of sqrt(chi-square / ν)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import stdtrit

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.factor import Factor, log_gamma_quantiles
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.link import FAR
from pricing.models.copulas.normal_quadrature import normal_scenarios
from pricing.pool import Pool

_REACH = 5.6  # standard deviations of the normal behind the shared draw: it lies beyond with probability 1e-8


@dataclass(frozen=True, eq=False)
class StudentTCopula(GaussianCopula):
    """The shared draw is the last factor. Given it, this is a Gaussian copula with scaled thresholds."""

    degrees_of_freedom: float = field(kw_only=True)  # at least 1

    tolerance = 5e-7
    search_ranges: ClassVar = {"correlation": (0.0, 0.99), "degrees_of_freedom": (2.0, 1000.0)}

    @property
    def table_error(self) -> float:
        return 3e-7

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        inner = stdtrit(self.degrees_of_freedom, np.clip(probabilities, 1e-25, 1.0 - 1e-16))
        return np.where(probabilities <= 0.0, -FAR, inner)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        if not self.structure.one_factor:
            return super().scenarios(pool, times, thresholds, focus)
        # A trapezoid rule over the shared draw, finer when the market factor does little to smooth the payoff.
        loadings = self._one_factor_loadings(pool)
        smoothing = np.sqrt(np.mean(np.square(loadings)) + 1.5 / thresholds.shape[1])
        step = min(0.9, 0.33 * np.sqrt(self.degrees_of_freedom) * min(smoothing, 0.6)) / 2**focus.level
        normals = step * np.arange(-int(_REACH / step), int(_REACH / step) + 1)
        scales, weights = np.exp(self._log_scale.transform(normals)), np.exp(-0.5 * normals**2)
        scaled = (thresholds[:, None, :] * scales[:, None]).reshape(-1, thresholds.shape[1])
        inner = normal_scenarios(scaled, loadings, focus)
        dates, draws = np.divmod(inner.dates, normals.size)
        return Scenarios(
            dates, inner.weights * weights[draws] / weights.sum(), np.vstack([inner.factors, scales[draws]])
        )

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        return self._conditional(pool, thresholds, scenarios, np.ascontiguousarray(scenarios.factors[-1]))

    def dimensions(self, pool: Pool) -> int:
        return super().dimensions(pool) + 1

    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        """The second normal drives the shared draw, which matters more than any further factor."""
        return np.vstack([np.delete(normals, 1, axis=1).T, np.exp(self._log_scale.transform(normals[:, 1]))]).copy("C")

    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        return np.asarray(super().latents(pool, factors, stream) / factors[-1][:, None])

    @cached_property
    def _log_scale(self) -> Factor:
        return Factor.tabulate(0.5 * log_gamma_quantiles(0.5 * self.degrees_of_freedom))
