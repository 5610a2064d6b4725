"""What is recovered on default: a random rate, or one that falls with the market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.recovery import FixedRecovery, LinkedDefaults, RateDrawer, Recovery
from pricing.loss.method import Severities
from pricing.models.conditional.recovery_laws import Discrete, RecoveryLaw, ResolvedLaw
from pricing.pool import Pool


@dataclass(frozen=True, eq=False)
class RandomRecovery(Recovery):
    """A law for each name, independent of all defaults and of the other names' recoveries."""

    law: RecoveryLaw
    by_name: Mapping[str, RecoveryLaw] = field(default_factory=dict)

    def laws(self, pool: Pool) -> list[ResolvedLaw]:
        laws = []
        for name, recovery, fixed in zip(pool.names, pool.recoveries.tolist(), pool.is_fixed, strict=True):
            try:
                law = Discrete((recovery,), (1.0,)) if fixed else self.by_name.get(name, self.law)
                laws.append(law.resolve(recovery))
            except PricingError as error:
                raise error.at("model.recovery", name) from None
        return laws

    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        places: dict[ResolvedLaw, list[int]] = {}
        for name, law in enumerate(self.laws(pool)):
            places.setdefault(law, []).append(name)
        groups = [(law if recovered else law.complement(), np.array(names)) for law, names in places.items()]
        rates, chances = np.zeros((2, len(pool.names), max(law.nodes()[0].size for law, _ in groups)))
        highest = np.empty(len(pool.names))
        for law, names in groups:
            values, weights = law.nodes()
            rates[names], highest[names] = values[0], law.high
            rates[names, : values.size], chances[names, : values.size] = values, weights

        def partial_moments(edges: FloatArray) -> FloatArray:
            moments = np.empty((3, len(pool.names), edges.size))
            for law, names in groups:
                sizes, which = np.unique(pool.weights[names], return_inverse=True)
                found = law.partial_moments(edges / sizes[:, None]) * sizes[:, None] ** np.arange(3.0)[:, None, None]
                moments[:, names] = found[:, which]
            return moments

        outcomes, continuous = pool.weights[:, None] * rates, [law.is_continuous for law, _ in groups]
        means, moments = (outcomes * chances).sum(axis=1), partial_moments if any(continuous) else None
        return Severities(means, pool.weights * highest, outcomes, chances, False, all(continuous), moments)

    def drawer(self, pool: Pool) -> RateDrawer:
        laws = self.laws(pool)
        numbers = {law: number for number, law in enumerate(dict.fromkeys(laws))}
        law_of = np.array([numbers[law] for law in laws])

        def draw(names: IntArray, stream: np.random.Generator) -> FloatArray:
            kinds, rates = law_of[names], np.empty(names.size)
            counts = np.bincount(kinds, minlength=len(numbers)).tolist()
            drawn = [law.draw(stream, count) for law, count in zip(numbers, counts, strict=True) if count]
            rates[np.argsort(kinds, kind="stable")] = np.concatenate([np.empty(0), *drawn])
            return rates

        return draw

    def notices(self, pool: Pool) -> tuple[Notice, ...]:
        return mean_notices(pool, np.array([law.mean for law in self.laws(pool)]))

    @property
    def sets_own_mean(self) -> bool:
        return any(law.has_own_mean for law in (self.law, *self.by_name.values()))

    def without_own_noise(self) -> Recovery:
        return FixedRecovery()


@dataclass(frozen=True)
class FactorRecovery(Recovery):
    """Recovery falls toward `floor` as the market worsens, keeping each name's expected loss at every date.

    After Amraoui and Hitier: a name's loss in a scenario is (1 - floor) times the ratio of two conditional
    probabilities, that of a name with the same expected loss at the floor's recovery over its own. With a floor of 0
    the whole pool can be lost.
    """

    floor: float = 0.0

    is_per_default = False
    bump = 5e-3  # its price has no kinks, but its quadrature ripples over smaller steps

    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        most = np.where(pool.is_fixed, pool.recoveries, 1.0) if recovered else 1.0 - self._floors(pool)
        largest = pool.weights * most
        return Severities(FixedRecovery().severities(pool, recovered).means, largest, by_scenario=True)

    def linked_probabilities(self, pool: Pool, probabilities: FloatArray) -> list[FloatArray]:
        return [self.marked_down(pool, probabilities)]

    def marked_down(self, pool: Pool, probabilities: FloatArray) -> FloatArray:
        """The default probabilities that give the same expected losses at the floor's recovery."""
        floors = self._floors(pool)
        lowest = int((pool.recoveries - floors).argmin())
        if pool.recoveries[lowest] < floors[lowest]:
            message = (
                f"The floor {self.floor} is above the recovery {pool.recoveries[lowest]} of {pool.names[lowest]}; "
                "choose a floor between 0 and the pool's lowest recovery"
            )
            raise PricingError("bad_recovery", message, "model.recovery.floor")
        return probabilities * np.where(pool.is_fixed, 1.0, (1.0 - pool.recoveries) / (1.0 - self.floor))

    def conditional_law(
        self, pool: Pool, own: FloatArray, linked: Sequence[FloatArray], recovered: bool
    ) -> tuple[FloatArray, None]:
        rates = self.loss_rates(linked[0], own)
        if pool.fixed_recoveries:
            rates[pool.is_fixed] = 1.0 - pool.recoveries[pool.is_fixed, None]
        return pool.weights[:, None] * (1.0 - rates if recovered else rates), None

    def linked_rates(self, pool: Pool, defaults: LinkedDefaults) -> FloatArray:
        own, marked_down = defaults.chances()
        names = defaults.names
        return np.where(pool.is_fixed[names], pool.recoveries[names], 1.0 - self.loss_rates(marked_down, own))

    def _floors(self, pool: Pool) -> FloatArray:
        return np.where(pool.is_fixed, pool.recoveries, self.floor)

    def loss_rates(self, marked_down: FloatArray, own: FloatArray) -> FloatArray:
        """One less the recovery, from the two conditional probabilities."""
        rates = np.asarray(marked_down / np.maximum(own, 1e-300))
        np.minimum(rates, 1.0, out=rates)
        return (1.0 - self.floor) * rates if self.floor else rates


def mean_notices(pool: Pool, means: FloatArray) -> tuple[Notice, ...]:
    """If the `means` of the names' recovery laws are not the recoveries of their curves."""
    gaps = means - pool.recoveries
    if (np.abs(gaps) < 1e-9).all():
        return ()
    worst = int(np.abs(gaps).argmax())
    message = (
        f"The recovery law's mean differs from the curve's recovery for {np.sum(np.abs(gaps) >= 1e-9)} names, most "
        f"for {pool.names[worst]} ({gaps[worst]:+.4f}). Default probabilities are kept, so expected losses change."
    )
    return (Notice("recovery_mean_differs", message),)
