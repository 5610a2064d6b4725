"""The standard CDS dates: the 20th of March, June, September and December."""

from datetime import date
from functools import lru_cache
from typing import Literal

from pricing.dates.tenor import Tenor, add_months
from pricing.errors import PricingError

Roll = Literal["quarterly", "semiannual"]

SEMIANNUAL_ROLL_SINCE = date(2015, 12, 20)


def previous_twentieth(day: date) -> date:
    """The latest standard date on or before `day`, unadjusted."""
    candidate = add_months(day.replace(day=20), -(day.month % 3))
    return candidate if candidate <= day else add_months(candidate, -3)


@lru_cache(maxsize=1024)
def standard_maturity(trade_date: date, tenor: str, roll: Roll | None = None) -> date:
    """The maturity of the on-the-run contract. By default `roll` is the rule in force on the trade date."""
    length = Tenor.parse(tenor, "maturity")
    if length.days or length.months % 3:
        message = f"{tenor} is not a whole number of quarters, so no standard contract has it; give a date"
        raise PricingError("invalid_tenor", message, "maturity")
    previous = previous_twentieth(trade_date)
    semiannual = roll == "semiannual" if roll else trade_date >= SEMIANNUAL_ROLL_SINCE
    stays = semiannual and previous.month in (6, 12)
    return add_months(previous, length.months + (0 if stays else 3))
