"""Survival curves by the two methods of Esposito, "Credit Risk Tools", section 1.2.

The paper's equations leave out accrual on default. Both methods are solved here on the contracts' true legs.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.curves.discount import DiscountCurve, Discounting
from pricing.curves.sampling import SAMPLE_STEP, sample_times
from pricing.curves.spline import ShortestSpline
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.market.bootstrap.isda import bootstrap
from pricing.market.bootstrap.quotes import QuoteStatus
from pricing.products.cds import Contracts, pack_contracts, paired_legs
from pricing.products.schedule import Schedule

_NEAREST_NODE = 10 / 365  # years; a coupon date nearer than this to a quote's maturity is that maturity
_CONVERGED, _ACCEPTABLE = 1e-12, 1e-8  # misses of a spline, as spreads


@dataclass(frozen=True, eq=False)
class NameQuotes:
    """One name's quotes, by rising maturity."""

    schedules: tuple[Schedule, ...]
    coupons: FloatArray
    upfronts: FloatArray
    isda_curve: SurvivalCurve  # through the same quotes; it gives a par spread for every kind of quote
    recovery: float
    immediate_default: float | None  # None: implied by the method

    def only(self, kept: BoolArray) -> "NameQuotes":
        return replace(
            self,
            schedules=tuple(schedule for schedule, keep in zip(self.schedules, kept, strict=True) if keep),
            coupons=self.coupons[kept],
            upfronts=self.upfronts[kept],
        )


class EspositoFitter:
    """Fits names on one discount curve, sharing the work among those that quote the same contracts."""

    def __init__(self, discount: Discounting) -> None:
        def own(schedules: tuple[Schedule, ...]) -> DiscountCurve:
            return discount.in_currency(schedules[0].currency)

        self._every_date = lru_cache(maxsize=16)(lambda schedules: _contracts_to_every_date(schedules, own(schedules)))
        self._spline_system = lru_cache(maxsize=16)(lambda schedules: _SplineSystem(schedules, own(schedules)))

    def linear_system(self, quotes: NameQuotes) -> tuple[SurvivalCurve, IntArray]:
        """System (10): survival linear between coupon dates, each with a contract at an interpolated spread.

        The system is triangular, so it is solved date by date. Where no falling curve passes through the interpolated
        spreads, those of the ISDA curve take their place: first between two quotes, then before them too.
        """
        contracts, quoted = self._every_date(quotes.schedules)
        times, recovery = contracts.maturities, np.array([quotes.recovery])
        rows = np.arange(times.size)
        consistent = paired_legs(
            contracts, rows, SurvivalCurves.of([quotes.isda_curve]), recovery, 0 * rows
        ).par_spread()
        coupons, upfronts = np.interp(times, times[quoted], consistent[quoted]), np.zeros(times.size)
        coupons[quoted], upfronts[quoted] = quotes.coupons, quotes.upfronts
        span = np.searchsorted(times[quoted], times)  # the quote that ends each date's span
        interpolated = ~quoted
        while True:
            fit = bootstrap(
                contracts,
                np.array([0, rows.size]),
                rows,
                coupons,
                upfronts,
                recovery,
                immediate_defaults=np.array([quotes.immediate_default or 0.0]),
                implied=np.array([quotes.immediate_default is None]),
                linear_step=SAMPLE_STEP,
            )
            failed = span[fit.statuses != QuoteStatus.FITTED]
            suspects = span[interpolated & (span <= failed.max(initial=-1))]
            if not suspects.size:
                return fit.curves[0], fit.statuses[quoted]
            replaced = interpolated & (span == next(iter(np.intersect1d(failed, suspects)), suspects[-1]))
            coupons[replaced], interpolated = consistent[replaced], interpolated & ~replaced

    def spline(self, quotes: NameQuotes) -> tuple[SurvivalCurve, IntArray]:
        """Program (8): the shortest falling cubic with a node at each maturity."""
        count = len(quotes.schedules)
        curve = self._spline_system(quotes.schedules).fit(quotes)
        kept = np.full(count, curve is not None)
        if curve is None:
            for quote in range(count):
                kept[quote] = True
                fewer = quotes.only(kept)
                longer = self._spline_system(fewer.schedules).fit(fewer)
                kept[quote], curve = longer is not None, longer or curve
        return curve or SurvivalCurve.flat(0.0), np.where(kept, QuoteStatus.FITTED, QuoteStatus.NO_SPLINE)


