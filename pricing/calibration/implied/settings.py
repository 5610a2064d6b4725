"""What to fit: the implied copula or weighted Monte Carlo, each with the scenarios that it starts from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from pricing.calibration.implied.enrichment import ScenarioSet, scenario_sets, tail_weights
from pricing.calibration.implied.programs import Objective
from pricing.calibration.quotes import TrancheQuotes
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.market.data import Basket, TrancheQuote
from pricing.models.implied import links
from pricing.models.implied.hazard_scenarios import LOG_MULTIPLIER, HazardScenarios, MultiplierGrid
from pricing.models.implied.links import OwnVariable
from pricing.models.implied.points import FactorLaw
from pricing.models.implied.scenario_model import Kept, WeightedScenarios
from pricing.models.implied.weighted_monte_carlo import GLOBAL_FACTOR, FactorScenarios, GivenLoadings, SectorLoadings


class TargetPrice(NamedTuple):
    """A price of your own for a tranche of any basket, for the fit to meet or, with a `penalty`, to lean toward."""

    basket: Basket
    quote: TrancheQuote
    penalty: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioFit(ABC):
    objective: Objective = "entropy"  # chooses among the weights that fit
    penalty: float | None = None  # on each squared miss of upfront; left out, every quote is met exactly
    within_bid_ask: bool = True
    tolerance: float = 1e-5  # the largest miss of upfront that an exact fit may leave
    targets: Sequence[TargetPrice] = ()
    scenarios: int | None = None  # these two are otherwise raised until the quotes are met
    period_ends: Sequence[float] | None = None
    autocorrelation: float = 0.7
    seed: int = 0
    method: LossMethod = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)
    ladder: bool = False  # also report fits under rising penalties

    @property
    def index_quotes(self) -> Literal["every_date", "quotes", "none"]:
        """How the index's own quotes are met: see `ImpliedCopulaFit.index_fit`."""
        return "every_date"

    @abstractmethod
    def sets(self, quotes: Sequence[TrancheQuotes], correlation: float = 0.3) -> list[ScenarioSet]:
        """As `scenario_sets`, with whatever these settings fix."""

    @abstractmethod
    def prior(self, chosen: ScenarioSet, quotes: Sequence[TrancheQuotes]) -> WeightedScenarios:
        """That set's scenarios, with their starting weights."""

    def _fixed(self, sets: Sequence[ScenarioSet], law: FactorLaw | None) -> list[ScenarioSet]:
        fixed: dict[str, Any] = {"widening": 1.0, "from_tail": False} if law else {}
        if self.scenarios is not None:
            fixed["count"] = self.scenarios
        if self.period_ends is not None:
            fixed["period_ends"] = tuple(self.period_ends)
        return list(dict.fromkeys(replace(each, **fixed) for each in sets))

    def _shared(self, chosen: ScenarioSet, quotes: Sequence[TrancheQuotes]) -> dict[str, Any]:
        weights = tail_weights(quotes, chosen.count) if chosen.from_tail else np.full(chosen.count, 1.0 / chosen.count)
        ends = np.array(chosen.period_ends, dtype=np.float64)
        return {
            "weights": weights / weights.sum(),
            "period_ends": ends,
            "autocorrelation": self.autocorrelation,
            "seed": self.seed,
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class ImpliedCopulaFit(ScenarioFit):
    """`index_fit` "every_date" scales the hazards to the pool's expected loss, "quotes" fits the index's quotes as it
    does the tranches', and "none" leaves them free."""

    index_fit: Literal["every_date", "quotes", "none"] = "every_date"
    homogeneous: bool = False
    log_multiplier: FactorLaw | None = None
    hazard_grid: tuple[float, float] | None = None  # the paper's: the pool's lowest and highest mean hazard rate

    @property
    def index_quotes(self) -> Literal["every_date", "quotes", "none"]:
        return self.index_fit

    def sets(self, quotes: Sequence[TrancheQuotes], correlation: float = 0.3) -> list[ScenarioSet]:
        sets = [ScenarioSet(100, ())] if self.hazard_grid else scenario_sets(quotes, 512, correlation)
        return self._fixed(sets, self.log_multiplier)

    def prior(self, chosen: ScenarioSet, quotes: Sequence[TrancheQuotes]) -> HazardScenarios:
        law: FactorLaw | MultiplierGrid = self.log_multiplier or LOG_MULTIPLIER.widened(chosen.widening)
        if self.hazard_grid:
            pool, horizon = quotes[0].pool, float(quotes[0].layers.maturities.min())
            rate = max(float(pool.curves.cumulative_hazards_at(np.array([horizon]))[0] @ pool.weights) / horizon, 1e-6)
            law = MultiplierGrid(*(min(max(end / rate, 1e-12), 1e12) for end in self.hazard_grid))
        keeps: Kept = "pool" if self.index_fit == "every_date" else "nothing"
        return HazardScenarios(
            own=links.FIRST_EVENT, keeps=keeps, law=law, homogeneous=self.homogeneous, **self._shared(chosen, quotes)
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class WeightedMonteCarloFit(ScenarioFit):
    """Weights for a factor model's scenarios, under which every name keeps its default probabilities."""

    loadings: SectorLoadings | GivenLoadings
    own: OwnVariable = links.GAUSSIAN
    global_factor: FactorLaw | None = None
    other_factors: FactorLaw | None = None

    def sets(self, quotes: Sequence[TrancheQuotes], correlation: float = 0.3) -> list[ScenarioSet]:
        return self._fixed(scenario_sets(quotes, 1024, correlation), self.global_factor)

    def prior(self, chosen: ScenarioSet, quotes: Sequence[TrancheQuotes]) -> FactorScenarios:
        return FactorScenarios(
            own=self.own,
            keeps="names",
            loadings=self.loadings,
            global_law=self.global_factor or GLOBAL_FACTOR.widened(chosen.widening),
            other_law=self.other_factors or FactorLaw(min(chosen.widening, 1.0)),
            **self._shared(chosen, quotes),
        )
