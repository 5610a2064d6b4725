"""Options on a standard contract, from a quoted volatility.

The models are Pedersen's, and Black's on the spread or the price.
Each option pays the excess of the contract's clean upfront at exercise over a strike upfront, or the reverse. For
Pedersen that upfront is U(X): U is the ISDA conversion of a quoted spread, and X is lognormal with E[U(X)] the forward.
"""

from collections.abc import Callable
from math import ceil, erfc, exp, log, pi, sqrt
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.optimize import brentq

from pricing.arrays import FloatArray, IntArray
from pricing.errors import PricingError
from pricing.numerics.compilation import kernel

OptionModel = Literal["pedersen", "black_spread", "black_price"]
MODELS: tuple[OptionModel, ...] = get_args(OptionModel)
MAX_VOLATILITY = 5.0

_PEDERSEN, _BLACK_SPREAD = range(2)
# A table of U is a row: these four, and then its Chebyshev coefficients in log(spread + offset).
_OFFSET, _LOW, _HIGH, _ERROR, _FIRST = range(5)
_TAIL = 8.0  # standard deviations
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_ROUNDING = 1e-14  # of notional


class OptionRows(NamedTuple):
    """One entry an option. Upfronts are at exercise, per unit of the notional that is alive today."""

    tables: FloatArray
    which: IntArray  # its table, if its model needs one
    models: IntArray  # among `MODELS`
    signs: FloatArray  # 1 for a payer and -1 for a receiver
    forwards: FloatArray
    strikes: FloatArray
    annuities: FloatArray  # at exercise
    coupons: FloatArray
    years: FloatArray  # to the expiry
    scales: FloatArray  # from those upfronts to today's value per unit of original notional
    certain: FloatArray  # a part of that value which no volatility changes

    def take(self, rows: IntArray) -> "OptionRows":
        return OptionRows(self.tables, *(column[rows] for column in self[1:]))  # type: ignore[arg-type]

    def priced(self, volatilities: FloatArray) -> FloatArray:
        """(3, options): the values, their errors, and the probabilities of exercise."""
        found = _priced(*self[:8], volatilities * np.sqrt(self.years))
        if np.isnan(found).any():
            message = (
                "the forward is beyond any quoted spread at the index's `recovery`; lower that, or use black_price"
            )
            raise PricingError("no_forward_spread", message)
        found[:2] *= self.scales
        found[0] += self.certain
        return found


def implied_volatility(value: Callable[[float], float], premium: float) -> float:
    """The volatility at which an option has this value."""
    low, high = value(0.0), value(MAX_VOLATILITY)
    if high - low <= _ROUNDING:
        message = f"the option is worth {low:.10g} at every volatility, so a premium implies none; give a `volatility`"
        raise PricingError("premium_out_of_range", message, "premium")
    if not low - _ROUNDING <= premium <= high:
        message = f"a premium of {premium:.10g} is outside the possible range, {low:.10g} to {high:.10g}"
        reason = f"those of volatilities from 0 to {MAX_VOLATILITY:.0%}, as fractions of notional"
        raise PricingError("premium_out_of_range", f"{message}: {reason}", "premium")
    return 0.0 if premium <= low else float(brentq(lambda at: value(at) - premium, 0.0, MAX_VOLATILITY, xtol=1e-13))


def table_of(offset: float, low: float, high: float, coefficients: FloatArray) -> FloatArray:
    error = _ROUNDING + 2.0 * np.abs(coefficients[-6:]).sum()
    return np.concatenate([[offset, low, high, error], coefficients])


def spread_for(table: FloatArray, upfront: float) -> float | None:
    """The inverse of `upfronts_at`; None if no quoted spread gives that upfront."""
    least, most = upfronts_at(table, np.array([0.0, np.inf]))
    return float(_level(table, np.ones(1), np.ones(1), upfront, 0.01)) if least < upfront < most else None


@kernel
def upfronts_at(table: FloatArray, spreads: FloatArray) -> FloatArray:
    """By Clenshaw's recurrence, which runs on all the spreads at once. It is flat beyond the table's end."""
    count, scale = spreads.size, 4.0 / (table[_HIGH] - table[_LOW])
    twice, last, before = np.empty(count), np.zeros(count), np.zeros(count)
    for i in range(count):
        twice[i] = min(scale * (log(spreads[i] + table[_OFFSET]) - table[_LOW]) - 2.0, 2.0)
    for degree in range(table.size - 1, _FIRST, -1):
        coefficient = table[degree]
        for i in range(count):
            last[i], before[i] = coefficient + twice[i] * last[i] - before[i], last[i]
    for i in range(count):
        last[i] = table[_FIRST] + 0.5 * twice[i] * last[i] - before[i]
    return last


