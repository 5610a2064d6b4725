"""The Poisson mixture of CreditRisk+: a name defaults at its first event, whose rate moves with a gamma factor."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import INDEPENDENCE
from pricing.models.copulas.factor import Factor, log_gamma_quantiles
from pricing.models.copulas.link import FAR, Link
from pricing.models.copulas.link_copula import LinkCopula
from pricing.pool import Pool

FIRST_EVENT_LINK = Link.of(lambda y: -np.expm1(-np.exp(y)), lambda y: np.exp(y - np.exp(y)))


@dataclass(frozen=True, eq=False)
class PoissonMixtureCopula(LinkCopula):
    """A name survives with probability exp(-c (1 - w + w V)), where V is gamma with mean one."""

    variance: float  # of V
    systematic_share: float = 1.0  # w

    search_ranges: ClassVar = {"variance": (1e-3, 20.0), "systematic_share": (0.0, 1.0)}

    @property
    def collapsed_to(self) -> str | None:
        return None if self.systematic_share else INDEPENDENCE

    @property
    def link(self) -> Link:
        return FIRST_EVENT_LINK

    @cached_property
    def factor(self) -> Factor:
        """Minus the log of the rate's multiplier, so that low is bad."""
        with np.errstate(divide="ignore"):
            own, common = np.log([1.0 - self.systematic_share, self.systematic_share])
        return Factor.tabulate(-np.logaddexp(own, common + log_gamma_quantiles(1.0 / self.variance)[::-1]))

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        """log c, from the cumulative hazard H = c (1 - w) + log(1 + c w v) / v."""
        share, variance = self.systematic_share, self.variance
        hazards = -np.log1p(-np.minimum(probabilities, 1.0 - 1e-16))
        if share == 1.0:
            rates = np.expm1(np.minimum(variance * hazards, 700.0)) / variance
        else:
            rates = hazards.copy()
            for _ in range(100):  # H is concave in c, so Newton's method climbs to the root
                misses = hazards - rates * (1.0 - share) - np.log1p(rates * share * variance) / variance
                rates += misses / (1.0 - share + share / (1.0 + rates * share * variance))
                if (misses <= 1e-9 * hazards).all():
                    break
        return np.where(rates > 0.0, np.log(np.maximum(rates, 1e-300)), -FAR)

    def own_variables(self, stream: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return np.log(stream.standard_exponential(shape))
