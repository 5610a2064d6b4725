"""A factor model applied to one pool at some dates: what loss methods, simulations and the adjoint start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.recovery import Recovery
from pricing.loss.method import ConditionalDefaults
from pricing.models.conditional.factor_model import FactorModel, Focus, Scenarios
from pricing.models.conditional.recovery import FactorRecovery
from pricing.pool import Pool

_CELLS = 2**18  # names x scenarios held at once, which keeps memory flat and the work in cache
_MIN_SCENARIOS = 64


@dataclass(frozen=True, eq=False)
class Conditioning:
    factors: FactorModel
    recovery: Recovery
    pool: Pool
    times: FloatArray
    probabilities: FloatArray  # (dates, names), of the curves
    thresholds: FloatArray
    marked_down: FloatArray | None  # the second set of thresholds that a factor-linked recovery needs
    parts: IntArray | None = None  # see `Focus.parts`

    @classmethod
    def of(
        cls,
        factors: FactorModel,
        recovery: Recovery,
        pool: Pool,
        times: FloatArray,
        probabilities: FloatArray | None = None,
        maturities: FloatArray | None = None,
    ) -> "Conditioning":
        """`probabilities` replace those of the pool's curves. Of the `times`, the `maturities` matter most."""
        factors = factors.reduced()
        if probabilities is None:
            probabilities = pool.curves.default_probabilities(times)
        marked_down = None
        if isinstance(recovery, FactorRecovery):
            marked_down = factors.thresholds(pool, times, recovery.marked_down(pool, probabilities))
        thresholds = factors.thresholds(pool, times, probabilities)
        parts = None
        if maturities is not None and factors.integration == "sampled":
            parts = np.where(np.isin(times, maturities), 0, np.arange(times.size, 0, -1))
        return cls(factors, recovery, pool, times, probabilities, thresholds, marked_down, parts)

    def at(self, dates: IntArray | slice) -> "Conditioning":
        return Conditioning(
            self.factors,
            self.recovery,
            self.pool,
            self.times[dates],
            self.probabilities[dates],
            self.thresholds[dates],
            None if self.marked_down is None else self.marked_down[dates],
            None if self.parts is None else self.parts[dates],
        )

    def scenarios(self, focus: Focus) -> Scenarios:
        both = self.thresholds if self.marked_down is None else np.hstack([self.thresholds, self.marked_down])
        return self.factors.scenarios(self.pool, self.times, both, Focus(focus.level, focus.defaults, self.parts))

    def chunks(self, scenarios: Scenarios) -> Iterator[Scenarios]:
        step = max(_MIN_SCENARIOS, _CELLS // len(self.pool.names) // 8 * 8)
        if len(scenarios) <= step:
            yield scenarios
        else:
            yield from (scenarios[first : first + step] for first in range(0, len(scenarios), step))

    def defaults(self, scenarios: Scenarios, recovered: bool = False) -> ConditionalDefaults:
        """Grouped by date and, within it, by replicate. Amounts are losses or, if `recovered`, recoveries."""
        probabilities = self.factors.conditional(self.pool, self.thresholds, scenarios)
        amounts = None
        if isinstance(self.recovery, FactorRecovery) and self.marked_down is not None:
            marked_down = self.factors.conditional(self.pool, self.marked_down, scenarios)
            rates = self.recovery.loss_rates(marked_down, probabilities)
            amounts = self.pool.weights[:, None] * (1.0 - rates if recovered else rates)
        groups, count = scenarios.dates, self.times.size
        if scenarios.replicates is not None:
            replicates = self.factors.replicate_count
            groups, count = groups * replicates + scenarios.replicates, count * replicates
        return ConditionalDefaults(probabilities, scenarios.weights, groups, count, amounts)
