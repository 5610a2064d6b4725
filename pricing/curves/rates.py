"""Discount curves from deposits and swaps: the ISDA method, and the two of Esposito, "Credit Risk Tools", 1.1."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.sampling import sample_times
from pricing.curves.spline import ShortestSpline
from pricing.dates.calendar import Calendar
from pricing.dates.day_count import DayCount, year_fraction, years_between
from pricing.dates.tenor import Tenor, add_months
from pricing.errors import PricingError

MAX_FORWARD_RATE = 3.0  # either way; beyond it the quotes are in the wrong unit
_REPRICING_TOLERANCE = 1e-8  # of a rate


@dataclass(frozen=True, eq=False)
class RateInstrument:
    """A loan at par: one unit goes out at `times[0]`, earns `rate`, and comes back at `times[-1]`."""

    label: str  # such as "5Y swap"
    rate: float
    maturity_date: date
    times: FloatArray  # the spot date, then each payment
    accruals: FloatArray  # one a payment

    @property
    def maturity(self) -> float:
        return float(self.times[-1])

    @property
    def cash_flows(self) -> FloatArray:
        flows = np.concatenate([[-1.0], self.rate * self.accruals])
        flows[-1] += 1.0
        return flows

    def par_rate(self, curve: DiscountCurve) -> float:
        factors = curve.discount(self.times)
        return float((factors[0] - factors[-1]) / (self.accruals @ factors[1:]))


@dataclass(frozen=True)
class RateTerms:
    """What the deposits and swaps of one curve share. Dates move by the modified following rule."""

    valuation_date: date
    calendar: Calendar
    spot_days: int = 2
    swap_months: int = 12  # between fixed payments
    swap_day_count: DayCount = "ACT/360"
    deposit_day_count: DayCount = "ACT/360"

    def deposit(self, tenor: str, rate: float) -> RateInstrument:
        return self._instrument(f"{tenor} deposit", rate, [self._end(Tenor.parse(tenor))], self.deposit_day_count)

    def swap(self, tenor: str, rate: float) -> RateInstrument:
        """Payments count back from the maturity, so any short period comes first."""
        length = Tenor.parse(tenor)
        if length.days > 366:
            raise PricingError("invalid_tenor", f"give the {tenor} swap in months or years")
        earlier = reversed(range(length.months - self.swap_months, 0, -self.swap_months))
        payments = [*(self._end(Tenor(months)) for months in earlier), self._end(length)]
        return self._instrument(f"{tenor} swap", rate, payments, self.swap_day_count)

    @property
    def _spot(self) -> date:
        return self.calendar.add_business_days(self.valuation_date, self.spot_days)

    def _end(self, length: Tenor) -> date:
        if length.days:
            return self.calendar.following(length.after(self._spot))
        return self.calendar.modified_following(add_months(self._spot, length.months))

    def _instrument(self, label: str, rate: float, payments: list[date], day_count: DayCount) -> RateInstrument:
        dates = [self._spot, *payments]
        accruals = np.array([year_fraction(begin, end, day_count) for begin, end in pairwise(dates)])
        if accruals.min() <= 0:
            raise PricingError("invalid_tenor", f"the {label} has a period of no length; give a longer tenor")
        times = np.array([years_between(self.valuation_date, day) for day in dates])
        return RateInstrument(label, rate, dates[-1], times, accruals)


def isda_curve(instruments: Sequence[RateInstrument]) -> DiscountCurve:
    """Constant forward rates between the maturities, which must rise."""
    times = _nodes(instruments)
    rates = np.zeros(times.size)
    for node, instrument in enumerate(instruments, start=1):

        def value(forward: float, node: int = node, instrument: RateInstrument = instrument) -> float:
            rates[node] = rates[node - 1] + forward * (times[node] - times[node - 1])
            return float(instrument.cash_flows @ np.exp(-np.interp(instrument.times, times, rates)))

        if not value(-MAX_FORWARD_RATE) > 0 > value(MAX_FORWARD_RATE):
            raise _unfittable(f"no forward rate reprices the {instrument.label} at {instrument.rate}")
        value(brentq(value, -MAX_FORWARD_RATE, MAX_FORWARD_RATE, xtol=1e-16, maxiter=500))
    return DiscountCurve(times, rates)


def yearly_swaps(terms: RateTerms, swaps: Sequence[tuple[str, float]]) -> list[RateInstrument]:
    """Swaps at interpolated rates for the whole years missing between the quoted (tenor, rate) pairs."""
    if not swaps:
        return []
    years, rates = np.array(sorted((Tenor.parse(tenor).years, rate) for tenor, rate in swaps)).T
    missing = [year for year in range(int(years[0]) + 1, int(years[-1]) + 1) if np.abs(years - year).min() > 0.05]
    return [terms.swap(f"{year}Y", float(np.interp(year, years, rates))) for year in missing]


def linear_system_curve(instruments: Sequence[RateInstrument]) -> DiscountCurve:
    """Discount factors linear between the maturities, which must rise: the paper's systems (1) and (2)."""
    nodes, times = _nodes(instruments), _samples(instruments)
    basis = np.stack([np.interp(times, nodes, unit) for unit in np.eye(nodes.size)], axis=1)
    matrix = _cash_flow_matrix(instruments, times) @ basis
    factors = np.linalg.lstsq(matrix[:, 1:], -matrix[:, 0], rcond=None)[0]
    curve = _sampled(instruments, times, basis[:, 0] + basis[:, 1:] @ factors)
    if curve is None:
        raise _unfittable("no plausible discount factors reprice the quotes")
    return curve


