"""Scenarios for a clock that is known only by its Laplace transform.

The clock's law may have atoms, spikes and a tail a million times as long, so it is never inverted point by point.
Smooth windows that sum to one cut it into pieces instead. A window times a polynomial has few frequencies, so a short
Fourier series of the transform integrates it exactly, and that gives each piece a Gauss rule with positive weights.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import irfft, next_fast_len
from scipy.special import ndtr

from pricing.arrays import FloatArray, IntArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.markov_chain.cluster_integral import ComplexArray
from pricing.numerics.compilation import kernel

# (places of some dates, exponents s) -> (those dates, exponents): minus the log of E[exp(-s x clock)]
Exponent = Callable[[IntArray, ComplexArray], ComplexArray]

_ORDER = 8  # nodes in a window
_DISTANCE = 1.6  # across a window, in standard deviations of the names' default pattern
_GROWTH = 1.4  # the most from one window's width to the next one's
_SOFTNESS = 0.3  # the standard deviation of a window's edge, as a share of its width
_EDGE = 7.5  # standard deviations, beyond which an edge has ended
_FREQUENCY = 10.5  # the highest that a window times a polynomial has, over an edge's standard deviation
_PERIOD = 4.0  # of a Fourier series, over the largest clock that it serves
_DAMPING = 27.0  # over one period: what lies beyond it folds back with this power of 1/e
_BAND = 3.0  # one series serves windows up to this many times as far out as its first
_NOISE = 1e-12  # in a window's probability
_LEFT_OVER = 2e-11  # a probability that needs no more windows
_SURE = 25.0  # minus the log of a negligible probability


def clock_scenarios(exponent: Exponent, slopes: FloatArray, focus: Focus) -> Scenarios:
    """For default probabilities of at least 1 - exp(-slopes[date, name] x clock). The only factor is the clock."""
    count = len(slopes)
    live, left = np.flatnonzero(slopes.any(axis=1)), np.ones(count)
    found, ends = [], np.zeros(count)
    if live.size:
        step = _DISTANCE * focus.stretch / 2**focus.level
        telling = np.unique(slopes[live[[0, live.size // 2, -1]]], axis=0)
        edges = _edges(telling, slopes[live].max(axis=0), step, float(focus.defaults))
        widths = np.diff(edges)
        softness = _SOFTNESS * np.append(widths[0], widths)
        edges[0] = -_EDGE * softness[0]  # so that the first window is whole at zero
        tops, first = edges + _EDGE * softness, 0
        while first < widths.size and live.size:
            last = max(first + 1, int(tops.searchsorted(_BAND * tops[first + 1])) - 1)
            band = edges[first : last + 1], softness[first : last + 1]
            rows, nodes, weights = _band(exponent, live, *band)
            found.append((live[rows], nodes, weights))
            left[live] -= np.bincount(rows, weights, live.size)
            ends[live], first = edges[last], last
            live = live[left[live] > _LEFT_OVER]
    found.append((np.arange(count), ends, np.maximum(left, 0.0)))  # beyond the last edge, no payoff changes
    dates, nodes, weights = (np.concatenate(each) for each in zip(*found, strict=True))
    order = np.lexsort((nodes, dates))
    order = order[weights[order] > 0.0]
    return Scenarios(dates[order], weights[order], np.maximum(nodes[order], 0.0)[None])


def _band(
    exponent: Exponent, dates: IntArray, edges: FloatArray, softness: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The rules of some neighbouring windows: each node's place among the `dates`, its clock and its weight."""
    lows, highs = edges - _EDGE * softness, edges + _EDGE * softness
    period = max(_PERIOD * highs[-1], 2.0 * (highs[-1] - lows.min()))
    size = 2 * next_fast_len(math.ceil(_FREQUENCY / softness.min() * period / (2.0 * np.pi)), real=True)
    damping, spacing = _DAMPING / period, period / size
    transform = np.exp(-exponent(dates, damping + 2j * np.pi / period * np.arange(size // 2 + 1)))
    places = np.arange(math.floor(lows.min() / spacing), math.ceil(highs[-1] / spacing) + 1)
    points = spacing * places
    masses = irfft(transform, size).take(places % size, axis=1) * np.exp(damping * points)
    windows = -np.diff(ndtr((points - edges[:, None]) / softness[:, None]), axis=0)
    spans = points.searchsorted(np.array([np.minimum(lows[:-1], lows[1:]), highs[1:]]))
    return _gauss_rules(np.ascontiguousarray(masses), points, windows, spans)


@kernel
def _edges(telling: FloatArray, steepest: FloatArray, step: float, defaults: float) -> FloatArray:
    """From zero until every name has surely defaulted, or more than `defaults` of them have."""
    start = 2.0 / max(steepest.sum(), 1e-300)  # the clock of a default or two, below which all is smooth
    edges, width = [0.0], np.inf
    while True:
        clock, information, changing = edges[-1], 1e-300, False
        for slopes in telling:
            own = expected = alive = 0.0
            for slope in slopes:
                if slope > 0.0:
                    own += slope * slope / math.expm1(min(slope * (clock + start), 700.0))
                    expected, alive = expected - math.expm1(-slope * clock), alive + math.exp(-slope * clock)
            passed = expected > defaults and _chernoff(expected, slopes.size, defaults) > _SURE
            if alive > math.exp(-_SURE) and not passed:
                information, changing = max(information, own), True
        if not changing:
            return np.array(edges)
        width = min(step / math.sqrt(information), _GROWTH * width, 0.5 * step * (clock + 2.0 * start))
        edges.append(clock + width)


@kernel
def _chernoff(expected: float, names: int, defaults: float) -> float:
    """Minus the log of a bound on the chance of no more than `defaults`."""
    rest = names - defaults
    return defaults * math.log(defaults / expected) + rest * math.log(rest / max(names - expected, 1e-300))


@kernel
def _gauss_rules(
    masses: FloatArray, points: FloatArray, windows: FloatArray, spans: IntArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """By Stieltjes's procedure, which stops early where only noise is left, as it is around an atom."""
    most = masses.shape[0] * windows.shape[0] * _ORDER
    rows, nodes, weights, total = np.empty(most, np.int64), np.empty(most), np.empty(most), 0
    for window in range(windows.shape[0]):
        low, high = spans[0, window], spans[1, window]
        centre, scale = 0.5 * (points[low] + points[high - 1]), 0.25 * (points[high - 1] - points[low])
        x, shape = (points[low:high] - centre) / scale, windows[window, low:high]
        noise, both = _NOISE / shape.sum(), np.empty((2, x.size))
        for row in range(masses.shape[0]):
            jacobi, order, mass, before = np.zeros((_ORDER, _ORDER)), 0, 0.0, 1.0
            both[0], both[1] = 1.0, 0.0
            while order < _ORDER:
                current, previous = both[order % 2], both[1 - order % 2]
                norm = moment = plain = 0.0
                for k in range(x.size):
                    square = current[k] * current[k] * shape[k]
                    plain, norm = plain + square, norm + square * masses[row, low + k]
                    moment += square * masses[row, low + k] * x[k]
                if not norm > noise * plain:
                    break
                mean, ratio = moment / norm, norm / before
                jacobi[order, order] = mean
                if order:
                    jacobi[order, order - 1] = jacobi[order - 1, order] = math.sqrt(ratio)
                else:
                    mass = norm
                for k in range(x.size):
                    previous[k] = (x[k] - mean) * current[k] - ratio * previous[k]
                order, before = order + 1, norm
            while order:
                values, vectors = np.linalg.eigh(jacobi[:order, :order].copy())
                # Noise in the last coefficient can put a node below zero. Moving it back may cost more than that order.
                if order > 1 and -mass * vectors[0, 0] ** 2 * (centre / scale + values[0]) > before:
                    order, before = order - 1, before / jacobi[order - 1, order - 2] ** 2
                    continue
                for j in range(order):
                    rows[total], nodes[total] = row, centre + scale * values[j]
                    weights[total], total = mass * vectors[0, j] ** 2, total + 1
                break
    return rows[:total], nodes[:total], weights[:total]
