"""The dates of one market: how it turns a maturity into a schedule, and a point into a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pricing.arrays import FloatArray
from pricing.dates.calendar import Calendar
from pricing.dates.day_count import years_between
from pricing.dates.roll import Roll
from pricing.dates.tenor import Tenor, add_months
from pricing.errors import PricingError
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule, build_schedule
from schemas.market import CurvePoint

_ROLL_MONTHS = 4  # an on-the-run contract outlasts its tenor by up to a quarter and a day


@dataclass(frozen=True)
class MarketTerms:
    valuation_date: date
    calendar: Calendar
    roll: Roll | None
    max_contract_years: int

    def schedule(self, maturity: date | str, conventions: Conventions, start: date | str | None = None) -> Schedule:
        """Errors blame "maturity" or "start"."""
        end = Tenor.parse(maturity, "maturity").after(self.valuation_date) if isinstance(maturity, str) else maturity
        if end > add_months(self.valuation_date, 12 * self.max_contract_years + _ROLL_MONTHS):
            limit = f"{self.max_contract_years} years and a roll (TRANCHERY_MAX_CONTRACT_YEARS)"
            raise PricingError("limit_exceeded", f"the maturity {maturity} is beyond the limit of {limit}", "maturity")
        return build_schedule(self.valuation_date, maturity, conventions, self.calendar, start, self.roll)

    def point_times(self, points: Sequence[CurvePoint], field: str) -> FloatArray:
        """Each point's ACT/365F time, in the order given. None may be past or repeated."""
        times: dict[float, int] = {}
        for position, point in enumerate(points):
            path = f"{field}[{position}]"
            day = Tenor.parse(point.tenor, path).after(self.valuation_date) if point.tenor else point.date
            time = years_between(self.valuation_date, day) if day else round(point.years or 0.0, 12)
            if time < 0:
                message = f"{day} is before the valuation date {self.valuation_date}; remove the point"
                raise PricingError("past_maturity", message, path)
            if (earlier := times.setdefault(time, position)) != position:
                raise PricingError("repeated_maturity", f"it has the same time as point {earlier}; keep one", path)
        if max(times) == 0:
            raise PricingError("invalid_curve", "a curve needs a point after the valuation date", field)
        return np.array(list(times))


def curve_knots(times: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points by rising time, starting from (0, 0) unless time 0 is among them."""
    if times.min() > 0:
        times, values = np.append(0.0, times), np.append(0.0, values)
    order = np.argsort(times)
    return times[order], values[order] + 0.0  # adding zero turns -0.0 into 0.0
