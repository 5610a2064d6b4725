"""An index's volatility surface: linear in strike at each expiry, and in total variance between expiries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.dates.calendar import ONE_DAY
from pricing.dates.day_count import years_between
from pricing.errors import INPUTS, Notice, PricingError, first_messages, listed
from pricing.market.basket_pool import BasketPool
from pricing.market.data import BASIS_POINT, Volatilities, VolatilityPoint
from pricing.market.dates import MarketDates
from pricing.market.delivery import Delivery
from pricing.market.index_forward import IndexForward, option_dates, quoted_coupon_bp
from pricing.market.indices import AdjustedIndex
from pricing.products.spread_option import OptionModel

_SAME = 1e-9
_ARBITRAGE = 1e-6  # of notional: a hundredth of a cent
_DISAGREEMENT = 0.005  # of volatility, between a payer and a receiver


class Smile(NamedTuple):
    """One expiry's volatilities, at rising strikes."""

    expiry: date
    maturity: date
    strikes: FloatArray  # basis points, or prices
    volatilities: FloatArray

    def at(self, strike: float) -> float:
        return float(np.interp(strike, self.strikes, self.volatilities))

    def covers(self, strike: float) -> bool:
        return bool(self.strikes[0] - _SAME <= strike <= self.strikes[-1] + _SAME)


@dataclass(frozen=True, eq=False)
class Surface:
    """It is flat beyond its strikes and expiries, and an option reads the quoted maturity nearest to its own."""

    name: str
    model: OptionModel
    by_price: bool  # its strikes are prices
    day: date  # on which it was quoted
    smiles: tuple[Smile, ...]  # by maturity and expiry
    notices: tuple[Notice, ...]

    def volatility(self, expiry: date, maturity: date, strike: float) -> float:
        near = self._around(expiry, maturity)
        if len(near) == 1:
            return near[0].at(strike)
        days, wanted = [(each.expiry - self.day).days for each in near], (expiry - self.day).days
        variances = [count * each.at(strike) ** 2 for count, each in zip(days, near, strict=True)]
        return float(np.sqrt(np.interp(wanted, days, variances) / wanted))

    def extrapolations(self, expiry: date, maturity: date, strike: float) -> Iterator[Notice]:
        near, reasons = self._around(expiry, maturity), []
        if near[0].maturity != maturity:
            reasons.append(f"no option on the contract to {maturity}, so those to {near[0].maturity} were used")
        if not near[0].expiry <= expiry <= near[-1].expiry:
            reasons.append(f"no expiry on both sides of {expiry}, so the volatilities of {near[0].expiry} were used")
        if short := next((each for each in near if not each.covers(strike)), None):
            span = f"strikes from {short.strikes[0]:g} to {short.strikes[-1]:g} at {short.expiry}"
            reasons.append(f"{span}, so beyond them the nearest one's volatility was used")
        return (Notice("volatility_extrapolated", f"The surface of {self.name} has {each}.") for each in reasons)

    def _around(self, expiry: date, maturity: date) -> list[Smile]:
        """The smile at that expiry, those on either side of it, or the nearest."""
        nearest = min((each.maturity for each in self.smiles), key=lambda day: abs(day - maturity))
        own = [each for each in self.smiles if each.maturity == nearest]
        before, after = [at for at in own if at.expiry <= expiry][-1:], [at for at in own if at.expiry >= expiry][:1]
        return before if before and before[0].expiry == expiry else before + after


class _Quote(NamedTuple):
    place: int
    point: VolatilityPoint
    forward: IndexForward
    volatility: float


