"""What a model recovers on default."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice
from pricing.loss.method import Severities
from pricing.pool import Pool

# (the place of each default's name, a stream) -> the rate that each default recovers
RateDrawer = Callable[[IntArray, np.random.Generator], FloatArray]


class LinkedDefaults(Protocol):
    """Simulated defaults, seen at one date. Arrays have one entry a default."""

    @property
    def names(self) -> IntArray: ...

    def chances(self) -> list[FloatArray]:
        """Given the path's factors: the name's own default probability, and then each linked one."""

    def passed(self) -> IntArray:
        """How many of its linked thresholds the name's latent variable lies below."""


class Recovery(ABC):
    """What each name loses or recovers when it defaults."""

    is_fixed: ClassVar[bool] = False
    is_per_default: ClassVar[bool] = True  # each default has a loss of its own, whatever the date of observation
    needs_latents: ClassVar[bool] = False  # it reads how far a name's latent variable lies below its threshold
    # Of the names' recoveries, for a derivative. Not round, or unequal losses might find a common unit on one side.
    bump: ClassVar[float] = 1.013e-4

    @abstractmethod
    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        """Of losses or, if `recovered`, of the recovered amounts that write down the top."""

    @property
    def sets_own_mean(self) -> bool:
        """Whether it overrides the recovery of some name's curve."""
        return False

    def notices(self, pool: Pool) -> tuple[Notice, ...]:
        return ()

    def without_own_noise(self) -> "Recovery":
        """With anything that is independent of the market replaced by each name's expected recovery."""
        return self

    def drawer(self, pool: Pool) -> RateDrawer:
        """For simulations. A recovery that is not per default gives its rates by `linked_rates` instead."""
        return lambda names, stream: pool.recoveries[names]

    # A recovery that is not per default follows the factors, through further thresholds of each name.

    def linked_probabilities(self, pool: Pool, probabilities: FloatArray) -> list[FloatArray]:
        """Those whose thresholds it needs, each shaped as the names' own default `probabilities`."""
        return []

    def conditional_law(
        self, pool: Pool, own: FloatArray, linked: Sequence[FloatArray], recovered: bool
    ) -> tuple[FloatArray | None, FloatArray | None]:
        """The `amounts` and `chances` of `ConditionalDefaults`, from (names, scenarios) conditional probabilities."""
        return None, None

    def linked_rates(self, pool: Pool, defaults: LinkedDefaults) -> FloatArray:
        """The rate that each default has recovered, as of one date."""
        return pool.recoveries[defaults.names]


@dataclass(frozen=True)
class FixedRecovery(Recovery):
    """Each name recovers the rate that its curve was built with."""

    is_fixed = True

    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        return Severities.fixed(pool.weights * pool.recoveries if recovered else pool.losses)