@kernel
def _level(table: FloatArray, multiples: FloatArray, weights: FloatArray, target: float, guess: float) -> float:
    """The m at which the weighted sum of U(m x multiples) is `target`, by secants in log m within a bracket."""
    low, high, at, previous, previous_miss = -80.0, 80.0, log(guess), 0.0, 0.0
    for step in range(200):
        miss = (upfronts_at(table, exp(at) * multiples) * weights).sum() - target
        low, high = (low, at) if miss > 0 else (at, high)
        if abs(miss) < 1e-16 or (step > 1 and abs(at - previous) < 1e-12):
            break
        ahead = at - miss * (at - previous) / (miss - previous_miss) if step else at + (-0.01 if miss > 0 else 0.01)
        if not low < ahead < high or step % 12 == 11:
            ahead = 0.5 * (low + high)
        previous, previous_miss, at = at, miss, min(max(ahead, at - 3.0), at + 3.0)
    return exp(at)


@kernel
def _excess(table: FloatArray, mean: float, v: float, strike: float, low: float, high: float) -> float:
    """The integral of U(X) less the strike over the normal variable from `low` to `high`."""
    if low >= high:
        return 0.0
    panels, size = ceil((high - low) * max(1.0, 1.5 * v) / 5.5), _NODES.size
    half = 0.5 * (high - low) / panels
    spreads, weights = np.empty(panels * size), np.empty(panels * size)
    for panel in range(panels):
        for node in range(size):
            z = low + half * (2 * panel + 1 + _NODES[node])
            spreads[panel * size + node] = mean * exp(v * (z - 0.5 * v))
            weights[panel * size + node] = _WEIGHTS[node] * exp(-0.5 * z * z)
    return float(((upfronts_at(table, spreads) - strike) * weights).sum() * half / sqrt(2.0 * pi))


@kernel
def _mean_spread(table: FloatArray, forward: float, v: float) -> float:
    """By the trapezoid rule, whose step follows the strip in which U(exp(vz)) is analytic."""
    step, one = min(0.6, 0.25 / v), np.ones(1)
    z = np.arange(-_TAIL, _TAIL + min(v, 3.0), step)
    weights = np.exp(-0.5 * z * z)
    guess = _level(table, one, one, forward, 0.01)
    return _level(table, np.exp(v * (z - 0.5 * v)), weights / weights.sum(), forward, guess)


@kernel
def _pedersen(table: FloatArray, mean: float, forward: float, strike: float, v: float) -> tuple[float, float, float]:
    """The value out of the money; its error, by the other side and parity; and the chance that a payer exercises."""
    one, end = np.ones(1), _TAIL + min(v, 3.0)
    z = log(_level(table, one, one, strike, mean) / mean) / v + 0.5 * v
    payer = _excess(table, mean, v, strike, max(z, -_TAIL), end)
    receiver = -_excess(table, mean, v, strike, -_TAIL, min(z, end))
    error = 2.0 * abs(payer - receiver - (forward - strike)) + 2.0 * table[_ERROR]
    return max(payer if strike >= forward else receiver, 0.0), error, _normal(-z)


@kernel
def _black(forward: float, strike: float, v: float) -> tuple[float, float]:
    """The value out of the money, and the chance of ending above the strike."""
    d, side = log(forward / strike) / v - 0.5 * v, 1.0 if strike >= forward else -1.0
    return max(side * (forward * _normal(side * (d + v)) - strike * _normal(side * d)), 0.0), _normal(d)


@kernel
def _normal(x: float) -> float:
    return 0.5 * erfc(-x / sqrt(2.0))


@kernel
def _priced(
    tables: FloatArray,
    which: IntArray,
    models: IntArray,
    signs: FloatArray,
    forwards: FloatArray,
    strikes: FloatArray,
    annuities: FloatArray,
    coupons: FloatArray,
    deviations: FloatArray,
) -> FloatArray:
    """A value is the intrinsic one plus that of the option out of the money, so parity is exact."""
    found, ends = np.empty((3, signs.size)), np.array([0.0, np.inf])
    for i in range(signs.size):
        forward, strike, v, annuity, coupon = forwards[i], strikes[i], deviations[i], annuities[i], coupons[i]
        extra, error, above = 0.0, _ROUNDING, 1.0 if forward > strike else 0.0
        if v < 1e-12:
            pass
        elif models[i] == _PEDERSEN:
            table = tables[which[i]]
            least, most = upfronts_at(table, ends)
            if forward >= most:
                extra = np.nan
            elif forward > least + _ROUNDING and least < strike < most:
                extra, error, above = _pedersen(table, _mean_spread(table, forward, v), forward, strike, v)
        elif models[i] == _BLACK_SPREAD:
            if annuity > 0 and min(forward, strike) / annuity > -coupon:
                extra, above = _black(coupon * annuity + forward, coupon * annuity + strike, v)
        elif max(forward, strike) < 1.0:
            extra, below = _black(1.0 - forward, 1.0 - strike, v)
            above = 1.0 - below
        found[0, i] = max(signs[i] * (forward - strike), 0.0) + extra
        found[1, i], found[2, i] = error, above if signs[i] > 0 else 1.0 - above
    return found
