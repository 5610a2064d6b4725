"""A factor model applied to one pool at some dates: what loss methods, simulations and the adjoint start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError
from pricing.interfaces.model import unsupported
from pricing.interfaces.recovery import Recovery
from pricing.loss.method import ConditionalDefaults
from pricing.models.conditional.factor_model import FactorModel, Focus, Scenarios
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
    linked: tuple[FloatArray, ...]  # the further thresholds that the recovery needs
    parts: IntArray | None = None  # see `Focus.parts`
    maturities: FloatArray | None = None  # the times that matter most; left out, all do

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
        lower = recovery.linked_probabilities(pool, probabilities)
        thresholds = factors.thresholds(pool, times, probabilities)
        linked = [factors.linked_thresholds(pool, times, each, thresholds) for each in lower]
        parts = None
        if maturities is not None and factors.integration == "sampled":
            parts = np.where(np.isin(times, maturities), 0, np.arange(times.size, 0, -1))
        return cls(factors, recovery, pool, times, probabilities, thresholds, tuple(linked), parts, maturities)

    def at(self, dates: IntArray | slice) -> "Conditioning":
        return Conditioning(
            self.factors,
            self.recovery,
            self.pool,
            self.times[dates],
            self.probabilities[dates],
            self.thresholds[dates],
            tuple(each[dates] for each in self.linked),
            None if self.parts is None else self.parts[dates],
            self.maturities,
        )

    def scenarios(self, focus: Focus) -> Scenarios:
        every = np.hstack([self.thresholds, *self.linked]) if self.linked else self.thresholds
        return self.factors.scenarios(self.pool, self.times, every, focus._replace(parts=self.parts))

    def chunks(self, scenarios: Scenarios) -> Iterator[Scenarios]:
        step = max(_MIN_SCENARIOS, _CELLS // len(self.pool.names) // 8 * 8)
        if len(scenarios) <= step:
            yield scenarios
        else:
            yield from (scenarios[first : first + step] for first in range(0, len(scenarios), step))

    def defaults(self, scenarios: Scenarios, recovered: bool = False) -> ConditionalDefaults:
        """Grouped by date and, within it, by replicate. Amounts are losses or, if `recovered`, recoveries."""
        probabilities = self.factors.conditional(self.pool, self.thresholds, scenarios)
        linked = [self.factors.conditional(self.pool, each, scenarios) for each in self.linked]
        law = self.recovery.conditional_law(self.pool, probabilities, linked, recovered)
        groups, count = scenarios.dates, self.times.size
        if scenarios.replicates is not None:
            replicates = self.factors.replicate_count
            groups, count = groups * replicates + scenarios.replicates, count * replicates
        return ConditionalDefaults(probabilities, scenarios.weights, groups, count, *law, scenarios.evenly_spaced)


def no_latents() -> PricingError:
    message = "A default_linked recovery needs a copula with a latent variable for each name; use factor_linked"
    return unsupported(message, "model.recovery")
