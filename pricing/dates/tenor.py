"""Lengths of time as the market writes them."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

from pricing.errors import PricingError

_TENOR = re.compile(r"(?:([0-9]+)Y)?(?:([0-9]+)M)?|([0-9]+)W|([0-9]+)D")
_MAX_YEARS = 300  # keeps date arithmetic in range


@dataclass(frozen=True)
class Tenor:
    """Months or days, never both."""

    months: int = 0
    days: int = 0

    @classmethod
    def parse(cls, text: str, field: str = "") -> "Tenor":
        """Read "5Y", "57M", "1Y6M", "2W" or "30D", in either case. `field` is blamed for anything else."""
        match = _TENOR.fullmatch(text.upper())
        if not text or match is None:
            raise PricingError("invalid_tenor", f"{text!r} is not a tenor such as 5Y or 57M", field)
        years, months, weeks, days = (int(group or 0) for group in match.groups())
        tenor = cls(12 * years + months, 7 * weeks + days)
        if tenor.years > _MAX_YEARS:
            raise PricingError("limit_exceeded", f"{text} is longer than {_MAX_YEARS} years", field)
        return tenor

    @property
    def years(self) -> float:
        """Nominal length: "5Y" is exactly 5."""
        return self.months / 12 + self.days / 365

    def after(self, day: date) -> date:
        return add_months(day, self.months) + timedelta(days=self.days)


def add_months(day: date, months: int) -> date:
    """The same day of the month, or the last day of a shorter month."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, day.day if day.day <= 28 else min(day.day, monthrange(year, month + 1)[1]))
