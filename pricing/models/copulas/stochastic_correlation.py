"""A mixture of Gaussian copulas, after Li and Liang: one correlation for the whole pool is drawn from a few states."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.link import NORMAL_LINK
from pricing.models.copulas.normal_quadrature import normal_scenarios, normal_thresholds, residual
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class StochasticCorrelationCopula(Copula):
    """The two factors are the systematic part of every latent variable, and the deviation of the rest."""

    correlations: tuple[float, ...]
    probabilities: tuple[float, ...]  # they sum to 1

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        return normal_thresholds(probabilities)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        dates, weights, factors = [], [], []
        for correlation, probability in zip(self.correlations, self.probabilities, strict=True):
            if probability > 0:
                state = normal_scenarios(thresholds, float(correlation**0.5), focus)
                dates.append(state.dates)
                weights.append(state.weights * (probability / sum(self.probabilities)))
                factors.append(_factors(np.full(len(state), correlation), state.factors[0]))
        order = np.concatenate(dates).argsort(kind="stable")
        return Scenarios(np.concatenate(dates)[order], np.concatenate(weights)[order], np.hstack(factors)[:, order])

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        systematic, deviation = scenarios.factors
        shifts = (systematic / deviation).reshape(1, -1)
        return NORMAL_LINK.probabilities(
            thresholds, scenarios.dates, np.ones(thresholds.shape[1]), shifts, 1 / deviation
        )

    def dimensions(self, pool: Pool) -> int:
        return 2

    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        states = np.cumsum(self.probabilities)[:-1].searchsorted(ndtr(normals[:, 1]), side="right")
        return _factors(np.array(self.correlations)[states], normals[:, 0])

    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        systematic, deviation = factors[:, :, None]
        return np.asarray(systematic + deviation * stream.standard_normal((factors.shape[1], len(pool.names))))


def _factors(correlations: FloatArray, normals: FloatArray) -> FloatArray:
    return np.array([np.sqrt(correlations) * normals, residual(correlations)])
