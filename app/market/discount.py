"""A market's discount curve."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.market.terms import MarketTerms, curve_knots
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
from pricing.dates.tenor import Tenor
from pricing.errors import Notice, PricingError
from schemas.market import Discount, FactorDiscount, FlatDiscount, QuotedDiscount, ZeroRateDiscount


@dataclass(frozen=True, eq=False)
class BuiltDiscount:
    curve: DiscountCurve
    instruments: tuple[RateInstrument, ...] = ()  # the quotes that it reprices, by rising maturity
    notices: tuple[Notice, ...] = ()


def build_discount(discount: Discount, terms: MarketTerms, max_years: int) -> BuiltDiscount:
    """Errors blame fields within the discount."""
    if isinstance(discount, FlatDiscount):
        return BuiltDiscount(DiscountCurve.flat(discount.rate))
    if isinstance(discount, QuotedDiscount):
        return _from_quotes(discount, terms, max_years)
    return BuiltDiscount(_from_points(discount, terms, max_years))


def _from_points(discount: ZeroRateDiscount | FactorDiscount, terms: MarketTerms, max_years: int) -> DiscountCurve:
    times = terms.point_times(discount.points, "points")
    _check_length(times.max() - 0.1, max_years, f"points[{times.argmax()}]")  # less the leap days and the spot lag
    if isinstance(discount, ZeroRateDiscount):
        rates = times * [point.rate for point in discount.points]
    else:
        rates = -np.log([point.discount_factor for point in discount.points])
    if np.any(rates[times == 0] != 0):
        raise PricingError("invalid_curve", "today's discount factor must be 1", f"points[{times.argmin()}]")
    curve = DiscountCurve(*curve_knots(times, rates))
    forwards = curve.forward_rates
    if abs(forwards[worst := np.abs(forwards).argmax()]) > MAX_FORWARD_RATE:
        point = np.flatnonzero(times == curve.times[worst + 1])[0]
        message = f"the forward rate up to this point is {forwards[worst]:.0%}, beyond ±{MAX_FORWARD_RATE:.0%}"
        raise PricingError("invalid_curve", f"{message}; check its value and unit", f"points[{point}]")
    return curve


def _from_quotes(discount: QuotedDiscount, market: MarketTerms, max_years: int) -> BuiltDiscount:
    months = 12 if discount.swap_frequency == "annual" else 6
    terms = RateTerms(market.valuation_date, market.calendar, discount.spot_days, months, discount.swap_day_count)
    fields: dict[RateInstrument, str] = {}
    for kind, quotes, make in (("deposits", discount.deposits, terms.deposit), ("swaps", discount.swaps, terms.swap)):
        for position, quote in enumerate(quotes):
            field = f"{kind}[{position}].tenor"
            try:
                _check_length(Tenor.parse(quote.tenor).years, max_years, "")
                fields[make(quote.tenor, quote.rate)] = field
            except PricingError as error:
                raise error.within(field) from None
    instruments = tuple(sorted(fields, key=lambda instrument: instrument.maturity))
    for earlier, later in pairwise(instruments):
        if earlier.maturity == later.maturity:
            message = f"the {earlier.label} and the {later.label} both end on {later.maturity_date}; keep one"
            raise PricingError("repeated_maturity", message, fields[later])

    if discount.method == "isda":
        return BuiltDiscount(isda_curve(instruments), instruments)
    if discount.method == "spline":
        return _from_spline(instruments, discount.monotone)
    added = yearly_swaps(terms, [(swap.tenor, swap.rate) for swap in discount.swaps])
    by_maturity = {instrument.maturity: instrument for instrument in [*added, *instruments]}
    return BuiltDiscount(linear_system_curve([by_maturity[time] for time in sorted(by_maturity)]), instruments)


def _from_spline(instruments: tuple[RateInstrument, ...], monotone: bool | None) -> BuiltDiscount:
    if curve := spline_curve(instruments, monotone=monotone is not False):
        return BuiltDiscount(curve, instruments)
    reason = "no falling discount curve reprices the quotes, as happens with negative forward rates"
    if monotone:
        raise PricingError("unfittable_rates", f"{reason}; set monotone to false", "monotone")
    if monotone is None and (curve := spline_curve(instruments, monotone=False)):
        return BuiltDiscount(
            curve, instruments, (Notice("discount_not_monotone", f"{reason}, so the spline may rise"),)
        )
    raise PricingError(
        "unfittable_rates", "no spline of plausible discount factors reprices the quotes; check the rates"
    )


def _check_length(years: float, max_years: int, field: str) -> None:
    if years > max_years:
        raise PricingError("limit_exceeded", f"rates may run for {max_years} years (TRANCHERY_MAX_RATE_YEARS)", field)