def spline_curve(instruments: Sequence[RateInstrument], *, monotone: bool) -> DiscountCurve | None:
    """The shortest cubic through the quotes, by rising maturity: the paper's program (8). None if there is none.

    It starts at the spot date. No quote holds the days before, where it would bend freely, so they get its first rate.
    """
    spot, times = instruments[0].times[0], _samples(instruments)
    later = times[times >= spot]
    spline = ShortestSpline(np.append(spot, _nodes(instruments)[1:]))
    flows, basis = _cash_flow_matrix(instruments, later), spline.basis(later)
    # The spline is one minus the discount factor to the spot date.
    parameters = spline.solve(np.vstack([basis[0], flows @ basis]), np.append(0.0, flows.sum(axis=1)), rising=monotone)
    if parameters is None:
        return None
    factors = np.append(1.0, 1.0 - basis[1:] @ parameters)
    if monotone:
        factors = np.minimum.accumulate(factors)  # removes the solver's rounding
    if factors[1] <= 0:
        return None
    stub = factors[1] ** (times[times <= spot] / (later[1] - spot))
    return _sampled(instruments, times, np.append(stub, stub[-1] * factors[1:]))


def _nodes(instruments: Sequence[RateInstrument]) -> FloatArray:
    return np.array([0.0, *(instrument.maturity for instrument in instruments)])


def _samples(instruments: Sequence[RateInstrument]) -> FloatArray:
    """Every cash flow is a sample, so sampling moves no quote."""
    return sample_times(np.unique(np.concatenate([[0.0], *(instrument.times for instrument in instruments)])))


def _cash_flow_matrix(instruments: Sequence[RateInstrument], times: FloatArray) -> FloatArray:
    matrix = np.zeros((len(instruments), times.size))
    for row, instrument in zip(matrix, instruments, strict=True):
        row[np.searchsorted(times, instrument.times)] = instrument.cash_flows
    return matrix


def _sampled(instruments: Sequence[RateInstrument], times: FloatArray, factors: FloatArray) -> DiscountCurve | None:
    if factors.min() <= 0:
        return None
    curve = DiscountCurve(times, -np.log(factors) + 0.0)
    misses = [abs(instrument.par_rate(curve) - instrument.rate) for instrument in instruments]
    is_sane = np.abs(curve.forward_rates).max() <= MAX_FORWARD_RATE
    return curve if is_sane and max(misses) < _REPRICING_TOLERANCE else None


def _unfittable(reason: str) -> PricingError:
    return PricingError("unfittable_rates", f"{reason}; check that rates are fractions, with 0.04 for 4%")
