"""The implied copula of Hull and White, "Valuing Credit Derivatives Using an Implied Copula Approach"."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError
from pricing.models.copulas.link import FAR
from pricing.models.implied.points import FactorLaw, factor_normals
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.pool import Pool

_NO_HAZARD = 1e-18  # a multiplier that stands for zero, and has a logarithm
_POWERS = (1e-3, 30.0)  # of the multipliers, within which a correlation is sought


@dataclass(frozen=True)
class Grid:
    """The paper's multipliers, for one period: geometric from `highest` to `lowest`, then zero."""

    lowest: float
    highest: float


@dataclass(frozen=True, eq=False)
class HazardScenarios(WeightedScenarios):
    """Each scenario multiplies every name's hazard rate; `own` is the first event's. If it `keeps` the pool, each
    date's hazards are also scaled until the pool's expected loss is that of its curves."""

    law: FactorLaw | Grid  # a law is that of the multiplier's logarithm
    homogeneous: bool = False  # every name has the pool's mean default probability, as in the paper
    autocorrelation: float = 0.7
    seed: int = 0
    power: float = 1.0  # of the multipliers: above 1 raises correlation

    @property
    def log_multipliers(self) -> FloatArray:
        """(periods, scenarios)."""
        count, periods = self.weights.size, self.period_ends.size + 1
        if isinstance(self.law, Grid):
            grid = np.append(np.geomspace(self.law.highest, self.law.lowest, count - 1), _NO_HAZARD)
            return np.asarray(np.log(grid)[None])
        return -self.law.transform(factor_normals(count, periods, 1, self.autocorrelation, self.seed)[:, 0])

    @property
    def positions(self) -> FloatArray:
        """The paper measures smoothness along the hazard rate, which suits a grid but not a heavy tail."""
        return np.asarray(np.exp(self.log_multipliers[0]) if isinstance(self.law, Grid) else self.log_multipliers[0])

    def factor_values(self) -> dict[str, FloatArray]:
        """A grid's zero is shown one step below its lowest multiplier."""
        values = self.log_multipliers
        if isinstance(self.law, Grid):
            values[0, -1] = 2.0 * values[0, -2] - values[0, -3]
        return {"log hazard multiplier": values}

    def groups(self, pool: Pool) -> tuple[IntArray, FloatArray]:
        """Names of one recovery rate are scaled alike. That also keeps the pool's recoveries, and so its price."""
        if self.homogeneous:
            return np.zeros(len(pool.names), np.int64), _loss_shares(pool)
        group_of = np.unique(pool.recoveries, return_inverse=True)[1]
        return group_of, pool.weights / np.bincount(group_of, pool.weights)[group_of]

    def with_correlation(self, pool: Pool, horizon: float, correlation: float) -> "HazardScenarios":
        """The paper's adjustment for a bespoke: the power of the multipliers that gives this Gaussian correlation."""

        def reached(power: float) -> float:
            return replace(self, power=power).gaussian_correlation(pool, horizon)

        low, high = map(reached, _POWERS)
        if not low < correlation < high:
            message = (
                f"The adjusted correlation is {correlation:.4f}, but these scenarios reach {low:.4f} to {high:.4f}"
            )
            raise PricingError("bad_correlation", f"{message}; adjust by less", "model.correlation_ratio")
        return replace(self, power=float(brentq(lambda power: reached(power) - correlation, *_POWERS, xtol=1e-10)))

    def _shifts(self, pool: Pool) -> tuple[FloatArray, IntArray]:
        return -self.power * self.log_multipliers[:, None], np.zeros(len(pool.names), np.int64)

    def _offsets(self, pool: Pool, opening: FloatArray, probabilities: FloatArray) -> FloatArray:
        both = np.vstack([opening, probabilities])
        if self.homogeneous:
            both[:] = (both @ _loss_shares(pool))[:, None]
        hazards = -np.log1p(-np.minimum(both, 1.0 - 1e-16))
        added = hazards[1:] - hazards[0]
        return np.where(added > 0.0, np.log(np.maximum(added, 1e-300)), -FAR)


def _loss_shares(pool: Pool) -> FloatArray:
    return np.asarray(pool.losses / pool.losses.sum() if pool.losses.any() else pool.weights)
