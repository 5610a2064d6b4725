"""The saddlepoint of a scenario's total, given that it is above zero.

With S(u) the sum over names of log(1 + odds x exp(u x amount)), that total has the cumulant function
C(u) = log(expm1(S(u)) / expm1(S(0))). In this form the atom at zero is taken out without a subtraction.
"""

import math

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.numerics.compilation import kernel

FAR = 30.0  # a rate beyond which the total passes the strike with a probability below exp(-30), by Chernoff's bound
_LARGEST_EXPONENT = 300.0
_TOLERANCE = 1e-5  # of the last step over the root; Newton's method leaves its square
_MAX_STEPS = 100
_UNDERFLOW = 1e-280

Point = tuple[float, float, float, float, float]  # u, S, log(expm1(S)), C' and C''


@kernel
def find_saddlepoints(
    odds: FloatArray, amounts: FloatArray, ends: FloatArray, rows: IntArray, strikes: FloatArray
) -> FloatArray:
    """(3, strikes): the root u of C'(u) = strike, the rate u x strike - C(u), and S(u).

    `odds` and `amounts` are (scenarios, names, outcomes). Each strike has its scenario in `rows`, and lies between
    that scenario's two `ends`. A search starts where the last one stopped, and is given up once the rate is `FAR`.
    """
    found, row, reach = np.empty((3, strikes.size)), -1, 0.0
    origin = point = (0.0, 0.0, 0.0, 0.0, 0.0)
    for at in range(strikes.size):
        if rows[at] != row:
            row = rows[at]
            origin = point = _evaluate(odds[row], amounts[row], 0.0)
            reach = 4.0 / amounts[row].max()
        strike, least, most = strikes[at], ends[row, 0], ends[row, 1]
        below, above = (0.0, np.inf) if strike > origin[3] else (-np.inf, 0.0)
        if not below <= point[0] <= above:
            point = origin
        last_step = 0.0
        for _ in range(_MAX_STEPS):
            u, _, log_generating, mean, variance = point
            if u * strike - log_generating + origin[2] > FAR:
                break
            below, above = (u, above) if mean < strike else (below, u)
            # Newton's method on the logit of the tilted mean between its ends, which is nearly linear in u.
            miss = np.log((strike - least) * (most - mean) / ((most - strike) * (mean - least)))
            step = miss * (mean - least) * (most - mean) / ((most - least) * variance)
            if abs(step) <= _TOLERANCE * abs(u) and abs(miss) < 0.01:
                last_step = step
                break
            longest = max(2.0 * abs(u), reach)
            if not (abs(step) <= longest and below < u + step < above):
                step = min(max(0.5 * (below + above) - u, -longest), longest)
            trial = _evaluate(odds[row], amounts[row], u + step)
            if trial[1] > _UNDERFLOW:
                point = trial
            else:
                below = u + step
            if above - below <= 1e-12 * abs(u):
                break
        u, total, log_generating, mean, variance = point
        found[0, at] = u + last_step
        found[1, at] = u * strike - log_generating + origin[2] + 0.5 * last_step * (strike - mean)
        found[2, at] = total * math.exp(-math.expm1(-total) / total * mean * last_step)
    return found


@kernel
def _evaluate(odds: FloatArray, amounts: FloatArray, u: float) -> Point:
    total = excess = first = second = 0.0  # S is total + log1p(excess), which saves a logarithm for each name
    exponent, growth = 0.0, 1.0  # kept from name to name, since amounts are often equal
    for name in range(odds.shape[0]):
        shift = 0.0
        if u > 0.0:
            for outcome in range(odds.shape[1]):
                if odds[name, outcome] > 0.0:
                    shift = max(shift, u * amounts[name, outcome] - _LARGEST_EXPONENT)
        tilted = mean = square = 0.0
        for outcome in range(odds.shape[1]):
            if odds[name, outcome] > 0.0:
                amount = amounts[name, outcome]
                if u * amount - shift != exponent:
                    exponent = u * amount - shift
                    growth = math.exp(exponent)
                term = odds[name, outcome] * growth
                tilted, mean, square = tilted + term, mean + term * amount, square + term * amount * amount
        scale = 1.0 / (1.0 + tilted)
        first += mean * scale
        second += square * scale - (mean * scale) ** 2
        total, excess = total + shift, excess + tilted * (1.0 + excess)
        if excess > 1e100:
            total, excess = total + math.log(excess), 0.0
    total += math.log1p(excess)
    some = -math.expm1(-total)  # the tilted probability of a total above zero
    mean = first / some
    return u, total, total + np.log(some), mean, second / some - mean * mean * math.exp(-total)
