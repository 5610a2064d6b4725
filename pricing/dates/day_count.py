"""Fractions of a year between two dates."""

from calendar import isleap
from datetime import date, timedelta
from typing import Literal

from pricing.dates.tenor import Tenor

DayCount = Literal["30/360", "ACT/360", "ACT/365F", "ACT/ACT"]


def years_between(start: date, end: date) -> float:
    """ACT/365F: the clock of every curve and schedule."""
    return (end - start).days / 365


def years_until(valuation_date: date, when: date | str, field: str = "") -> float:
    """ACT/365F years to a date, or a tenor's nominal length: "5Y" is exactly 5."""
    return Tenor.parse(when, field).years if isinstance(when, str) else years_between(valuation_date, when)


def date_after(start: date, years: float) -> date:
    """The day nearest to a time in ACT/365F years."""
    return start + timedelta(days=round(365 * years))


def year_fraction(start: date, end: date, day_count: DayCount) -> float:
    """Accrual from `start` to `end`. 30/360 is the bond basis, and ACT/ACT gives each day the length of its year."""
    if day_count == "ACT/ACT":
        first_day, last_day = ((day - date(day.year, 1, 1)).days / (365 + isleap(day.year)) for day in (start, end))
        return end.year - start.year + last_day - first_day
    if day_count == "30/360":
        first = min(start.day, 30)
        last = min(end.day, 30) if first == 30 else end.day
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    return (end - start).days / (360 if day_count == "ACT/360" else 365)
