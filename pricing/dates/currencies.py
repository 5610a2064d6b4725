"""The conventions of each currency's curve in the ISDA CDS Standard Model."""

from datetime import date
from typing import NamedTuple

from pricing.dates.calendar import Centre
from pricing.dates.day_count import DayCount


class RateConventions(NamedTuple):
    deposit_day_count: DayCount = "ACT/360"
    swap_day_count: DayCount = "ACT/360"
    swap_months: int = 12  # between fixed payments
    spot_days: int = 2


CENTRES: dict[str | None, Centre] = {"USD": "New York", "JPY": "Tokyo"}

# ISDA's code reads the "ACT/365" of its rate files as ACT/ACT.
_ON_INTERBANK_RATES = {
    "USD": RateConventions("ACT/360", "30/360", 6, 2),
    "EUR": RateConventions("ACT/360", "30/360", 12, 2),
    "CHF": RateConventions("ACT/360", "30/360", 12, 2),
    "GBP": RateConventions("ACT/ACT", "ACT/ACT", 6, 0),
    "JPY": RateConventions("ACT/360", "ACT/ACT", 6, 2),
    "AUD": RateConventions("ACT/ACT", "ACT/ACT", 6, 1),
    "CAD": RateConventions("ACT/ACT", "ACT/ACT", 6, 0),
    "HKD": RateConventions("ACT/ACT", "ACT/ACT", 3, 0),
    "NZD": RateConventions("ACT/ACT", "ACT/ACT", 6, 2),
    "SGD": RateConventions("ACT/ACT", "ACT/ACT", 6, 2),
}
# From the day on which the curve moved to overnight rates.
_ON_OVERNIGHT_RATES = {
    "USD": (date(2022, 4, 4), RateConventions()),
    "EUR": (date(2022, 4, 4), RateConventions()),
    "CHF": (date(2021, 12, 20), RateConventions()),
    "GBP": (date(2021, 7, 12), RateConventions("ACT/365F", "ACT/365F")),
    "JPY": (date(2021, 12, 20), RateConventions("ACT/365F", "ACT/365F")),
    "AUD": (date(2021, 12, 20), RateConventions("ACT/365F", "ACT/365F")),
}


def rate_conventions(currency: str, day: date) -> RateConventions | None:
    """Those in force on that day; None for a currency that ISDA publishes no curve for."""
    since, conventions = _ON_OVERNIGHT_RATES.get(currency, (date.max, None))
    return conventions if day >= since else _ON_INTERBANK_RATES.get(currency)
