"""The ways to give a discount curve. Errors blame fields within the rates."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.rates import (
    MAX_FORWARD_RATE,
    RateInstrument,
    RateTerms,
    isda_curve,
    linear_system_curve,
    spline_curve,
    yearly_swaps,
)
from pricing.dates.currencies import RateConventions, rate_conventions
from pricing.dates.day_count import DayCount
from pricing.dates.tenor import Tenor
from pricing.errors import Notice, PricingError, blaming
from pricing.market.data import CurveMethod, CurvePoint, is_after
from pricing.market.dates import MarketDates, curve_knots


@dataclass(frozen=True, eq=False)
class FittedRates:
    curve: DiscountCurve
    instruments: tuple[RateInstrument, ...] = ()  # the quotes that it reprices, by rising maturity
    notices: tuple[Notice, ...] = ()


class Rates(ABC):
    """What a market's discount curve is made from."""

    @abstractmethod
    def fit(self, dates: MarketDates) -> FittedRates:
        """The curve on that valuation date."""

    def after(self, today: date) -> "Rates":
        """The same quotes on a later day, less any whose date has passed."""
        return self


@dataclass(frozen=True)
class FlatRate(Rates):
    """One rate for every maturity."""

    rate: float  # continuously compounded, ACT/365F

    def fit(self, dates: MarketDates) -> FittedRates:
        return FittedRates(DiscountCurve.flat(self.rate))


@dataclass(frozen=True)
class _RatePoints(Rates):
    points: Sequence[CurvePoint]

    @abstractmethod
    def _integrated_rates(self, times: FloatArray, values: FloatArray) -> FloatArray: ...

    def fit(self, dates: MarketDates) -> FittedRates:
        times = dates.point_times(self.points, "points")
        _check_length(times.max() - 0.1, dates, f"points[{times.argmax()}]")  # less the leap days and the spot lag
        rates = self._integrated_rates(times, np.array([point.value for point in self.points]))
        if np.any(rates[times == 0] != 0):
            raise PricingError("invalid_curve", "today's discount factor must be 1", f"points[{times.argmin()}]")
        curve = DiscountCurve(*curve_knots(times, rates))
        forwards = curve.forward_rates
        if abs(forwards[worst := np.abs(forwards).argmax()]) > MAX_FORWARD_RATE:
            point = np.flatnonzero(times == curve.times[worst + 1])[0]
            message = f"the forward rate up to this point is {forwards[worst]:.0%}, beyond ±{MAX_FORWARD_RATE:.0%}"
            raise PricingError("invalid_curve", f"{message}; check its value and unit", f"points[{point}]")
        return FittedRates(curve)

    def after(self, today: date) -> Rates:
        if not (points := [point for point in self.points if is_after(point.when, today)]):
            raise PricingError("invalid_curve", f"the discount curve has no point after {today}; add one")
        return replace(self, points=points)


class ZeroRates(_RatePoints):
    """Continuously compounded, ACT/365F, with constant forward rates between them."""

    def _integrated_rates(self, times: FloatArray, values: FloatArray) -> FloatArray:
        return times * values


class DiscountFactors(_RatePoints):
    """With constant forward rates between them."""

    def _integrated_rates(self, times: FloatArray, values: FloatArray) -> FloatArray:
        return -np.log(values)


@dataclass(frozen=True)
class RateQuotes(Rates):
    """Par swaps and simple deposits, each a tenor from the spot date and a rate.

    A convention that is left out is ISDA's for the currency. With no currency it is as for SOFR: annual, ACT/360, T+2.
    """

    swaps: Sequence[tuple[str, float]] = ()
    deposits: Sequence[tuple[str, float]] = ()
    swap_months: int | None = None  # between fixed payments
    swap_day_count: DayCount | None = None
    spot_days: int | None = None
    method: CurveMethod = "isda"
    monotone: bool | None = None  # whether a spline may never rise; left out, it falls if the quotes allow
    deposit_day_count: DayCount | None = None

    def fit(self, dates: MarketDates) -> FittedRates:
        given = {name: value for name in RateConventions._fields if (value := getattr(self, name)) is not None}
        usual = rate_conventions(dates.currency or "", dates.quoted_on or dates.valuation_date)
        terms = RateTerms(dates.valuation_date, dates.calendar, **(usual or RateConventions())._asdict() | given)
        fitted = self._fit(terms, dates)
        if dates.currency and usual is None and not {"swap_months", "swap_day_count", "spot_days"} <= given.keys():
            message = f"ISDA has no conventions for {dates.currency}, so those left out are annual, ACT/360 and T+2."
            return replace(fitted, notices=(*fitted.notices, Notice("conventions_assumed", message)))
        return fitted

    def _fit(self, terms: RateTerms, dates: MarketDates) -> FittedRates:
        instruments = self._instruments(terms, dates)
        if self.method == "isda":
            return FittedRates(isda_curve(instruments), instruments)
        if self.method == "spline":
            return _from_spline(instruments, self.monotone)
        by_maturity = {each.maturity: each for each in [*yearly_swaps(terms, self.swaps), *instruments]}
        return FittedRates(linear_system_curve([by_maturity[time] for time in sorted(by_maturity)]), instruments)

    def _instruments(self, terms: RateTerms, dates: MarketDates) -> tuple[RateInstrument, ...]:
        fields: dict[RateInstrument, str] = {}
        for kind, quotes, make in (("deposits", self.deposits, terms.deposit), ("swaps", self.swaps, terms.swap)):
            for position, (tenor, rate) in enumerate(quotes):
                with blaming(field := f"{kind}[{position}].tenor"):
                    _check_length(Tenor.parse(tenor).years, dates, "")
                    fields[make(tenor, rate)] = field
        instruments = tuple(sorted(fields, key=lambda instrument: instrument.maturity))
        for earlier, later in pairwise(instruments):
            if earlier.maturity == later.maturity:
                message = f"the {earlier.label} and the {later.label} both end on {later.maturity_date}; keep one"
                raise PricingError("repeated_maturity", message, fields[later])
        return instruments


def _from_spline(instruments: tuple[RateInstrument, ...], monotone: bool | None) -> FittedRates:
    if curve := spline_curve(instruments, monotone=monotone is not False):
        return FittedRates(curve, instruments)
    reason = "no falling discount curve reprices the quotes, as happens with negative forward rates"
    if monotone:
        raise PricingError("unfittable_rates", f"{reason}; set monotone to false", "monotone")
    if monotone is None and (curve := spline_curve(instruments, monotone=False)):
        return FittedRates(curve, instruments, (Notice("discount_not_monotone", f"{reason}, so the spline may rise"),))
    raise PricingError(
        "unfittable_rates", "no spline of plausible discount factors reprices the quotes; check the rates"
    )


def _check_length(years: float, dates: MarketDates, field: str) -> None:
    if years > (limit := dates.longest_rate).years:
        raise PricingError("limit_exceeded", f"rates may run for {limit.years} years ({limit.setting})", field)
