"""Business days."""

from dataclasses import dataclass
from datetime import date, timedelta

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Calendar:
    """Weekends, as ISDA has it, and any listed holidays."""

    holidays: frozenset[date] = frozenset()

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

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


WEEKENDS = Calendar()
