"""A market's discount curves, one a currency."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.market.dates import MarketDates
from pricing.market.rates import FittedRates, Rates


class Currency(NamedTuple):
    """Another currency of a market."""

    rates: Rates
    fx: float  # the price of one unit, in the market's currency


@dataclass(frozen=True, eq=False)
class CurrencyCurve:
    given: Currency
    fitted: FittedRates
    discount: DiscountCurve
    shift: float = 0.0  # of every zero rate: what `discount` has beyond the rates given

    @classmethod
    def of(cls, given: Currency, dates: MarketDates) -> "CurrencyCurve":
        fitted = given.rates.fit(dates)
        return cls(given, fitted, fitted.curve)

    def raised(self, shift: float) -> "CurrencyCurve":
        curve = self.discount
        discount = DiscountCurve(curve.times, curve.integrated_rates + shift * curve.times)
        return replace(self, discount=discount, shift=self.shift + shift)

    def moved(self, times: FloatArray, moves: FloatArray) -> "CurrencyCurve":
        """With these added to its zero rates. It is good for that day only."""
        change = DiscountCurve(np.append(0.0, times), np.append(0.0, moves * times))
        knots = np.union1d(self.discount.times, change.times)
        rates = self.discount.integrated_rates_at(knots) + change.integrated_rates_at(knots)
        return replace(self, discount=DiscountCurve(knots, rates))

    def on(self, dates: MarketDates) -> "CurrencyCurve":
        """On a later day, from the same quotes or points."""
        given = self.given._replace(rates=self.given.rates.after(dates.valuation_date))
        return CurrencyCurve.of(given, dates).raised(self.shift)
