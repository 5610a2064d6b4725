"""A contract's periods, resolved from its dates and conventions."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from math import ceil, inf

from pricing.dates.calendar import ONE_DAY, WEEKENDS, Calendar
from pricing.dates.day_count import date_after, years_between, years_until
from pricing.dates.roll import Roll, previous_twentieth, standard_maturity
from pricing.dates.tenor import Tenor, add_months
from pricing.errors import PricingError
from pricing.products.conventions import Conventions

_PERIODS_A_YEAR = {"monthly": 12, "quarterly": 4, "semiannual": 2, "annual": 1, "continuous": 4}
_DAYS_A_YEAR = {"ACT/360": 360, "ACT/365F": 365}
_SETTLEMENT_DAYS = 3
_SAME_TIME = 1e-9  # years; closer period ends differ by rounding alone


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
    currency: str | None = None  # if it is not the market's own
    coupon_dates: tuple[date, ...] = ()  # of a legacy contract: the first day of accrual, and then its unadjusted ones
    began: float = -inf  # of a forward that has started: years to its start, up to which a default is not covered

    @property
    def start(self) -> float:
        return self.bounds[0]

    @property
    def maturity(self) -> float:
        return self.bounds[-1]


@lru_cache(maxsize=1024)
def build_schedule(
    valuation_date: date,
    maturity: date | str,
    conventions: Conventions,
    calendar: Calendar = WEEKENDS,
    start: date | str | None = None,
    roll: Roll | None = None,
    accrual_start: date | None = None,
    currency: str | None = None,
) -> Schedule:
    """The periods of a contract. A string is a tenor, counted from the valuation date.

    On standard dates a `maturity` tenor follows the CDS roll and a `start` tenor the calendar; otherwise "5Y" is
    exactly 5 years. A forward has no accrued premium and settles at its start. One that starts today is a spot trade.

    A legacy contract has the standard rules on dates of its own: quarters counted back from its maturity to its
    `accrual_start`, or listed `payment_times` of which the first is past.
    """
    if currency is not None:
        plain = build_schedule(valuation_date, maturity, conventions, calendar, start, roll, accrual_start)
        return replace(plain, currency=currency)
    rule = conventions.payment_times
    listed = () if isinstance(rule, str) else tuple(day for day in rule if isinstance(day, date))
    if accrual_start and rule != "standard":
        message = "an accrual_start needs the `standard` payment times; with listed ones, list it as the first"
        raise PricingError("invalid_conventions", message, "accrual_start")
    if accrual_start and (start or accrual_start > valuation_date + ONE_DAY):
        message = f"accrual cannot start on {accrual_start}, after the valuation date or with a `start`"
        raise PricingError("invalid_start", f"{message}; give a forward its `start` alone", "accrual_start")
    if rule == "standard" or (listed and listed[0] < valuation_date):
        end = maturity if isinstance(maturity, date) else Tenor.parse(maturity, "maturity").after(valuation_date)
        if isinstance(maturity, str) and not listed:
            end = standard_maturity(valuation_date, maturity, roll)
        begin = Tenor.parse(start, "start").after(valuation_date) if isinstance(start, str) else start or valuation_date
        _check_order(valuation_date, years_between(valuation_date, begin), years_between(valuation_date, end))
        own = _quarters_back(accrual_start, end, valuation_date) if accrual_start else listed
        return _dated_schedule(valuation_date, begin, end, conventions, calendar, own)
    first = years_until(valuation_date, start or valuation_date, "start")
    last = years_until(valuation_date, maturity, "maturity")
    _check_order(valuation_date, first, last)
    return _plain_schedule(valuation_date, first, last, conventions)


def schedule_later(schedule: Schedule, today: date, days: int, calendar: Calendar) -> Schedule | None:
    """The same contract, valued `days` after `today`; None once it has matured."""
    elapsed, later, conventions = days / 365, today + timedelta(days), schedule.conventions
    if schedule.maturity - elapsed < _SAME_TIME:
        return None
    start = schedule.start - elapsed if schedule.start - elapsed > _SAME_TIME else 0.0
    if conventions.payment_times == "standard" or schedule.coupon_dates:
        terms = schedule.maturity_date, conventions, calendar, schedule.coupon_dates
        aged = _dated_schedule(later, date_after(later, start), *terms, schedule.accrual_start)
        return replace(aged, currency=schedule.currency)
    return replace(_plain_schedule(later, start, schedule.maturity - elapsed, conventions), currency=schedule.currency)


def schedule_from(schedule: Schedule, years: float) -> Schedule:
    """What remains of a contract after that time, before its maturity: a forward with nothing accrued.

    Its calendar dates are still the whole contract's.
    """
    period = bisect_left(schedule.bounds, years + _SAME_TIME) - 1
    low, high = schedule.bounds[period : period + 2]
    accruals, origins = list(schedule.accruals[period:]), list(schedule.accrual_origins[period:])
    if years > low + _SAME_TIME:
        accruals[0], origins[0] = schedule.accrual_rate * (high - years), years
    return replace(
        schedule,
        bounds=(years, *schedule.bounds[period + 1 :]),
        payment_times=schedule.payment_times[period:],
        accruals=tuple(accruals),
        accrual_origins=tuple(origins),
        accrued=0.0,
        settlement_time=years,
    )


def coupons_paid(schedule: Schedule, days: int) -> float:
    """The fraction of a year's coupon that leaves the contract's value within `days`."""
    elapsed = days / 365
    if schedule.conventions.payment_times == "continuous":
        return schedule.accrual_rate * max(min(elapsed, schedule.maturity) - schedule.start, 0.0)
    periods = zip(schedule.accruals, schedule.bounds[1:], strict=True)
    return sum(accrual for accrual, end in periods if end < elapsed + _SAME_TIME)


def premium_until(schedule: Schedule, years: float) -> float:
    """The fraction of a year's coupon still to be paid on a notional that ends then, with the day itself.

    It is negative for a default before the last coupon date, whose later premium is handed back.
    """
    if years > schedule.maturity + _SAME_TIME:
        return sum(schedule.accruals)
    years = max(years, schedule.began)  # nothing accrued before a forward's start
    period = max(bisect_left(schedule.bounds, years - _SAME_TIME) - 1, 0)
    accrued = schedule.accrual_rate * (years - schedule.bounds[period]) + (0.0 if period else schedule.accrued)
    running = schedule.start == 0.0 and (schedule.conventions.payment_times == "standard" or schedule.coupon_dates)
    if schedule.conventions.premium_on == "closing" or (accrued < 0.0 and not running):
        accrued = 0.0
    return sum(schedule.accruals[:period]) + accrued


def _check_order(today: date, start: float, maturity: float) -> None:
    begin, end = date_after(today, start), date_after(today, maturity)
    if maturity <= 0:
        message = f"the maturity {end} is not after the valuation date {today}; give a later one"
        raise PricingError("past_maturity", message, "maturity")
    if start < 0:
        remedy = "leave it out for a running trade, and give a CDS in its first period the next day as `accrual_start`"
        message = f"the start {begin} is before the valuation date {today}; {remedy}"
        raise PricingError("invalid_start", message, "start")
    if start >= maturity - _SAME_TIME:
        message = f"the start {begin} is not before the maturity {end}; both count from the valuation date"
        raise PricingError("invalid_start", message, "start")


def _quarters_back(first: date, maturity: date, today: date) -> tuple[date, ...]:
    """From `first`, or from half a year ago if that is later."""
    days, earliest = [maturity], max(first, add_months(today, -6))
    while days[-1] > earliest:
        days.append(max(add_months(maturity, -3 * len(days)), first))
    return tuple(reversed(days))


def _dated_schedule(
    today: date,
    start: date,
    maturity: date,
    conventions: Conventions,
    calendar: Calendar,
    own: tuple[date, ...],
    earliest: date = date.min,
) -> Schedule:
    """ISDA's contract, on its `own` dates or else the standard ones.

    A period ends the day before its coupon date; the last includes the maturity. Nothing accrues before `earliest`,
    which keeps the short first period of a forward that has started.
    """
    step_in, is_forward = start + ONE_DAY, start > today
    first, *others = own or _quarters_back(date.min, previous_twentieth(maturity), start)
    coupon_dates = [first if own else calendar.following(first)]
    coupon_dates += [moved for day in others if day < maturity and (moved := calendar.following(day)) <= maturity]
    edges = [step_in if is_forward else max(day for day in (earliest, *coupon_dates) if day <= step_in)]
    edges += sorted({day for day in coupon_dates if day > step_in})
    payments = [*edges[1:], calendar.following(maturity)]
    edges.append(maturity + ONE_DAY)

    basis = _DAYS_A_YEAR[conventions.day_count]
    settlement = start if is_forward else calendar.add_business_days(today, _SETTLEMENT_DAYS)
    accrued_days = (step_in - edges[0]).days
    return Schedule(
        conventions=conventions,
        bounds=tuple(years_between(today, edge - ONE_DAY) for edge in [step_in, *edges[1:]]),
        payment_times=tuple(years_between(today, payment) for payment in payments),
        accruals=tuple((end - begin).days / basis for begin, end in pairwise(edges)),
        accrual_origins=tuple(((edge - today).days - 1.5) / 365 for edge in edges[:-1]),
        accrual_rate=365 / basis,
        accrued=accrued_days / basis,
        settlement_time=years_between(today, settlement),
        maturity_date=maturity,
        accrual_start=edges[0],
        cash_settlement_date=settlement,
        accrued_days=accrued_days,
        coupon_dates=own,
    )


def _plain_schedule(today: date, start: float, maturity: float, conventions: Conventions) -> Schedule:
    """Equal or listed periods, cut short at the maturity, with no accrued premium and no settlement lag."""
    rule = conventions.payment_times
    if isinstance(rule, str):
        frequency = _PERIODS_A_YEAR[rule]
        ends = [start + i / frequency for i in range(1, ceil((maturity - start) * frequency))]
    else:
        ends = [years_between(today, end) if isinstance(end, date) else end for end in rule]
        if any(later <= earlier for earlier, later in pairwise(ends)):
            raise PricingError("invalid_conventions", "the conventions' payment_times must rise", "maturity")
    bounds = (start, *(end for end in ends if start + _SAME_TIME < end < maturity - _SAME_TIME), maturity)
    rate = 365 / _DAYS_A_YEAR[conventions.day_count]
    return Schedule(
        conventions=conventions,
        bounds=bounds,
        payment_times=bounds[1:],
        accruals=tuple(rate * (end - begin) for begin, end in pairwise(bounds)),
        accrual_origins=bounds[:-1],
        accrual_rate=rate,
        accrued=0.0,
        settlement_time=start,
        maturity_date=date_after(today, maturity),
        accrual_start=date_after(today, start),
        cash_settlement_date=date_after(today, start),
        accrued_days=0,
    )