def _contracts_to_every_date(schedules: tuple[Schedule, ...], discount: DiscountCurve) -> tuple[Contracts, BoolArray]:
    """The quoted contracts and the longest one cut at each coupon date, by maturity; and which are the quoted."""
    longest = schedules[-1]
    taken = np.array([0.0, *(schedule.maturity for schedule in schedules)])
    shortened = [
        replace(
            longest,
            bounds=longest.bounds[: periods + 1],
            payment_times=longest.payment_times[:periods],
            accruals=longest.accruals[:periods],
            accrual_origins=longest.accrual_origins[:periods],
        )
        for periods in range(1, len(longest.accruals))
        if np.abs(taken - longest.bounds[periods]).min() > _NEAREST_NODE
    ]
    contracts = pack_contracts(sorted([*schedules, *shortened], key=lambda schedule: schedule.maturity), discount)
    return contracts, np.isin(contracts.maturities, taken)


class _SplineSystem:
    """The legs of some contracts as nearly linear functions of a spline of the default probability."""

    def __init__(self, schedules: tuple[Schedule, ...], discount: DiscountCurve) -> None:
        self._contracts = pack_contracts(schedules, discount)
        self._each = np.arange(len(schedules))
        nodes = np.append(0.0, self._contracts.maturities)
        self._spline, self._times = ShortestSpline(nodes), sample_times(nodes)
        self._basis = self._spline.basis(self._times)

        # Each leg on a name that never defaults, and on names certain to default at once or amid each sample step.
        moments = np.append(1e-9, (self._times[:-1] + self._times[1:]) / 2)
        knots = np.column_stack([0 * moments, moments, moments + 1e-9, moments + 1])
        hazards = np.tile([0.0, 0.0, 50.0, 50.0], moments.size)
        hazards[:2] = 50.0
        certain = SurvivalCurves(
            4 * np.arange(moments.size + 2), np.append(knots, knots[0]), np.append(hazards, np.zeros(4))
        )
        which, curves = np.divmod(np.arange(self._each.size * len(certain)), len(certain))
        legs = paired_legs(self._contracts, which, certain, np.zeros(len(certain)), curves)
        protection, annuity = legs.protection.reshape(self._each.size, -1), legs.annuity.reshape(self._each.size, -1)
        masses = np.diff(self._basis, axis=0, prepend=0.0)
        self._riskless_annuity = annuity[:, -1]
        self._protection = protection[:, :-1] @ masses
        self._annuity = (annuity[:, :-1] - annuity[:, -1:]) @ masses

    def fit(self, quotes: NameQuotes) -> SurvivalCurve | None:
        """Solve the linear problem, move its targets by what the true legs miss, and repeat."""
        matrix = (1.0 - quotes.recovery) * self._protection - quotes.coupons[:, None] * self._annuity
        values = quotes.upfronts * self._contracts.settlement_discounts
        targets = values + quotes.coupons * self._riskless_annuity
        given = quotes.immediate_default
        if given is not None:
            matrix, targets = np.vstack([matrix, self._basis[0]]), np.append(targets, given)
        best, least = None, np.inf
        for _ in range(30):
            if (parameters := self._spline.solve(matrix, targets, rising=True)) is None:
                break
            defaulted = self._basis @ parameters
            defaulted[0] = defaulted[0] if given is None else given
            # Only the solver's rounding is removed here, and the true legs judge the result.
            defaulted = np.maximum.accumulate(np.clip(defaulted, 0.0, 1.0 - 1e-16))
            curves = SurvivalCurves(np.array([0, self._times.size]), self._times, -np.log1p(-defaulted))
            legs = paired_legs(self._contracts, self._each, curves, np.array([quotes.recovery]), 0 * self._each)
            misses = legs.protection - quotes.coupons * legs.annuity - values
            worst = float(np.abs(misses / legs.annuity).max())
            stalled = worst > least / 2 and least < _ACCEPTABLE
            if worst < least:
                best, least = curves[0], worst
            if least < _CONVERGED or stalled:
                break
            targets[: misses.size] -= misses
        return best if least < _ACCEPTABLE else None
