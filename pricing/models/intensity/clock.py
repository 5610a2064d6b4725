"""What the intensity models share. A name's cumulative hazard is its own part, plus slopes on a common clock.

Thresholds are (dates, names, 1 + periods): the own part, then the slope on the clock's rise in each period up to the
date. A scenario's factors are those rises. Where slopes are constant in time, there is one period.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.dates.day_count import date_after
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.conditional.factor_model import Draws, FactorModel, Focus, Scenarios
from pricing.models.intensity.quadrature import clock_scenarios
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.numerics.compilation import kernel
from pricing.pool import Pool

MOST_HAZARD = 36.0  # cumulative: a survival probability that is only rounding
_NUDGE = 1e-6  # relative, for a derivative


class ClockPaths(NamedTuple):
    """Each is (paths, times)."""

    clock: FloatArray
    speed: FloatArray | None = None  # if the clock has a memory


@dataclass(frozen=True, eq=False)
class ClockFactors(FactorModel):
    today: date | None = field(default=None, kw_only=True)  # so that an error can give a date

    static = False
    has_latents = True
    has_memory: ClassVar[bool] = False  # the clock's past says something of its future, so that spreads move

    @abstractmethod
    def exponent(self, years: FloatArray, s: ComplexArray) -> ComplexArray:
        """Minus the log of E[exp(-s x clock)] after so many `years`, for s with no negative real part."""

    @abstractmethod
    def simulate(self, grid: FloatArray, normals: FloatArray, stream: np.random.Generator) -> ClockPaths:
        """On a `grid` that rises from 0, with (paths, dimensions) `normals`."""

    @abstractmethod
    def require_curves(self, pool: Pool, years: float) -> None:
        """Raise unless it can keep every name's curve that far."""

    @property
    def period_ends(self) -> FloatArray:
        """Of all but the last period."""
        return np.empty(0)

    @property
    def table_error(self) -> float:
        return 1e-9

    def for_curves(self, pool: Pool, years: float) -> "ClockFactors":
        """The version that is exact on these curves, if its own quadrature is not."""
        return self

    def averaged(self) -> "ClockFactors":
        """On the scenarios of this version, with the slopes of the one that has a quadrature."""
        return self

    def outlook(self, thresholds: FloatArray, times: FloatArray, date: int, speed: FloatArray | None) -> FloatArray:
        """(1 or paths, names): a living name's chance, at that date, of defaulting by the last."""
        hazards = self.mean_hazards(times[[date, -1]], thresholds[[date, -1]])
        return np.asarray(-np.expm1(-np.diff(hazards, axis=0)))

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        return replace(self, today=market.valuation_date)

    def when(self, years: float) -> str:
        return f"year {years:.3g}" if self.today is None else str(date_after(self.today, years))

    def period_years(self, times: FloatArray) -> FloatArray:
        """(dates, periods): how much of each has passed."""
        return np.asarray(np.diff(np.minimum(times[:, None], np.append(self.period_ends, np.inf)), prepend=0.0))

    def common_hazards(self, years: FloatArray, slopes: FloatArray) -> FloatArray:
        """The `exponent` at real `slopes`: the cumulative hazard that the clock gives a name."""
        return np.asarray(self.exponent(years, cast(ComplexArray, slopes)).real)

    def mean_hazards(self, times: FloatArray, thresholds: FloatArray) -> FloatArray:
        """(dates, names): minus the log of each survival probability. Periods are independent."""
        common = self.common_hazards(self.period_years(times)[:, None], thresholds[..., 1:])
        return np.asarray(thresholds[..., 0] + common.sum(axis=2))

    def linked_thresholds(
        self, pool: Pool, times: FloatArray, probabilities: FloatArray, own: FloatArray
    ) -> FloatArray:
        """A share of the name's whole hazard, so that the linked event never happens without its default."""
        wanted, shares = cumulative_hazards(probabilities), np.zeros(probabilities.shape)
        found, slopes = shares.copy(), self.mean_hazards(times, 1e-30 * own) * 1e30
        for _ in range(200):  # a hazard is concave in the share, so Newton's method climbs to the root
            shares = np.minimum(shares + (wanted - found) / np.maximum(slopes, 1e-300), 1.0)
            found = self.mean_hazards(times, shares[..., None] * own)
            if ((np.abs(wanted - found) <= 1e-11 * wanted) | (shares == 1.0)).all():
                break
            higher = self.mean_hazards(times, (1.0 + _NUDGE) * shares[..., None] * own)
            slopes = (higher - found) / np.maximum(_NUDGE * shares, 1e-300)
        return np.asarray(shares[..., None] * own)

    def scenarios(self, pool: Pool, times: FloatArray, thresholds: FloatArray, focus: Focus) -> Scenarios:
        slopes = np.where(times[:, None] > 0.0, thresholds[..., 1], 0.0)
        return clock_scenarios(lambda dates, s: self.exponent(times[dates, None], s), slopes, focus)

    def conditional(self, pool: Pool, thresholds: FloatArray, scenarios: Scenarios) -> FloatArray:
        hazards, dates = np.empty((thresholds.shape[1], len(scenarios))), scenarios.dates
        for low, high in pairwise([0, *(np.flatnonzero(np.diff(dates)) + 1).tolist(), dates.size]):
            own = -thresholds[dates[low]]
            hazards[:, low:high] = own[:, 1:] @ scenarios.factors[:, low:high] + own[:, :1]
        return np.negative(np.expm1(np.minimum(hazards, 0.0, out=hazards), out=hazards), out=hazards)

    def drawer(
        self, pool: Pool, times: FloatArray, thresholds: FloatArray
    ) -> Callable[[FloatArray, np.random.Generator], Draws]:
        """A latent is the time of default. Names that default between the same two dates do so together."""
        ends = np.minimum(times[:, None], np.append(self.period_ends, np.inf))
        grid = np.union1d([0.0], ends)
        closing, seen = grid.searchsorted(ends), grid.searchsorted(times)
        barriers = np.repeat(times[None, :, None], len(pool.names), axis=2)
        steps, thresholds = np.diff(times, prepend=times[0] - 1.0), np.ascontiguousarray(thresholds)

        def draw(normals: FloatArray, stream: np.random.Generator) -> Draws:
            count = len(normals)
            own, shares = stream.standard_exponential((count, len(pool.names))), stream.random((count, times.size))
            clock, speed = self.simulate(grid, normals, stream)

            def hazards(thresholds: FloatArray, date: int) -> FloatArray:
                rises = np.diff(clock[:, closing[date]], prepend=0.0)
                return np.asarray(rises @ thresholds[date, :, 1:].T + thresholds[date, :, 0])

            paths, names = np.nonzero(own < hazards(thresholds, -1))
            dates = _first_dates(np.ascontiguousarray(clock), closing, thresholds, paths, names, own[paths, names])
            latents = np.full(own.shape, times[-1] + 1.0)
            latents[paths, names] = times[dates] - steps[dates] * (1.0 - 0.999999 * shares[paths, dates] - 1e-7)
            return Draws(
                latents,
                barriers,
                np.zeros(count, np.int64),
                lambda thresholds, date: -np.expm1(-hazards(thresholds, date).T),
                lambda thresholds, date: own < hazards(thresholds, date),
                lambda date: self.outlook(thresholds, times, date, None if speed is None else speed[:, seen[date]]),
            )

        return draw


def cumulative_hazards(probabilities: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-probabilities), MOST_HAZARD))


@kernel
def _first_dates(
    clock: FloatArray, closing: IntArray, thresholds: FloatArray, paths: IntArray, names: IntArray, own: FloatArray
) -> IntArray:
    """For each default: the first date at which the name's hazard has passed its `own` exponential variable."""
    dates = np.empty(paths.size, np.int64)
    for entry in range(paths.size):
        path, name, low, high = paths[entry], names[entry], 0, closing.shape[0] - 1
        while low < high:
            date = (low + high) // 2
            hazard, before = thresholds[date, name, 0], 0.0
            for period in range(closing.shape[1]):
                after = clock[path, closing[date, period]]
                hazard, before = hazard + thresholds[date, name, 1 + period] * (after - before), after
            low, high = (low, date) if own[entry] < hazard else (date + 1, high)
        dates[entry] = low
    return dates
