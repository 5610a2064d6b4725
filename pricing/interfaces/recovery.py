"""What a model recovers on default."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pricing.errors import Notice
from pricing.loss.method import Severities
from pricing.pool import Pool


class Recovery(ABC):
    """What each name loses or recovers when it defaults."""

    is_fixed: ClassVar[bool] = False
    is_per_default: ClassVar[bool] = True  # each default has a loss of its own, whatever the date of observation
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


@dataclass(frozen=True)
class FixedRecovery(Recovery):
    """Each name recovers the rate that its curve was built with."""

    is_fixed = True

    def severities(self, pool: Pool, recovered: bool = False) -> Severities:
        return Severities.fixed(pool.weights * pool.recoveries if recovered else pool.losses)
