"""A market's credits as par spreads to shift: at their quotes, or at maturities that stand in for quotes."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from math import ceil

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import Discounting
from pricing.curves.survival import SurvivalCurves
from pricing.lazy import cached_property
from pricing.market.bootstrap.fitting import CurveRecipe
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.credits import CreditCurves
from pricing.market.data import BASIS_POINT, CdsQuote
from pricing.market.dates import MarketDates
from pricing.market.spread_curves import SpreadCurves
from pricing.products.cds import pack_contracts, paired_legs
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule, build_schedule

EXACT_BUMP = 0.01  # basis points, for a CDS: its legs are exact, so the bump can be tiny
FLAT_TENOR = "5Y"  # a flat hazard rate moves as one quote of this tenor does
_PILLAR_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30)  # a curve with more points than these is moved at the nearest
_SHORTEST, _LONGEST = 2 / 365, 50.0  # years to a survival point that can stand in for a quote


@dataclass(frozen=True, eq=False)
class ParSpreads:
    credits: CreditCurves
    curves: SpreadCurves  # one a credit
    quotes: list[CdsQuote | None]  # one a pillar: the quote that it is

    @classmethod
    def of(
        cls, credits: CreditCurves, dates: MarketDates, conventions: Conventions, discount: Discounting
    ) -> "ParSpreads":
        table, recipes = credits.table, list(credits.recipes)
        schedules = list(table.quotes.schedules)

        @cache
        def stand_in(currency: str | None, years: float | None = None) -> int:
            """The place of a contract to a survival point, or of the one for a flat curve."""
            schedules.append(_schedule_to(years, dates.in_currency(currency), conventions))
            return len(schedules) - 1

        fitted = (credits.statuses == QuoteStatus.FITTED).tolist()
        offsets, positions, quoted = (
            each.tolist() for each in (table.quotes.offsets, table.positions, table.quotes.contracts)
        )
        contracts: list[int] = []
        quotes: list[CdsQuote | None] = []
        ends = [0]
        for place, credit in enumerate(credits.listed):
            if credit.quotes:
                rows = [row for row in range(offsets[place], offsets[place + 1]) if fitted[row]]
                contracts += [quoted[row] for row in rows]
                quotes += [credit.quotes[positions[row]] for row in rows]
            elif credit.hazard_rate is not None:
                contracts.append(stand_in(credit.currency))
            elif credit.survival:
                curve = credits.curves[place]
                recipes[place] = CurveRecipe("isda", float(-np.expm1(-curve.cumulative_hazards[0])))
                times = _pillar_times(curve.times)
                contracts += [stand_in(credit.currency, time) for time in times] or [stand_in(credit.currency)]
            quotes += [None] * (len(contracts) - len(quotes))
            ends.append(len(contracts))
        nothing = np.zeros(len(contracts))
        offered = CdsQuotes(tuple(schedules), np.array(ends), np.array(contracts, np.int64), nothing, nothing, nothing)
        curves = SpreadCurves.of(credits.curves, offered, credits.recoveries, discount, recipes)
        return cls(credits, curves, [quotes[row] for row in curves.rows.tolist()])

    @cached_property
    def parallel(self) -> SurvivalCurves:
        """The curves' shift for a basis point on all of a name's pillars."""
        shifts = self.curves.shifts
        return replace(shifts[0], cumulative_hazards=np.sum([each.cumulative_hazards for each in shifts], axis=0))

    @cached_property
    def labels(self) -> list[list[tuple[str | None, date]]]:
        """For each credit, the tenor, if it has one, and the maturity of each pillar."""
        pillars, credits = self.curves.pillars, self.credits.listed
        labels: list[list[tuple[str | None, date]]] = [[] for _ in credits]
        rows = zip(pillars.owners.tolist(), pillars.contracts.tolist(), self.quotes, strict=True)
        for owner, contract, quote in rows:
            tenor = quote.tenor if quote else None if credits[owner].survival else FLAT_TENOR
            labels[owner].append((tenor, pillars.schedules[contract].maturity_date))
        return labels

    @property
    def pillar_counts(self) -> IntArray:
        return np.diff(self.curves.pillars.offsets)

    def hedge_cs01(self, schedule: Schedule, coupon_bp: float | None) -> FloatArray:
        """Of a unit of protection bought on each credit: at this coupon, else at its nearest quote's, else at par."""
        credits, pillars = self.credits, self.curves.pillars
        count = len(credits.listed)
        contracts, which = pack_contracts([schedule], self.curves.discount), np.zeros(count, np.int64)
        up, down = (
            paired_legs(contracts, which, credits.curves.plus(self.parallel, np.full(count, side)), credits.recoveries)
            for side in (EXACT_BUMP, -EXACT_BUMP)
        )
        coupons = np.nan_to_num(0.5 * (up.par_spread() + down.par_spread()))
        if coupon_bp is not None:
            coupons[:] = BASIS_POINT * coupon_bp
        else:
            owners = pillars.owners.tolist()
            nearest = {
                owners[row]: row for row in np.abs(pillars.maturities - schedule.maturity).argsort()[::-1].tolist()
            }
            for owner, row in nearest.items():
                if (quote := self.quotes[row]) and quote.coupon_bp is not None:
                    coupons[owner] = BASIS_POINT * quote.coupon_bp
        return (up.value(coupons) - down.value(coupons)) / (2.0 * EXACT_BUMP)


def _pillar_times(knots: FloatArray) -> list[float]:
    knots = knots[(knots >= _SHORTEST) & (knots <= _LONGEST)]
    if knots.size > len(_PILLAR_YEARS):
        knots = np.unique(knots[np.abs(knots[:, None] - _PILLAR_YEARS).argmin(axis=0)])
    return list(knots.tolist())


def _schedule_to(years: float | None, dates: MarketDates, conventions: Conventions) -> Schedule:
    """A quote's contract whose protection ends at that very time, which may fall within a day."""
    day = FLAT_TENOR if years is None else dates.valuation_date + timedelta(ceil(365 * years - 1e-6))
    schedule = build_schedule(
        dates.valuation_date, day, conventions, dates.calendar, None, dates.roll, None, dates.foreign
    )
    if years is None:
        return schedule
    if years <= schedule.bounds[-2] + 1e-9:  # only the contract's short last period lies beyond it
        periods = ("payment_times", "accruals", "accrual_origins", "bounds")
        schedule = replace(schedule, **{name: getattr(schedule, name)[:-1] for name in periods})
    return replace(schedule, bounds=(*schedule.bounds[:-1], years))
