"""What a loss method takes and gives. Any method serves any model whose names default independently in a scenario."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import NoAdjointError

_CELLS = 2**19  # names x scenarios held at once


@dataclass(frozen=True, eq=False)
class Severities:
    """What each name adds to the pool's total when it defaults, as a fraction of the pool's notional."""

    means: FloatArray  # (names,)
    largest: FloatArray  # (names,)
    outcomes: FloatArray | None = None  # (names, points), if the amount is random
    chances: FloatArray | None = None  # (names, points)
    by_scenario: bool = False  # each scenario brings its own amounts or, if there are `outcomes`, their chances
    continuous: bool = False  # every name's `outcomes` are the nodes of a rule for a continuous law
    # If any name's are: from rising edges to (3, names, edges) E[amount^k; amount <= edge], for k from 0 to 2.
    partial_moments: Callable[[FloatArray], FloatArray] | None = None

    @classmethod
    def fixed(cls, amounts: FloatArray) -> "Severities":
        return cls(amounts, amounts)

    @property
    def is_fixed(self) -> bool:
        return self.outcomes is None and not self.by_scenario

    @property
    def mean_squares(self) -> FloatArray:
        if self.outcomes is None or self.chances is None:
            return self.means**2
        return np.asarray((self.chances * self.outcomes**2).sum(axis=1))


@dataclass(frozen=True, eq=False)
class ConditionalDefaults:
    """Weighted scenarios, summed by group: a group is usually one date."""

    probabilities: FloatArray  # (names, scenarios), C order
    weights: FloatArray  # (scenarios,)
    groups: IntArray  # (scenarios,), rising
    group_count: int
    amounts: FloatArray | None = None  # (names, scenarios), if each scenario has its own
    chances: FloatArray | None = None  # (points, names, scenarios) of defaulting with each outcome, likewise
    evenly_spaced: bool = False  # a group's scenarios are equal steps along one factor, and all of them are here

    @property
    def outcome_chances(self) -> FloatArray:
        """`chances`, or else the `probabilities` as those of a single outcome."""
        return self.probabilities[None] if self.chances is None else self.chances

    def totals(self, severities: Severities) -> FloatArray:
        """The mean total in each scenario."""
        if severities.by_scenario:
            return np.asarray(self.moments(severities)[0].sum(axis=0))
        return severities.means @ self.probabilities

    def moments(self, severities: Severities) -> tuple[FloatArray, FloatArray]:
        """(names, scenarios): the mean of what each name adds, and of its square."""
        if self.chances is not None and severities.outcomes is not None:
            outcomes = severities.outcomes.T[:, :, None]
            return (outcomes * self.chances).sum(axis=0), (outcomes**2 * self.chances).sum(axis=0)
        if self.amounts is not None:
            return self.amounts * self.probabilities, self.amounts**2 * self.probabilities
        return severities.means[:, None] * self.probabilities, severities.mean_squares[:, None] * self.probabilities


@dataclass(frozen=True, eq=False)
class NameShifts:
    """Small changes of each name's law: the fields of `ConditionalDefaults`, with shifts as a first axis."""

    probabilities: FloatArray
    amounts: FloatArray | None = None
    chances: FloatArray | None = None

    def moments(self, severities: Severities, defaults: ConditionalDefaults) -> tuple[FloatArray, FloatArray]:
        """(shifts, names, scenarios): the changes in `ConditionalDefaults.moments`."""
        if self.chances is not None and severities.outcomes is not None:
            outcomes = severities.outcomes.T[:, :, None]
            return (outcomes * self.chances).sum(axis=1), (outcomes**2 * self.chances).sum(axis=1)
        if self.amounts is not None and (amounts := defaults.amounts) is not None:
            growth = defaults.probabilities * self.amounts
            return amounts * self.probabilities + growth, amounts * (amounts * self.probabilities + 2.0 * growth)
        return severities.means[:, None] * self.probabilities, severities.mean_squares[:, None] * self.probabilities


@dataclass(frozen=True)
class PutPricer:
    """`puts(defaults, strikes)` is (groups, strikes): the weighted sum of E[(strike - total)+], for rising strikes.

    Puts are used because a scenario whose losses surely pass every strike adds nothing, and can be left out.
    """

    puts: Callable[[ConditionalDefaults, FloatArray], FloatArray]
    on_grid: bool = False  # amounts were rounded to a grid, whose error a higher level reduces
    # Builds the distribution once, for a search over strikes. Left out, `puts` is called for each strike.
    put_curve: Callable[[ConditionalDefaults], Callable[[FloatArray], FloatArray]] | None = None

    def for_any_strike(self, defaults: ConditionalDefaults) -> Callable[[FloatArray], FloatArray]:
        return self.put_curve(defaults) if self.put_curve else partial(self.puts, defaults)


class LossMethod(ABC):
    """How the losses of independent names are summed. Without `slopes` of its own, its risk is found by bumping."""

    name: ClassVar[str]
    approximate: ClassVar[bool]  # it replaces the conditional distribution by another
    keeps_mean: ClassVar[bool] = True  # if not, a senior tranche cannot be had from the pool's known expected loss
    gives_jumps: ClassVar[bool] = False  # its `slopes` also give each name's jump to default

    @abstractmethod
    def prepare(
        self, severities: Severities, highest_strike: float, level: int = 0, positive: bool = False
    ) -> PutPricer:
        """Each `level` halves the grid, if one is needed. `positive` keeps every probability at or above zero."""

    def slopes(
        self,
        severities: Severities,
        level: int,
        defaults: ConditionalDefaults,
        shifts: NameShifts,
        jumps: FloatArray,
        strikes: FloatArray,
    ) -> FloatArray:
        """(shifts + 1, groups, strikes, names): the change in E[min(total, strike)] when one name takes each shift.

        The last is for when it surely adds its amount in `jumps`, and is read only if the method `gives_jumps`.
        """
        raise NoAdjointError(f"the {self.name} method has no slopes of its own")

    def puts_by_kind(
        self, pricer: PutPricer, severities: Severities, kinds: IntArray, probabilities: FloatArray, strikes: FloatArray
    ) -> FloatArray:
        """(scenarios, strikes), from (kinds, scenarios) default probabilities that all names of one kind share."""
        scenarios = probabilities.shape[1]
        puts, step = np.empty((scenarios, strikes.size)), min(512, max(8, _CELLS // kinds.size // 8 * 8))
        for first in range(0, scenarios, step):
            chunk = np.ascontiguousarray(probabilities[kinds, first : first + step])
            count = chunk.shape[1]
            defaults = ConditionalDefaults(chunk, np.ones(count), np.arange(count), count)
            puts[first : first + step] = pricer.puts(defaults, strikes)
        return puts
