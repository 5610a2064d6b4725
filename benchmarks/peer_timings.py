"""Run by `benchmarks.peers` in the peers' environment: prints one measurement."""

import sys
from datetime import date
from itertools import pairwise

import numpy as np
import QuantLib as ql
from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.models.gauss_copula import default_times_gc
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_index_option import CDSIndexOption
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date

from benchmarks import pool, screen
from benchmarks.harness import best_of

_DAY = date.fromisoformat(pool.VALUATION_DATE)
_TODAY = Date(_DAY.day, _DAY.month, _DAY.year)
_MATURITY = _TODAY.add_years(5).next_cds_date()
_TIMED_BUMPS = 5
_PATHS = 10_000


def _date(day: date) -> Date:
    return Date(day.day, day.month, day.year)


def _curve(hazard_rate: float) -> CDSCurve:
    contract = CDS(_TODAY, _MATURITY, hazard_rate * (1 - pool.RECOVERY))
    return CDSCurve(_TODAY, [contract], FlatDiscountCurve(_TODAY, pool.RATE), pool.RECOVERY)


def _price(curves: list[CDSCurve]) -> None:
    for attachment, detachment in pairwise(pool.STRIKES):
        tranche = CDSTranche(_TODAY, _MATURITY, attachment, detachment)
        tranche.value_bc(_TODAY, curves, 0.0, 0.01, pool.CORRELATION, pool.CORRELATION)


def financepy_tranches() -> float:
    curves = [_curve(rate) for rate in pool.hazard_rates()]
    return best_of(lambda: _price(curves), 25)


def financepy_deltas() -> float:
    rates = pool.hazard_rates()
    curves = [_curve(rate) for rate in rates]

    def bump() -> None:
        for name in range(_TIMED_BUMPS):
            _price([*curves[:name], _curve(rates[name] + 1e-4), *curves[name + 1 :]])

    return best_of(bump, 2) * pool.NAMES / _TIMED_BUMPS


def financepy_paths_per_second() -> float:
    curves = [_curve(rate) for rate in pool.hazard_rates()]
    correlations = np.where(np.eye(pool.NAMES, dtype=bool), 1.0, pool.CORRELATION)
    paths = default_times_gc(curves, correlations, _PATHS, 1).shape[1]  # antithetic paths count too
    return paths / best_of(lambda: default_times_gc(curves, correlations, _PATHS, 1), 2)


def financepy_index_option() -> float:
    curves, maturity = [_curve(rate) for rate in pool.hazard_rates()], _date(screen.MATURITY)
    options = [CDSIndexOption(_date(day), maturity, screen.COUPON_BP / 1e4, 0.0075) for day in screen.EXPIRIES]
    return best_of(
        lambda: [at.value_anderson(_TODAY, curves, pool.RECOVERY, screen.VOLATILITY) for at in options]
    ) / len(options)


def quantlib_curves() -> float:
    today = ql.Date(_DAY.day, _DAY.month, _DAY.year)
    ql.Settings.instance().evaluationDate = today
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, pool.RATE, ql.Actual365Fixed()))
    schedule = 1, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360()
    accrual = True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA

    def build() -> None:
        for rate in pool.hazard_rates():
            helpers = [
                ql.SpreadCdsHelper(
                    spread / 1e4, ql.Period(years, ql.Years), *schedule, pool.RECOVERY, discount, *accrual
                )
                for years, spread in zip(pool.TENOR_YEARS, pool.par_spreads_bp(rate), strict=True)
            ]
            ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed()).nodes()

    return best_of(build, 25)


if __name__ == "__main__":
    print(globals()[sys.argv[1]]())
