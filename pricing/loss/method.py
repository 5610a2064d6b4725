"""What a loss method takes and gives. Any method serves any model whose names default independently in a scenario."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from pricing.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Severities:
    """What each name adds to the pool's total when it defaults, as a fraction of the pool's notional."""

    means: FloatArray  # (names,)
    largest: FloatArray  # (names,)
    outcomes: FloatArray | None = None  # (names, points), if the amount is random
    chances: FloatArray | None = None  # (names, points)
    by_scenario: bool = False  # the amounts come with each scenario instead

    @classmethod
    def fixed(cls, amounts: FloatArray) -> "Severities":
        return cls(amounts, amounts)

    @property
    def is_fixed(self) -> bool:
        return self.outcomes is None and not self.by_scenario


@dataclass(frozen=True, eq=False)
class ConditionalDefaults:
    """Weighted scenarios, summed by group: a group is usually one date."""

    probabilities: FloatArray  # (names, scenarios), C order
    weights: FloatArray  # (scenarios,)
    groups: IntArray  # (scenarios,), rising
    group_count: int
    amounts: FloatArray | None = None  # (names, scenarios), if the severities are by scenario


@dataclass(frozen=True)
class PutPricer:
    """`puts(defaults, strikes)` is (groups, strikes): the weighted sum of E[(strike - total)+], for rising strikes.

    Puts are used because a scenario whose losses surely pass every strike adds nothing, and can be left out.
    """

    puts: Callable[[ConditionalDefaults, FloatArray], FloatArray]
    on_grid: bool = False  # amounts were rounded to a grid, whose error a higher level reduces


class LossMethod(ABC):
    name: ClassVar[str]
    approximate: ClassVar[bool]  # it replaces the conditional distribution by another
    keeps_mean: ClassVar[bool] = True  # if not, a senior tranche cannot be had from the pool's known expected loss

    @abstractmethod
    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        """Each `level` halves the grid, if one is needed. `positive` keeps every probability at or above zero."""