def fit_surface(
    quoted: Volatilities, index: AdjustedIndex, pool: BasketPool, dates: MarketDates, discount: DiscountCurve
) -> Surface:
    """Errors blame fields within `quoted`, and name every point at fault."""
    today, by_price, errors = dates.valuation_date, quoted.points[0].strike_price is not None, []
    quotes: dict[tuple[date, date], dict[float, list[_Quote]]] = defaultdict(lambda: defaultdict(list))
    forwards: dict[tuple[date, date, float], IndexForward] = {}
    for place, point in enumerate(quoted.points):
        try:
            strike = _checked_strike(point, by_price)
            expiry, maturity = option_dates(dates, point.expiry, point.maturity, today + ONE_DAY)
            pool.require(years_between(today, maturity))
            coupon = BASIS_POINT * (quoted_coupon_bp(index, maturity) if point.coupon_bp is None else point.coupon_bp)
            if (key := (expiry, maturity, coupon)) not in forwards:
                delivery = Delivery.of(dates, discount, expiry, maturity)
                forwards[key] = IndexForward.of(delivery, pool.pool, coupon, index.index.recovery)
            if (volatility := point.volatility) is None:
                volatility = forwards[key].implied(point, quoted.model, point.premium or 0.0, pool.pool.factor)
            same = quotes[maturity, expiry][strike]
            if twin := next((at for at in same if (at.point.type or "payer") == (point.type or "payer")), None):
                raise PricingError("repeated_maturity", f"it is the same option as point {twin.place}; keep one")
            same.append(_Quote(place, point, forwards[key], volatility))
        except PricingError as error:
            outside = all(fault.root in INPUTS for fault in error.faults)
            errors.append(error.at(f"points[{place}]") if outside else error.within(f"points[{place}]"))
    if errors:
        faults = [fault for error in errors for fault in error.faults]
        raise PricingError(errors[0].code, first_messages(faults), faults=faults)

    smiles, faults_found = [], list[str]()
    for (maturity, expiry), by_strike in sorted(quotes.items()):
        chosen = [_out_of_the_money(by_strike[strike]) for strike in sorted(by_strike)]
        smiles.append(Smile(expiry, maturity, np.array(sorted(by_strike)), np.array([at.volatility for at in chosen])))
        faults_found += _parity_faults(by_strike, expiry) + _strike_faults(smiles[-1], chosen, quoted.model)
    faults_found += _calendar_faults(smiles, today)
    notices = [Notice("volatility_arbitrage", f"On the surface of {index.name}, {each}.") for each in faults_found]
    if any(point.premium is not None and point.type is None for point in quoted.points):
        notices.append(
            Notice("premium_taken_as_payer", f"Premiums of {index.name} with no `type` were read as payers'.")
        )
    return Surface(index.name, quoted.model, by_price, today, tuple(smiles), tuple(notices))


def _checked_strike(point: VolatilityPoint, by_price: bool) -> float:
    strike, other = (point.strike_price, point.strike_bp) if by_price else (point.strike_bp, point.strike_price)
    if strike is None or other is not None:
        raise PricingError("invalid_quote", "give every point one strike, of the same kind as the first point's")
    if (point.volatility is None) == (point.premium is None):
        raise PricingError("invalid_quote", "give a `volatility` or a `premium`")
    return strike


def _out_of_the_money(pair: Sequence[_Quote]) -> _Quote:
    """Of a payer and a receiver, the one whose premium says more about volatility."""
    forward = pair[0].forward
    is_low = forward.exercise_upfronts([pair[0].point])[0] < forward.upfront
    return next((each for each in pair if (each.point.type == "receiver") == is_low), pair[0])


def _parity_faults(by_strike: dict[float, list[_Quote]], expiry: date) -> list[str]:
    apart = [
        f"{at:g}" for at, pair in by_strike.items() if abs(pair[0].volatility - pair[-1].volatility) > _DISAGREEMENT
    ]
    fault = f"payers and receivers of {expiry} imply different volatilities at {listed(apart)}"
    return [f"{fault}; those out of the money were kept. Check the index's level"] if apart else []


def _strike_faults(smile: Smile, quotes: Sequence[_Quote], model: OptionModel) -> list[str]:
    """A payer's premium must fall with its exercise upfront, by no more than that rises, and be convex in it."""
    forward, count = quotes[0].forward, len(quotes)
    payers = [each.point._replace(type="payer") for each in quotes]
    rows = forward.rows(payers, [model] * count, np.full(count, forward.pool.factor), np.zeros(count))
    order = np.argsort(rows.strikes)
    x, y, strikes = rows.strikes[order], (rows.priced(smile.volatilities)[0] / rows.scales)[order], smile.strikes[order]
    steep = np.flatnonzero((np.diff(y) > _ARBITRAGE) | (np.diff(y) < -np.diff(x) - _ARBITRAGE))
    chords = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-300)
    bent = 1 + np.flatnonzero(y[1:-1] > chords + _ARBITRAGE)
    found = {
        "a spread of two strikes has a negative price": [f"{strikes[at]:g} and {strikes[at + 1]:g}" for at in steep],
        "a butterfly has a negative price": [f"{strikes[at]:g}" for at in bent],
    }
    return [f"{what} at {listed(where)}, expiring on {smile.expiry}" for what, where in found.items() if where]


def _calendar_faults(smiles: Sequence[Smile], today: date) -> list[str]:
    faults = []
    for early, late in pairwise(smiles):
        ratio = (late.expiry - today) / (early.expiry - today)
        both = [at for at in np.union1d(early.strikes, late.strikes).tolist() if early.covers(at) and late.covers(at)]
        falling = [f"{at:g}" for at in both if ratio * late.at(at) ** 2 < early.at(at) ** 2 - _SAME]
        if early.maturity == late.maturity and falling:
            faults.append(f"total variance falls from {early.expiry} to {late.expiry} at {listed(falling)}")
    return faults
