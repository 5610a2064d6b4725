"""Business days."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Literal

ONE_DAY = timedelta(days=1)
Centre = Literal["New York", "Tokyo"]
_JUNETEENTH_SINCE = 2022


@dataclass(frozen=True)
class Calendar:
    """Weekends, any listed holidays, and those that ISDA's model observes in a financial centre."""

    holidays: frozenset[date] = frozenset()
    centre: Centre | None = None

    def is_business_day(self, day: date) -> bool:
        closed = self.centre is not None and day in _closed(self.centre, day.year)
        return day.weekday() < 5 and day not in self.holidays and not closed

    def following(self, day: date) -> date:
        while not self.is_business_day(day):
            day += ONE_DAY
        return day

    def modified_following(self, day: date) -> date:
        """The following business day, or the preceding one if that would change the month."""
        moved = self.following(day)
        if moved.month == day.month:
            return moved
        while not self.is_business_day(day):
            day -= ONE_DAY
        return day

    def add_business_days(self, day: date, count: int) -> date:
        for _ in range(count):
            day = self.following(day + ONE_DAY)
        return day


@cache
def _closed(centre: Centre, year: int) -> frozenset[date]:
    """ISDA's New York calendar has Juneteenth alone, which moves from a Sunday to the Monday."""
    if centre == "New York":
        day = date(year, 6, 19)
        return frozenset([day + ONE_DAY if day.weekday() == 6 else day] if year >= _JUNETEENTH_SINCE else [])
    import holidays  # it takes a while, and few markets need it

    return frozenset(holidays.country_holidays("JP", years=year, categories=("public", "bank")))


WEEKENDS = Calendar()
