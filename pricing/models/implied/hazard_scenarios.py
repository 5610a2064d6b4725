"""The implied copula of Hull and White, "Valuing Credit Derivatives Using an Implied Copula Approach"."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray, IntArray
from pricing.errors import NoAdjointError, Notice, PricingError
from pricing.interfaces.model import unsupported
from pricing.interfaces.recovery import Recovery
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.concentration import average_correlation
from pricing.models.conditional.bumps import Bumps
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.copulas.link import FAR
from pricing.models.copulas.structure import Sectors
from pricing.models.implied.levelled_bumps import LevelledBumps
from pricing.models.implied.points import FactorLaw, factor_normals
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.models.implied.summary import ScenarioSummary
from pricing.pool import Pool

LOG_MULTIPLIER = FactorLaw(1.5, 3.0)  # the usual prior
_NO_HAZARD = 1e-18  # a multiplier that stands for zero, and has a logarithm
_POWERS = (1e-3, 30.0)  # of the multipliers, within which a correlation is sought


@dataclass(frozen=True)
class MultiplierGrid:
    """The paper's multipliers, for one period: geometric from `highest` to `lowest`, then zero."""

    lowest: float
    highest: float


@dataclass(frozen=True)
class Stretch:
    """The paper's adjustment for a bespoke: its Gaussian correlation at `horizon` is a multiple of the index's.

    That multiple is `ratio` or, with `sectors`, the bespoke's average correlation over that of the market's `index`.
    """

    index_correlation: float
    horizon: float  # years
    ratio: float = 1.0
    sectors: Sectors | None = None
    index: str | None = None

    def correlation(self, market: Market, pool: BasketPool) -> float:
        pool.require(self.horizon)
        if self.sectors is None:
            return self.index_correlation * self.ratio
        index = market.pool(Basket(index=self.index), self.horizon, field="model").pool
        if not index.names or (of_index := average_correlation(index, self.horizon, self.sectors)) <= 0.0:
            message = "These give the index no correlation to compare with; raise them, or give `correlation_ratio`"
            raise PricingError("bad_correlation", message, "model.sectors")
        return self.index_correlation * (average_correlation(pool.pool, self.horizon, self.sectors) / of_index)


@dataclass(frozen=True, eq=False)
class HazardScenarios(WeightedScenarios):
    """Each scenario multiplies every name's hazard rate; `own` is the first event's. If it `keeps` the pool, each
    date's hazards are also scaled until the pool's expected loss is that of its curves."""

    law: FactorLaw | MultiplierGrid  # a law is that of the multiplier's logarithm
    homogeneous: bool = False  # every name has the pool's mean default probability, as in the paper
    autocorrelation: float = 0.7
    seed: int = 0
    power: float = 1.0  # of the multipliers: above 1 raises correlation
    stretch: Stretch | None = None  # chooses `power` on each market

    @property
    def log_multipliers(self) -> FloatArray:
        """(periods, scenarios)."""
        count, periods = self.weights.size, self.period_ends.size + 1
        if isinstance(self.law, MultiplierGrid):
            grid = np.append(np.geomspace(self.law.highest, self.law.lowest, count - 1), _NO_HAZARD)
            return np.asarray(np.log(grid)[None])
        return -self.law.transform(factor_normals(count, periods, 1, self.autocorrelation, self.seed)[:, 0])

    @property
    def positions(self) -> FloatArray:
        """The paper measures smoothness along the hazard rate, which suits a grid but not a heavy tail."""
        return np.asarray(
            np.exp(self.log_multipliers[0]) if isinstance(self.law, MultiplierGrid) else self.log_multipliers[0]
        )

    def factor_values(self) -> dict[str, FloatArray]:
        """A grid's zero is shown one step below its lowest multiplier."""
        values = self.log_multipliers
        if isinstance(self.law, MultiplierGrid):
            values[0, -1] = 2.0 * values[0, -2] - values[0, -3]
        return {"log hazard multiplier": values}

    def groups(self, pool: Pool) -> tuple[IntArray, FloatArray]:
        """Names of one recovery rate are scaled alike. That also keeps the pool's recoveries, and so its price."""
        if self.homogeneous:
            return np.zeros(len(pool.names), np.int64), _loss_shares(pool)
        group_of = np.unique(pool.recoveries, return_inverse=True)[1]
        return group_of, pool.weights / np.bincount(group_of, pool.weights)[group_of]

    def with_correlation(self, pool: Pool, horizon: float, correlation: float) -> Self:
        """With the power of the multipliers that gives this Gaussian correlation."""

        def reached(power: float) -> float:
            return replace(self, power=power).gaussian_correlation(pool, horizon)

        low, high = map(reached, _POWERS)
        if not low < correlation < high:
            message = (
                f"The adjusted correlation is {correlation:.4f}, but these scenarios reach {low:.4f} to {high:.4f}"
            )
            raise PricingError("bad_correlation", f"{message}; adjust by less", "model.correlation_ratio")
        return replace(self, power=float(brentq(lambda power: reached(power) - correlation, *_POWERS, xtol=1e-10)))

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.stretch.index,) if self.stretch and self.stretch.sectors and self.stretch.index else ()

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        if self.stretch is None or not pool.pool.names:
            return self
        return self.with_correlation(pool.pool, self.stretch.horizon, self.stretch.correlation(market, pool))

    def check(self, pool: Pool, recovery: Recovery) -> tuple[Notice, ...]:
        blurred = self.homogeneous and np.unique(pool.recoveries).size > 1
        if not recovery.is_per_default and (blurred or self.keeps == "nothing"):
            message = (
                "The implied copula takes a factor-linked recovery only if it keeps the expected loss at every date "
                "and, if `homogeneous`, the names have one recovery rate; use the default settings"
            )
            raise unsupported(message, "model.recovery")
        if self.stretch and pool.names and self.keeps == "nothing":
            message = "A correlation adjustment must keep the bespoke's expected loss; fit the index at `every_date`"
            raise unsupported(message, "model.keep_expected_loss")
        return super().check(pool, recovery)

    def report(self, pool: Pool, maturities: FloatArray) -> ScenarioSummary:
        return super().report(pool, maturities)._replace(multiplier_power=None if self.power == 1.0 else self.power)

    def bumps(self, centre: Conditioning, shifts: FloatArray) -> Bumps:
        if self.stretch:
            raise NoAdjointError("its scenarios are stretched to a correlation again after every move")
        if self.homogeneous or centre.linked:
            raise NoAdjointError("`homogeneous`, or a factor-linked recovery, ties each name to all the others")
        return LevelledBumps(self, centre, shifts)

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
