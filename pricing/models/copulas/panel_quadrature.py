"""Scenarios for any link and any one factor: Gauss-Legendre panels, each as wide as the names' probabilities allow.

The factor is a function of a standard normal z, and panels are laid in z from the calm side toward the crisis.
"""

import math

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray, IntArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.factor import NARROWEST, Factor
from pricing.models.copulas.link import Link, link_value
from pricing.numerics.compilation import kernel

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_WIDEST = 2.0  # in z
_DISTANCE = 4.0  # across a panel, in standard deviations of the names' default pattern


def panel_scenarios(link: Link, factor: Factor, intercepts: FloatArray, slopes: FloatArray, focus: Focus) -> Scenarios:
    """For probabilities link(intercepts[date, name] - slopes[name] x factor)."""
    monotone = not factor.jumps and slopes.min() >= 0
    defaults = focus.defaults if monotone else np.inf
    intercepts = np.ascontiguousarray(intercepts)
    dates, lows, highs, flat = _place(link.table, link.support, factor.outline, intercepts, slopes, defaults)

    parts = 2**focus.level
    unit = ((np.arange(parts)[:, None] + 0.5 + 0.5 * _POINTS) / parts).ravel()
    z = highs[:, None] - (highs - lows)[:, None] * unit
    weights = np.exp(-0.5 * z * z) * np.tile(_WEIGHTS, parts)
    # Each panel gets its exact probability; where nothing changes, one node takes it all.
    mass = np.where(lows > 0, ndtr(-lows) - ndtr(-highs), ndtr(highs) - ndtr(lows))
    weights[flat == 1, 1:] = 0.0
    weights *= (mass / weights.sum(axis=1))[:, None]
    kept = weights > 0
    return Scenarios(np.repeat(dates, kept.sum(axis=1)), weights[kept], factor.transform(z[kept]).reshape(1, -1))


@kernel
def exceeds_surely(expected: float, names: int, defaults: float, z: float) -> bool:
    """Whether, at z and below, fewer than `defaults` have a probability under 1e-11, by Chernoff's bound."""
    if expected <= defaults:
        return False
    rest = names - defaults
    exponent = defaults * math.log(defaults / expected) + rest * math.log(rest / max(names - expected, 1e-300))
    return exponent + (0.5 * z * z if z < 0.0 else 0.0) > 22.0


@kernel
def _place(
    table: FloatArray,
    support: tuple[float, float],
    outline: tuple[FloatArray, FloatArray, FloatArray],
    intercepts: FloatArray,
    slopes: FloatArray,
    defaults: float,
) -> tuple[IntArray, FloatArray, FloatArray, IntArray]:
    """Each panel's date, ends, and whether the probabilities are constant across it."""
    knots, values, edges = outline
    count, names = intercepts.shape
    found = np.empty((64 * count, 4))
    total = 0
    at_high, at_low = np.empty(names), np.empty(names)
    for date in range(count):
        passed = False
        for piece in range(edges.size - 1):
            high, width = edges[piece], _WIDEST
            x_high = _outline_at(knots, values, high - NARROWEST / 5.0)
            for name in range(names):
                at_high[name] = link_value(table, intercepts[date, name] - slopes[name] * x_high)
            while high > edges[piece + 1] and not passed:
                low = max(high - width, edges[piece + 1])
                x_low = _outline_at(knots, values, low + NARROWEST / 5.0)
                excess, change, expected = _compare(
                    table, support, intercepts[date], slopes, x_high, x_low, at_high, at_low
                )
                weight = math.exp(-0.5 * max(low, -high, 0.0) ** 2) * (high - low)
                flat = change * weight < 1e-12
                excess /= 1.0 + min(-0.04 * math.log(weight / (high - low)), 1.0)  # a remote panel may be rougher
                if excess > 1.0 and not flat and high - low > NARROWEST:
                    width = (high - low) * max(0.25, 0.9 / excess)
                    continue
                if total == found.shape[0]:
                    found = _grown(found)
                found[total, 0], found[total, 1], found[total, 2], found[total, 3] = date, low, high, flat
                total += 1
                width = min(_WIDEST, max((high - low) * min(0.9 / max(excess, 1e-9), 4.0), NARROWEST))
                high, x_high, at_high, at_low = low, x_low, at_low, at_high
                passed = defaults < names and exceeds_surely(expected, names, defaults, low)

    dates, lows, highs, flats = np.empty(total, np.int64), np.empty(total), np.empty(total), np.empty(total, np.int64)
    for k in range(total):
        dates[k], lows[k], highs[k], flats[k] = int(found[k, 0]), found[k, 1], found[k, 2], int(found[k, 3])
    return dates, lows, highs, flats


@kernel
def _compare(
    table: FloatArray,
    support: tuple[float, float],
    intercepts: FloatArray,
    slopes: FloatArray,
    x_high: float,
    x_low: float,
    at_high: FloatArray,
    at_low: FloatArray,
) -> tuple[float, float, float]:
    """Fill `at_low`. Return how many times too wide the panel is, the total change, and the expected defaults."""
    distance = change = expected = stride = 0.0
    for name in range(intercepts.size):
        y_high, y_low = intercepts[name] - slopes[name] * x_high, intercepts[name] - slopes[name] * x_low
        at_low[name] = link_value(table, y_low)
        rise, middle = at_low[name] - at_high[name], 0.5 * (at_low[name] + at_high[name])
        distance += rise * rise / (middle * (1.0 - middle) + 1e-300)
        change += abs(rise)
        expected += at_low[name]
        if max(y_high, y_low) > support[0] and min(y_high, y_low) < support[1]:
            # One name's own step must be resolved too: finely near its middle, in proportion further out.
            nearest = min(abs(y_high), abs(y_low)) if y_high * y_low > 0.0 else 0.0
            stride = max(stride, abs(y_low - y_high) / (2.5 + 0.5 * nearest))
    return max(math.sqrt(distance) / _DISTANCE, stride), change, expected


@kernel
def _outline_at(knots: FloatArray, values: FloatArray, z: float) -> float:
    k = max(1, int((z - knots[0]) / (knots[-1] - knots[0]) * (knots.size - 1)) - 4)  # the knots are nearly uniform
    while k < knots.size - 1 and knots[k] < z:
        k += 1
    return float(values[k - 1] + (values[k] - values[k - 1]) * (z - knots[k - 1]) / (knots[k] - knots[k - 1]))


@kernel
def _grown(rows: FloatArray) -> FloatArray:
    larger = np.empty((2 * rows.shape[0], rows.shape[1]))
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger
