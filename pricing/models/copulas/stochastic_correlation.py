"""A mixture of Gaussian copulas, after Li and Liang: one correlation for the whole pool is drawn from a few states."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import GAUSSIAN, Focus, Scenarios
from pricing.models.copulas.copula import Copula
from pricing.models.copulas.link import NORMAL_LINK
from pricing.models.copulas.normal_quadrature import normal_scenarios, normal_thresholds, residual
from pricing.numerics.least_squares import Range, SearchSpace
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class StochasticCorrelationCopula(Copula):
    """The two factors are the systematic part of every latent variable, and the deviation of the rest."""

    correlations: tuple[float, ...]
    probabilities: tuple[float, ...]  # they sum to 1

    @property
    def collapsed_to(self) -> str | None:
        states = zip(self.correlations, self.probabilities, strict=True)
        return GAUSSIAN if len({level for level, chance in states if chance > 0}) == 1 else None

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

    def search_space(self, fixed: Collection[str]) -> SearchSpace:
        """Each probability but the last is searched as a share of what the states before it leave."""
        if "states" in fixed:
            return SearchSpace({})
        ranges = {}
        for place, (correlation, probability) in enumerate(zip(self.correlations, self.probabilities, strict=True)):
            ranges[f"states[{place}].correlation"] = Range(correlation, 0.0, 0.99)
            if later := sum(self.probabilities[place + 1 :]):
                ranges[f"states[{place}].probability"] = Range(probability / (probability + later), 0.0, 1.0)

        def parameters(coordinates: dict[str, float]) -> dict[str, float]:
            values, left = dict(coordinates), 1.0
            for name in self._names("probability"):
                values[name] = left * coordinates.get(name, 1.0)
                left -= values[name]
            return values

        return SearchSpace(ranges, parameters)

    def _own_parameters(self) -> dict[str, float]:
        names = self._names("correlation") + self._names("probability")
        return dict(zip(names, (*self.correlations, *self.probabilities), strict=True))

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        every, count = tuple((self._own_parameters() | dict(values)).values()), len(self.correlations)
        return replace(self, correlations=every[:count], probabilities=every[count:])

    def _correlation_names(self) -> Sequence[str]:
        return self._names("correlation")

    def _names(self, field: str) -> list[str]:
        return [f"states[{place}].{field}" for place in range(len(self.correlations))]


def _factors(correlations: FloatArray, normals: FloatArray) -> FloatArray:
    return np.array([np.sqrt(correlations) * normals, residual(correlations)])
