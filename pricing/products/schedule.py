"""A contract's periods, resolved from its dates and conventions."""

from dataclasses import dataclass
from datetime import date

from pricing.products.conventions import Conventions


@dataclass(frozen=True)
class Schedule:
    """Periods in ACT/365F years from the end of the valuation date. Hashable, so that leg weights can be cached.

    Period i covers defaults in (`bounds[i]`, `bounds[i + 1]`]. Its coupon fraction `accruals[i]` is paid at
    `payment_times[i]`. With accrual on default, a default at t pays `accrual_rate * (t - accrual_origins[i])`.
    A continuous schedule is cut into quarters for numerical use only: it pays `accrual_rate` all the time.
    """

    conventions: Conventions
    bounds: tuple[float, ...]  # from 0, or a forward's start, to the maturity
    payment_times: tuple[float, ...]
    accruals: tuple[float, ...]
    accrual_origins: tuple[float, ...]  # on standard dates, with ISDA's half day
    accrual_rate: float  # 365/360 under ACT/360
    accrued: float  # coupon fraction handed back at settlement
    settlement_time: float  # when the upfront is paid; a forward's start
    maturity_date: date  # the nearest day, when the maturity is a number of years
    accrual_start: date
    cash_settlement_date: date
    accrued_days: int

    @property
    def start(self) -> float:
        return self.bounds[0]

    @property
    def maturity(self) -> float:
        return self.bounds[-1]
