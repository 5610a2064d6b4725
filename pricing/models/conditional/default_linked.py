"""The recovery of Krekel, "Pricing distressed CDOs with base correlation and stochastic recovery"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.recovery import LinkedDefaults, Recovery
from pricing.loss.method import Severities
from pricing.models.conditional.recovery import mean_notices
from pricing.models.conditional.recovery_laws import Discrete
from pricing.pool import Pool, per_pool

_LOWEST = 0.1
_USUAL_CHANCES = np.array([0.35, 0.3, 0.35])


@dataclass(frozen=True)
class DefaultLinkedRecovery(Recovery):
    """The further a name's latent variable lies below its threshold, the lower its recovery.

    Without a `law`, a name of recovery R gets 2R - 10%, R and 10%, with probabilities of 35, 30 and 35%.
    """

    law: Discrete | None = None

    is_per_default = False
    needs_latents = True
    bump = 5.013e-3  # wide enough to span the kinks that its few amounts put in a price

    def __post_init__(self) -> None:
        if (law := self.law) is None:
            return
        inside = all(0.0 <= each <= 1.0 for each in (*law.values, *law.probabilities))
        if not (inside and len(law.values) == len(law.probabilities) and abs(sum(law.probabilities) - 1.0) < 1e-9):
            message = "The law needs rates from 0 to 1, and a probability for each, summing to 1"
            raise PricingError("bad_recovery", message, "model.recovery")

    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        rates, chances = self._laws(pool)
        outcomes = pool.weights[:, None] * (rates if recovered else 1.0 - rates)
        every = np.broadcast_to(chances, outcomes.shape)
        return Severities(outcomes @ chances, outcomes.max(axis=1), outcomes, every, by_scenario=True)

    @property
    def sets_own_mean(self) -> bool:
        return self.law is not None

    def notices(self, pool: Pool) -> tuple[Notice, ...]:
        rates, chances = self._laws(pool)
        if self.law is not None:
            return mean_notices(pool, rates @ chances)
        if not (narrowed := np.flatnonzero((np.abs(rates[:, -1] - _LOWEST) > 1e-12) & ~pool.is_fixed)).size:
            return ()
        message = (
            f"The usual default_linked law needs a recovery from 0.1 to 0.55, so it was narrowed around that of "
            f"{listed([pool.names[place] for place in narrowed.tolist()])}. Expected losses are kept."
        )
        return (Notice("recovery_law_narrowed", message),)

    def linked_probabilities(self, pool: Pool, probabilities: FloatArray) -> list[FloatArray]:
        """Of defaulting with less than the highest rate, with less than the second, and so on."""
        return [share * probabilities for share in self._laws(pool)[1][:0:-1].cumsum()[::-1].tolist()]

    def conditional_law(
        self, pool: Pool, own: FloatArray, linked: Sequence[FloatArray], recovered: bool
    ) -> tuple[None, FloatArray]:
        chances = np.array([own, *linked])
        for outcome, lower in enumerate(linked):
            chances[outcome] -= lower
        return None, chances

    def linked_rates(self, pool: Pool, defaults: LinkedDefaults) -> FloatArray:
        return self._laws(pool)[0][defaults.names, defaults.passed()]

    @per_pool
    def _laws(self, pool: Pool) -> tuple[FloatArray, FloatArray]:
        """(names, outcomes) rates, from the highest; and their probabilities, which all names share."""
        if self.law is None:
            spreads = np.clip(pool.recoveries - _LOWEST, 0.0, 1.0 - pool.recoveries) * ~pool.is_fixed
            return pool.recoveries[:, None] + spreads[:, None] * np.array([1.0, 0.0, -1.0]), _USUAL_CHANCES
        rates, chances = self.law.nodes()
        order = np.array([at for at in np.argsort(-rates, kind="stable").tolist() if chances[at] > 0])
        return np.where(pool.is_fixed[:, None], pool.recoveries[:, None], rates[order]), chances[order]
