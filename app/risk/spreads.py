"""A market's credits as par spreads to shift: at their quotes, or at maturities that stand in for quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from math import ceil

import numpy as np

from app.market.built import BuiltMarket
from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.survival import SurvivalCurves
from pricing.market.bootstrap.fitting import CurveRecipe
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.spread_curves import BASIS_POINT, SpreadCurves
from pricing.products.cds import pack_contracts, paired_legs
from pricing.products.schedule import Schedule, build_schedule
from schemas.market import Quote

FLAT_TENOR = "5Y"  # a flat hazard rate moves as one quote of this tenor does
_PILLAR_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30)  # a curve with more points than these is moved at the nearest
_SHORTEST, _LONGEST = 2 / 365, 50.0  # years to a survival point that can stand in for a quote


@dataclass(frozen=True, eq=False)
class MarketSpreads:
    market: BuiltMarket
    curves: SpreadCurves  # one a credit
    quotes: list[Quote | None]  # one a pillar: the quote that it is

    @classmethod
    def of(cls, market: BuiltMarket) -> "MarketSpreads":
        credits, terms = market.credits, market.terms
        table, recipes = credits.table, list(credits.recipes)
        schedules = list(table.quotes.schedules)
        schedules.append(
            build_schedule(terms.valuation_date, FLAT_TENOR, market.quote_conventions, terms.calendar, None, terms.roll)
        )
        flat, at_points = len(schedules) - 1, dict[float, int]()
        fitted = (credits.statuses == QuoteStatus.FITTED).tolist()
        offsets, positions, quoted = (
            each.tolist() for each in (table.quotes.offsets, table.positions, table.quotes.contracts)
        )
        contracts: list[int] = []
        quotes: list[Quote | None] = []
        ends = [0]
        for place, credit in enumerate(credits.documents):
            if credit.quotes:
                rows = [row for row in range(offsets[place], offsets[place + 1]) if fitted[row]]
                contracts += [quoted[row] for row in rows]
                quotes += [credit.quotes[positions[row]] for row in rows]
            elif credit.hazard_rate is not None:
                contracts.append(flat)
            elif credit.survival:
                curve = credits.curves[place]
                recipes[place] = CurveRecipe("isda", float(-np.expm1(-curve.cumulative_hazards[0])))
                times = _pillar_times(curve.times)
                contracts += [at_points.setdefault(time, flat + 1 + len(at_points)) for time in times] or [flat]
            quotes += [None] * (len(contracts) - len(quotes))
            ends.append(len(contracts))
        schedules += [_schedule_to(market, time) for time in at_points]
        nothing = np.zeros(len(contracts))
        offered = CdsQuotes(tuple(schedules), np.array(ends), np.array(contracts, np.int64), nothing, nothing, nothing)
        curves = SpreadCurves.of(credits.curves, offered, credits.recoveries, market.discount, recipes)
        return cls(market, curves, [quotes[row] for row in curves.rows.tolist()])

    @cached_property
    def parallel(self) -> SurvivalCurves:
        """The tangent for a basis point on all of a name's pillars."""
        tangents = self.curves.tangents
        return replace(tangents[0], cumulative_hazards=np.sum([each.cumulative_hazards for each in tangents], axis=0))

    @cached_property
    def labels(self) -> list[list[dict[str, object]]]:
        """For each credit, the `tenor` and `maturity` of each pillar."""
        pillars, documents = self.curves.pillars, self.market.credits.documents
        labels: list[list[dict[str, object]]] = [[] for _ in documents]
        for owner, contract, quote in zip(
            pillars.owners.tolist(), pillars.contracts.tolist(), self.quotes, strict=True
        ):
            tenor = quote.tenor if quote else None if documents[owner].survival else FLAT_TENOR
            labels[owner].append({"tenor": tenor, "maturity": pillars.schedules[contract].maturity_date})
        return labels

    def hedge_cs01(self, schedule: Schedule, coupon_bp: float | None) -> FloatArray:
        """Of a unit of protection bought on each credit: at this coupon, else at its nearest quote's, else at par."""
        credits, pillars = self.market.credits, self.curves.pillars
        count = len(credits.documents)
        contracts, which = pack_contracts([schedule], self.market.discount), np.zeros(count, np.int64)
        up, down = (
            paired_legs(contracts, which, credits.curves.plus(self.parallel, np.full(count, side)), credits.recoveries)
            for side in (SMALL_MOVE, -SMALL_MOVE)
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
        return (up.value(coupons) - down.value(coupons)) / (2.0 * SMALL_MOVE)


SMALL_MOVE = 0.01  # basis points along a tangent, for a CDS: its legs are exact, so the step can be tiny


def at_tenors(market: BuiltMarket, quotes: CdsQuotes, tenors: Sequence[str] | None) -> BoolArray:
    """Which of the quotes mature at one of the tenors; all, if there are none."""
    if tenors is None:
        return np.ones(quotes.contracts.size, np.bool_)
    days = {market.schedule(tenor, market.quote_conventions).maturity_date for tenor in tenors}
    chosen: IntArray = quotes.contracts
    return np.array([schedule.maturity_date in days for schedule in quotes.schedules], dtype=np.bool_)[chosen]


def _pillar_times(knots: FloatArray) -> list[float]:
    knots = knots[(knots >= _SHORTEST) & (knots <= _LONGEST)]
    if knots.size > len(_PILLAR_YEARS):
        knots = np.unique(knots[np.abs(knots[:, None] - _PILLAR_YEARS).argmin(axis=0)])
    return list(knots.tolist())


def _schedule_to(market: BuiltMarket, years: float) -> Schedule:
    """A quote's contract whose protection ends at that very time, which may fall within a day."""
    day = market.valuation_date + timedelta(ceil(365 * years - 1e-6))
    schedule = build_schedule(market.valuation_date, day, market.quote_conventions, market.calendar)
    if years <= schedule.bounds[-2] + 1e-9:  # only the contract's short last period lies beyond it
        periods = ("payment_times", "accruals", "accrual_origins", "bounds")
        schedule = replace(schedule, **{name: getattr(schedule, name)[:-1] for name in periods})
    return replace(schedule, bounds=(*schedule.bounds[:-1], years))
