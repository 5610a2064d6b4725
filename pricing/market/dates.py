"""The dates of one market: how it turns a maturity into a schedule, and a point into a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from pricing.arrays import FloatArray
from pricing.dates.calendar import ONE_DAY, WEEKENDS, Calendar
from pricing.dates.currencies import CENTRES
from pricing.dates.day_count import date_after, years_between, years_until
from pricing.dates.roll import Roll, standard_maturity
from pricing.dates.tenor import Tenor, add_months
from pricing.errors import PricingError
from pricing.market.data import CurvePoint, Index
from pricing.products.conventions import Conventions
from pricing.products.schedule import Schedule, build_schedule, schedule_later

_ROLL_MONTHS = 4  # an on-the-run contract outlasts its tenor by up to a quarter and a day


@dataclass(frozen=True)
class YearLimit:
    """How long a contract or a rate may run."""

    years: int
    setting: str  # what changes it, for the message


@dataclass(frozen=True)
class MarketDates:
    """A valuation date, with the holidays and the roll that turn tenors into dates."""

    valuation_date: date
    calendar: Calendar = WEEKENDS
    roll: Roll | None = None  # left out, the rule in force on the valuation date
    longest_contract: YearLimit = YearLimit(100, "longest_contract")
    longest_rate: YearLimit = YearLimit(200, "longest_rate")
    currency: str | None = None  # an ISO code, which brings ISDA's holidays and rate conventions
    is_foreign: bool = False  # that currency is not the market's own
    series_date: date | None = None  # of an index: tenors count from its roll
    quoted_on: date | None = None  # once days have passed with the quotes held: their tenors count from this day

    @property
    def foreign(self) -> str | None:
        return self.currency if self.is_foreign else None

    def in_currency(self, currency: str | None) -> "MarketDates":
        """From the dates of the market's own currency, which None stands for."""
        code = currency or self.currency
        if code == self.currency and self.calendar.centre == CENTRES.get(code, self.calendar.centre):
            return self
        calendar = replace(self.calendar, centre=CENTRES.get(code))
        return replace(self, calendar=calendar, currency=code, is_foreign=code != self.currency)

    def of_index(self, index: Index, currency: str | None = None) -> "MarketDates":
        """Indices have always rolled twice a year."""
        own = self.in_currency(currency or index.currency)
        return replace(own, roll=self.roll or "semiannual", series_date=index.series_date)

    def after(self, days: int) -> "MarketDates":
        """With each quote held at its maturity date."""
        today = self.valuation_date
        return (
            replace(self, valuation_date=today + timedelta(days), quoted_on=self.quoted_on or today) if days else self
        )

    def schedule(
        self,
        maturity: date | str,
        conventions: Conventions,
        start: date | str | None = None,
        accrual_start: date | None = None,
    ) -> Schedule:
        """Errors blame "maturity", "start" or "accrual_start"."""
        if self.series_date and isinstance(maturity, str):
            maturity = standard_maturity(self.series_date, maturity, self.roll)
        self._check_length(maturity, "maturity", "maturity")
        terms = conventions, self.calendar, start, self.roll, accrual_start, self.foreign
        return build_schedule(self.valuation_date, maturity, *terms)

    def on(self, day: date) -> "MarketDates":
        """For a contract that was traded on that day. A series that began later has no say in it."""
        series = self.series_date if self.series_date and self.series_date <= day else None
        return replace(self, valuation_date=day, series_date=series, quoted_on=None)

    def started_schedule(self, maturity: date | str, conventions: Conventions, start: date) -> Schedule:
        """Of a forward whose start has come, and not its maturity. It keeps its short first period."""
        eve = start - ONE_DAY
        forward = self.on(eve).schedule(maturity, conventions, start)
        running = schedule_later(forward, eve, (self.valuation_date - eve).days, self.calendar)
        return replace(running or self.schedule(maturity, conventions), began=years_between(self.valuation_date, start))

    def quoted_term(self, term: date | str, conventions: Conventions) -> date | str:
        """The maturity of a quote or a mark: see `quoted_on`."""
        if self.quoted_on is None or isinstance(term, date):
            return term
        if conventions.payment_times == "standard" or self.series_date:
            return standard_maturity(self.series_date or self.quoted_on, term, self.roll)
        return build_schedule(self.quoted_on, term, conventions).maturity_date

    def quoted_schedule(self, term: date | str, conventions: Conventions) -> Schedule:
        return self.schedule(self.quoted_term(term, conventions), conventions)

    def forward_schedule(self, expiry: date | str, maturity: date | str, conventions: Conventions) -> Schedule:
        """Of the contract that an option delivers. Errors blame "maturity" or "expiry"."""
        today, end = self.valuation_date, self.schedule(maturity, conventions)
        standard = isinstance(expiry, str) and conventions.payment_times == "standard"
        years = years_until(today, Tenor.parse(str(expiry), "expiry").after(today) if standard else expiry, "expiry")
        if years <= 0:
            message = f"the expiry {date_after(today, years)} is not after the valuation date {today}; give a later one"
            raise PricingError("invalid_expiry", message, "expiry")
        if years >= end.maturity - 1e-9:
            message = f"the expiry {date_after(today, years)} is not before the maturity {end.maturity_date}"
            raise PricingError("invalid_expiry", f"{message}; both count from the valuation date", "expiry")
        return self.schedule(maturity, conventions, expiry)

    def years_to(self, when: date | str, conventions: Conventions, field: str, noun: str = "horizon") -> float:
        """To a later date, or to a tenor: by the calendar under standard dates, and otherwise at its nominal length."""
        today = self.valuation_date
        if isinstance(when, str) and conventions.payment_times == "standard":
            when = Tenor.parse(when, field).after(today)
        self._check_length(when, field, noun)
        if (years := years_until(today, when, field)) <= 0:
            message = f"the {noun} {date_after(today, years)} is not after the valuation date {today}; give a later one"
            raise PricingError("past_maturity", message, field)
        return years

    def point_times(self, points: Sequence[CurvePoint], field: str) -> FloatArray:
        """Each point's ACT/365F time, in the order given. None may be past or repeated."""
        times: dict[float, int] = {}
        for position, (when, _) in enumerate(points):
            path = f"{field}[{position}]"
            day = Tenor.parse(when, path).after(self.valuation_date) if isinstance(when, str) else when
            time = years_between(self.valuation_date, day) if isinstance(day, date) else round(float(day), 12)
            if time < 0:
                message = f"{day} is before the valuation date {self.valuation_date}; remove the point"
                raise PricingError("past_maturity", message, path)
            if (earlier := times.setdefault(time, position)) != position:
                raise PricingError("repeated_maturity", f"it has the same time as point {earlier}; keep one", path)
        if max(times, default=0) == 0:
            raise PricingError("invalid_curve", "a curve needs a point after the valuation date", field)
        return np.array(list(times))

    def _check_length(self, when: date | str, field: str, noun: str) -> None:
        end = Tenor.parse(when, field).after(self.valuation_date) if isinstance(when, str) else when
        years, setting = self.longest_contract.years, self.longest_contract.setting
        if end > add_months(self.valuation_date, 12 * years + _ROLL_MONTHS):
            message = f"the {noun} {when} is beyond the limit of {years} years and a roll ({setting})"
            raise PricingError("limit_exceeded", message, field)


def curve_knots(times: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points by rising time, starting from (0, 0) unless time 0 is among them."""
    if times.min() > 0:
        times, values = np.append(0.0, times), np.append(0.0, values)
    order = np.argsort(times)
    return times[order], values[order] + 0.0  # adding zero turns -0.0 into 0.0
