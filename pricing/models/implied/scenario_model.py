"""What both implied models are: weighted scenarios, each of which shifts the names' links period by period.

A name that is alive when a period opens defaults by a date within it with probability link(threshold - shift). So
default probabilities rise with time in every scenario, and any weights give a model that is free of arbitrage.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.recovery import Recovery
from pricing.models.conditional.factor_model import Draws, FactorModel, Focus, Scenarios
from pricing.models.copulas.link import FAR, SCALE
from pricing.models.implied.links import OwnVariable
from pricing.models.implied.summary import Drift, ScenarioSummary, worst_drift
from pricing.models.implied.thresholds import advance, padded, solve_thresholds
from pricing.pool import Pool, per_pool

Kept = Literal["names", "pool", "nothing"]  # every name's default probability, or only the pool's expected loss
_MAX_FACTOR_CELLS, _MAX_NAME_CELLS = 5_000_000, 40_000_000  # they keep a fit's arrays to about a gigabyte
_WEIGHTLESS = 1e-18
_SOLVER_ERROR = 2e-8  # of a tranche's expected loss, from where the thresholds' search stops
_LEVERAGE = 50.0  # from an error in every name's probability to one in a thin junior tranche
_FIT_NOISE = Notice(
    "fit_noise_left_out",
    "The errors are those of pricing on the fitted scenarios. They leave out the noise of sampling those scenarios, "
    "which moves any trade that was not quoted. To see its size, calibrate again with another `seed`.",
)


@dataclass(frozen=True, eq=False)
class Shifts:
    """Names that share a row, as those of a sector do, share their shifts. Low is bad."""

    values: FloatArray  # (periods, rows, scenarios), padded
    row_of: IntArray


@dataclass(eq=False)
class _Solution:
    times: FloatArray
    probabilities: FloatArray
    thresholds: FloatArray
    summed: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class WeightedScenarios(FactorModel):
    """Thresholds are (dates, names, periods): the closing ones of past periods, the date's own, then -FAR."""

    weights: FloatArray  # they sum to one; the worst scenarios of the first period come first
    period_ends: FloatArray  # years, rising; the last period has no end, so a static model has none
    own: OwnVariable
    keeps: Kept

    @abstractmethod
    def _shifts(self, pool: Pool) -> tuple[FloatArray, IntArray]:
        """The fields of `Shifts`, unpadded."""

    @abstractmethod
    def _offsets(self, pool: Pool, opening: FloatArray, probabilities: FloatArray) -> FloatArray:
        """Thresholds within one period, before any is moved to keep something. `opening` has one entry a name."""

    @abstractmethod
    def factor_values(self) -> dict[str, FloatArray]:
        """(periods, scenarios) for each factor, by its label."""

    @property
    @abstractmethod
    def positions(self) -> FloatArray:
        """The monotone coordinate of the scenarios, along which weights can be smooth."""

    @property
    def integration(self) -> Literal["finite"]:
        return "finite"

    @property
    def static(self) -> bool:  # type: ignore[override]
        return self.keeps == "names" and not self.period_ends.size

    @property
    def table_error(self) -> float:
        return _SOLVER_ERROR + _LEVERAGE * self.own.link.error

    @property
    def effective_scenarios(self) -> float:
        """As many equally weighted scenarios would have the same sum of squared weights."""
        return float(1.0 / (self.weights @ self.weights))

    @property
    def factor_count(self) -> int:
        return 1

    def groups(self, pool: Pool) -> tuple[IntArray, FloatArray]:
        """Each name's group, numbered from 0, and its share of it. A group keeps its mean default probability."""
        return np.arange(len(pool.names)), np.ones(len(pool.names))

    @per_pool
    def shifts(self, pool: Pool) -> Shifts:
        values, row_of = self._shifts(pool)
        return Shifts(padded(values), row_of)

    def check(self, pool: Pool, recovery: Recovery) -> tuple[Notice, ...]:
        periods = self.period_ends.size + 1
        for what, count, most in (
            ("factors", self.factor_count, _MAX_FACTOR_CELLS),
            ("names", len(pool.names), _MAX_NAME_CELLS),
        ):
            if self.weights.size * periods * count > most:
                sizes = f"{self.weights.size:,} scenarios x {periods} periods x {count:,} {what}"
                raise PricingError(
                    "limit_exceeded", f"{sizes} is over {most:,}; use fewer scenarios or periods", "model"
                )
        return (_FIT_NOISE,) if periods * self.factor_count > 1 else ()  # one variable alone takes an even grid

    def report(self, pool: Pool, maturities: FloatArray) -> ScenarioSummary:
        drift = self.worst_drift(pool, maturities) if maturities.size else None
        return ScenarioSummary(self.weights.size, self.effective_scenarios, drift)

    def worst_drift(self, pool: Pool, times: FloatArray) -> Drift | None:
        return worst_drift(pool, times, partial(self.summed_probabilities, pool, times))

    def kinks(self, last: float) -> FloatArray:
        return self.period_ends

    def slope_times(self, times: FloatArray) -> FloatArray:
        return np.union1d(times, self.period_ends[self.period_ends < times[-1]])

    def thresholds(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        return self._solution(pool, times, probabilities).thresholds

    def _solution(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> _Solution:
        """A pool's last one is kept, since one pricing asks for it up to three times."""
        last = self._solutions.get(pool)
        if not (last and np.array_equal(last.times, times) and np.array_equal(last.probabilities, probabilities)):
            thresholds = self._solve(pool, times, probabilities)
            last = self._solutions[pool] = _Solution(times.copy(), probabilities.copy(), thresholds)
        return last

    def _solve(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        shifts, tables, weights = self.shifts(pool), self.own.tables, padded(self.weights)
        periods, names = self.period_ends.searchsorted(times), len(pool.names)
        last = int(periods.max())
        group_of, shares = self.groups(pool)
        groups = (group_of.argsort(kind="stable"), np.append(0, np.bincount(group_of).cumsum()), shares)
        at_ends = self._at_ends(pool, times, probabilities, last)
        result = np.full((times.size, names, self.period_ends.size + 1), -FAR)
        opening, defaulted = np.zeros(names), np.zeros((names, weights.size))
        for period in range(last + 1):
            inside = periods == period
            wanted = np.vstack([probabilities[inside], at_ends[period : period + 1]])
            found, where = self._offsets(pool, opening, wanted), (shifts.values[period], shifts.row_of)
            if self.keeps != "nothing":
                found = solve_thresholds(*tables, *where, (1.0 - defaulted) * weights, wanted - opening, found, groups)
            result[inside, :, period] = found[: inside.sum()]
            if period < last:
                result[periods > period, :, period], opening = found[-1], at_ends[period]
                advance(*tables, found[-1], *where, defaulted, defaulted, np.empty(defaulted.shape))
        return result

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        """The only factor is the scenario's number."""
        numbers = (self.weights > _WEIGHTLESS).nonzero()[0]
        repeated = np.tile(numbers, times.size)
        dates = np.repeat(np.arange(times.size), numbers.size)
        return Scenarios(dates, self.weights[repeated], repeated[None].astype(np.float64))

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        shifts, numbers = self.shifts(pool), scenarios.factors[0].astype(np.int64)
        first = int(scenarios.dates[0])
        used, dates, ones = (
            thresholds[first : scenarios.dates[-1] + 1],
            scenarios.dates - first,
            np.ones(shifts.row_of.size),
        )

        def within(period: int) -> FloatArray:
            own, values = np.ascontiguousarray(used[..., period]), shifts.values[period].take(numbers, axis=1)
            return self.own.link.probabilities(own, dates, ones, values, None, shifts.row_of)

        result = within(0)
        for period in range(1, used.shape[2]):
            if used[..., period].max() > -FAR:
                result += (1.0 - result) * within(period)
        return result

    def default_probabilities(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        return probabilities if self.keeps == "names" else self.summed_probabilities(pool, times, probabilities)

    def summed_probabilities(self, pool: Pool, times: FloatArray, probabilities: FloatArray) -> FloatArray:
        """Each name's default probability, as the weighted sum over scenarios that pricing meets."""
        solution = self._solution(pool, times, probabilities)
        if solution.summed is None:
            scenarios = self.scenarios(pool, times[:1], solution.thresholds, Focus())
            solution.summed = np.array(
                [self.conditional(pool, row[None], scenarios) @ scenarios.weights for row in solution.thresholds]
            )
        return solution.summed

    def gaussian_correlation(self, pool: Pool, horizon: float) -> float:
        """The Gaussian copula's that gives two average names the same probability of defaulting together."""
        times = np.array([horizon])
        thresholds = self.thresholds(pool, times, pool.curves.default_probabilities(times))
        scenarios = self.scenarios(pool, times, thresholds, Focus())
        average = pool.weights @ self.conditional(pool, thresholds, scenarios)
        single, joint = scenarios.weights @ average, scenarios.weights @ average**2

        def miss(correlation: float) -> float:
            return float(single - 2.0 * owens_t(ndtri(single), np.sqrt((1 - correlation) / (1 + correlation))) - joint)

        return 0.0 if not miss(0.0) < 0.0 else 1.0 if miss(1.0) <= 0.0 else float(brentq(miss, 0.0, 1.0, xtol=1e-12))

    def dimensions(self, pool: Pool) -> int:
        return 1

    def drawer(
        self, pool: Pool, times: FloatArray, thresholds: FloatArray
    ) -> Callable[[FloatArray, np.random.Generator], Draws]:
        """A latent is the number of the period of default plus a fraction, so one table serves all scenarios."""
        shifts, periods, ladder = self.shifts(pool), self.period_ends.searchsorted(times), self.weights.cumsum()
        barriers = periods[:, None] + _fraction(thresholds[np.arange(times.size), :, periods])
        barriers = np.maximum.accumulate(barriers, axis=0)[None]

        def draw(normals: FloatArray, stream: np.random.Generator) -> Draws:
            numbers = np.minimum(ladder.searchsorted(ndtr(normals[:, 0])), ladder.size - 1)
            count, latents = numbers.size, np.empty(0)
            for period in range(periods[-1], -1, -1):
                moved = self.own.draw(stream, (count, len(pool.names)))
                moved += shifts.values[period].T[numbers][:, shifts.row_of]
                here = period + _fraction(moved)
                latents = here if not latents.size else np.where(moved < thresholds[-1, :, period], here, latents)

            def conditional(thresholds: FloatArray, date: int) -> FloatArray:
                chosen = Scenarios(np.full(count, date), np.ones(count), 1.0 * numbers[None])
                return self.conditional(pool, thresholds, chosen)

            return Draws(latents, barriers, np.zeros(count, np.int64), conditional)

        return draw

    def _at_ends(self, pool: Pool, times: FloatArray, probabilities: FloatArray, count: int) -> FloatArray:
        """At the ends of the first periods: the curves', scaled as `probabilities` scale them at the next date."""
        ends = self.period_ends[:count]
        after = times.searchsorted(ends)
        at_ends, later = (pool.curves.default_probabilities(each) for each in (ends, times[after]))
        return at_ends * np.divide(probabilities[after], later, out=np.ones(later.shape), where=later > 0)

    @cached_property
    def _solutions(self) -> "WeakKeyDictionary[Pool, _Solution]":
        return WeakKeyDictionary()


def _fraction(values: FloatArray) -> FloatArray:
    """A rising map of the real line to 0 to 1."""
    return np.asarray(0.5 + 0.5 * values / (SCALE + np.abs(values)))
