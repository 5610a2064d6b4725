"""What the copulas share: thresholds that depend on a name's default probability alone, and latent variables."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from pricing.arrays import FloatArray
from pricing.models.conditional.factor_model import Draws, FactorModel, Scenarios
from pricing.pool import Pool


class Copula(FactorModel):
    """A name has defaulted when its latent variable lies below its threshold."""

    has_latents = True

    def dimensions(self, pool: Pool) -> int:
        return 1

    @abstractmethod
    def factors(self, pool: Pool, normals: FloatArray) -> FloatArray:
        """From (paths, dimensions) standard normals to the (any number, paths) factors that `conditional` takes."""

    @abstractmethod
    def latents(self, pool: Pool, factors: FloatArray, stream: np.random.Generator) -> FloatArray:
        """(paths, names), on the scale of the thresholds."""

    def drawer(
        self, pool: Pool, times: FloatArray, thresholds: FloatArray
    ) -> Callable[[FloatArray, np.random.Generator], Draws]:
        barriers = np.ascontiguousarray(thresholds[None])

        def draw(normals: FloatArray, stream: np.random.Generator) -> Draws:
            factors, count = self.factors(pool, normals), normals.shape[0]

            def conditional(thresholds: FloatArray, date: int) -> FloatArray:
                return self.conditional(pool, thresholds, Scenarios(np.full(count, date), np.ones(count), factors))

            return Draws(self.latents(pool, factors, stream), barriers, np.zeros(count, np.int64), conditional)

        return draw
