"""The standard contract that an option delivers: as it will be traded on the expiry, with a whole first coupon."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.dates.day_count import years_between
from pricing.errors import PricingError
from pricing.lazy import cached_property
from pricing.market.bootstrap.conversion import upfronts_from_quoted_spreads
from pricing.market.data import BASIS_POINT
from pricing.market.dates import MarketDates
from pricing.numerics.chebyshev import Chebyshev
from pricing.products.cds import Contracts, pack_contracts, paired_legs
from pricing.products.conventions import MARKET
from pricing.products.schedule import Schedule
from pricing.products.spread_option import table_of, upfronts_at

# A table's spreads, over one less the recovery: it is linear below the first, and ends at the second, which is
# 200,000bp at a recovery of 40%. No hazard rate fits spreads far beyond that.
_LINEAR_BELOW, _HIGHEST = 0.02, 100 / 3
_POINTS = Chebyshev(0.0, 1.0, 72)


class ForwardLegs(NamedTuple):
    """Today's values per unit of notional, one entry a name."""

    protection: FloatArray  # from the expiry
    annuity: FloatArray  # clean: only names that survive to the expiry hand the accrued premium back
    front_end: FloatArray  # the expected loss before the expiry, undiscounted
    survival: FloatArray  # to the expiry


@dataclass(frozen=True, eq=False)
class Delivery:
    schedule: Schedule  # in years from the expiry
    years: float  # to the expiry
    curve: DiscountCurve  # today's

    @classmethod
    def of(cls, dates: MarketDates, curve: DiscountCurve, expiry: date, maturity: date) -> "Delivery":
        schedule = dates.on(expiry).schedule(maturity, MARKET)
        return cls(schedule, years_between(dates.valuation_date, expiry), curve)

    @property
    def discount(self) -> float:
        """To the settlement of the exercise."""
        return float(self._from_today.settlement_discounts[0])

    def legs(self, curves: SurvivalCurves, recoveries: FloatArray) -> ForwardLegs:
        legs = paired_legs(self._from_today, np.zeros(len(curves), np.int64), curves, recoveries)
        survival = np.exp(-curves.cumulative_hazards_at(np.array([self.years]))[0] * (self.years > 0))
        rebate = legs.accrued * legs.settlement_discount * (1.0 - survival)
        return ForwardLegs(legs.protection, legs.annuity + rebate, (1.0 - recoveries) * (1.0 - survival), survival)

    def forwards(self, legs: ForwardLegs, coupon: float) -> FloatArray:
        """Each name's expected upfront at exercise, with front-end protection."""
        return np.asarray((legs.protection - coupon * legs.annuity) / self.discount + legs.front_end)

    def table(self, coupon: float, recovery: float) -> FloatArray:
        """Of the upfront at each quoted spread, on the forward discount curve."""
        return _table(self.schedule, self.years, self.curve, coupon, recovery)

    @cached_property
    def _from_today(self) -> Contracts:
        schedule = self.schedule
        times = {
            name: tuple(self.years + time for time in getattr(schedule, name))
            for name in ("bounds", "payment_times", "accrual_origins")
        }
        later = replace(schedule, **times, settlement_time=self.years + schedule.settlement_time)  # type: ignore[arg-type]
        return pack_contracts([later], self.curve)


def strike_upfronts(table: FloatArray, spreads_bp: FloatArray, prices: FloatArray) -> FloatArray:
    """Each strike is one of the two, and NaN in the other."""
    return np.where(np.isnan(prices), upfronts_at(table, BASIS_POINT * np.nan_to_num(spreads_bp)), 1.0 - prices / 100)


@lru_cache(maxsize=256)  # spreads move, in a sensitivity, far more often than rates do
def _table(schedule: Schedule, years: float, curve: DiscountCurve, coupon: float, recovery: float) -> FloatArray:
    times = np.append(0.0, curve.times[curve.times > years + 1e-9] - years)
    times = np.append(times, times[-1] + 1.0)
    forward_curve = DiscountCurve(times, curve.integrated_rates_at(years + times) - curve.integrated_rates_at(years))
    offset, count = (1.0 - recovery) * _LINEAR_BELOW, _POINTS.count
    length = np.log1p(_HIGHEST / _LINEAR_BELOW)
    upfronts = upfronts_from_quoted_spreads(
        pack_contracts([schedule], forward_curve),
        np.zeros(count, np.int64),
        np.full(count, coupon),
        offset * np.expm1(length * _POINTS.points),
        np.full(count, recovery),
    )
    if np.isnan(upfronts).any():
        raise PricingError("no_forward_spread", "quoted spreads do not convert at these rates; use less extreme ones")
    return table_of(offset, np.log(offset), np.log(offset) + length, _to_coefficients() @ upfronts)


@cache
def _to_coefficients() -> FloatArray:
    return np.asarray(np.linalg.inv(_POINTS.polynomials(_POINTS.points)), np.float64)
