"""Scenarios for a normal factor under the normal link: the tuned path of the Gaussian copula and its relatives.

Gauss-Hermite is badly wrong at high correlation. The trapezoid rule converges faster than any power of its step, so
each date gets one, on the window of the factor where payoffs change; the weight of the calm side joins its last node.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from pricing.arrays import FloatArray, IntArray
from pricing.models.conditional.factor_model import Focus, Scenarios
from pricing.models.copulas.factor import NORMAL_FACTOR
from pricing.models.copulas.link import FAR, NORMAL_LINK, link_sum
from pricing.models.copulas.panel_quadrature import exceeds_surely, panel_scenarios
from pricing.numerics.compilation import kernel

REACH = 6.6  # standard deviations: the factor lies beyond with probability 2e-11
SMALLEST_RESIDUAL = 1e-10  # stands for a name's own deviation at a loading of 1
_STEP = 1.52  # in deviations of the factor given the number of defaults; fitted to errors of about 1e-8
_MAX_NODES = 3000  # for one date at level 0; panels need fewer when the names' thresholds lie far apart


def normal_thresholds(probabilities: FloatArray) -> FloatArray:
    thresholds: FloatArray = ndtri(probabilities)
    return np.minimum(np.maximum(thresholds, -FAR, out=thresholds), FAR, out=thresholds)


def residual(loadings_squared: FloatArray | float) -> FloatArray:
    return np.asarray(np.sqrt(np.maximum(1.0 - loadings_squared, SMALLEST_RESIDUAL**2)))


def normal_scenarios(thresholds: FloatArray, loadings: FloatArray | float, focus: Focus) -> Scenarios:
    """One factor, for names that default when loading x factor + residual x own normal < threshold."""
    if not isinstance(loadings, float):
        every = np.resize(loadings, thresholds.shape[1])
        if (every != every[0]).any() or every[0] < 0:
            own = residual(every**2)
            return panel_scenarios(NORMAL_LINK, NORMAL_FACTOR, thresholds / own, every / own, focus)
        loadings = float(every[0])
    if loadings >= 1.0:
        return step_scenarios(thresholds)
    deviation = math.sqrt(1.0 - loadings * loadings)
    intercepts, slope = np.divide(thresholds, deviation, order="C"), loadings / deviation
    dates, weights, nodes = _trapezoid(
        NORMAL_LINK.table, intercepts, slope, focus.stretch / 2**focus.level, focus.defaults
    )
    if dates.size:
        return Scenarios(dates, weights, nodes.reshape(1, -1), evenly_spaced=True)
    return panel_scenarios(NORMAL_LINK, NORMAL_FACTOR, intercepts, np.full(thresholds.shape[1], slope), focus)


def step_scenarios(steps: FloatArray) -> Scenarios:
    """Exact for probabilities that change only where a normal factor passes one of each date's `steps`."""
    ends = np.full((steps.shape[0], 1), 9.0)
    edges = np.hstack([-ends, np.sort(np.clip(steps, -9.0, 9.0), axis=1), ends])
    weights = np.diff(ndtr(edges), axis=1)
    dates, cells = np.nonzero(weights > 0)
    middles = 0.5 * (edges[dates, cells] + edges[dates, cells + 1])
    return Scenarios(np.ascontiguousarray(dates), weights[dates, cells], middles.reshape(1, -1))


@kernel
def _trapezoid(
    table: FloatArray, intercepts: FloatArray, slope: float, scale: float, defaults: float
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Dates, weights and nodes for probabilities Φ(intercept - slope x node); empty if too many are needed."""
    count = intercepts.shape[0]
    steps, firsts, lasts = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    total = 0
    for date in range(count):
        step, low, high = _window(table, intercepts[date], slope, defaults)
        if (high - low) / step > _MAX_NODES:
            return np.empty(0, np.int64), np.empty(0), np.empty(0)
        steps[date] = step * scale
        firsts[date], lasts[date] = math.floor(low / steps[date]), math.ceil(high / steps[date])
        total += lasts[date] - firsts[date] + 1

    dates, weights, nodes = np.empty(total, np.int64), np.empty(total), np.empty(total)
    done = 0
    for date in range(count):
        step, size = steps[date], lasts[date] - firsts[date] + 1
        for k in range(size):
            # Dates alternate in direction, so that neighbours in one vector have like distributions.
            row = done + (k if date % 2 else size - 1 - k)
            z = (firsts[date] + k) * step
            dates[row], nodes[row] = date, z
            weights[row] = step * math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)
            if k == size - 1:
                weights[row] = _trapezoid_tail(z, step) if slope > 0.0 else 1.0
        done += size
    return dates, weights, nodes


@kernel
def _window(table: FloatArray, intercepts: FloatArray, slope: float, defaults: float) -> tuple[float, float, float]:
    """The step, and the ends beyond which the losses surely pass every strike, and are surely zero."""
    if slope == 0.0:
        return 1.0, 0.0, 0.0
    names, highest, lowest = intercepts.size, -np.inf, np.inf
    uncertain = mean = square = 0.0
    for a in intercepts:
        highest = max(highest, a)
        if abs(a) < 1e20:
            uncertain, mean, square, lowest = uncertain + 1.0, mean + a, square + a * a, min(lowest, a)
    variance = max(square / uncertain - (mean / uncertain) ** 2, 0.0) if uncertain else 0.0

    # The Fisher information of the defaults about the factor, at the largest default rate that matters.
    rate = min(0.5, (defaults + 2.0 * math.sqrt(defaults)) / names)
    information = 2.0 / math.pi * uncertain * (4.0 * rate * (1.0 - rate)) ** 0.7 / math.sqrt(1.0 + 0.6 * variance)
    step = _STEP / math.sqrt(slope * slope * (information + 14.0) + 3.5)

    # Beyond `high`, names x Φ(highest - slope z) x Φ(-z) is below 1e-11.
    exponent = 2.0 * math.log(names) + 43.0
    high = (highest + math.sqrt(exponent)) / slope
    if high > 0.0:
        room = exponent * (1.0 + slope * slope) - highest * highest
        high = (slope * highest + math.sqrt(max(room, 0.0))) / (1.0 + slope * slope) if highest < 1e20 else REACH
        high = high if slope * high > highest else REACH
    high = min(max(high, -REACH), REACH)

    low, unsure = -REACH, high
    if defaults < names and uncertain:
        low = min(max(low, (lowest - 7.0) / slope), high)
        if not _passes(table, intercepts, slope, low, defaults):
            return step, -REACH, high
        unsure = max(low, min(high, (highest + 3.0) / slope))
        while unsure - low > 2.0 * step:
            middle = 0.5 * (low + unsure)
            if _passes(table, intercepts, slope, middle, defaults):
                low = middle
            else:
                unsure = middle
    return step, low, high


@kernel
def _passes(table: FloatArray, intercepts: FloatArray, slope: float, z: float, defaults: float) -> bool:
    return exceeds_surely(link_sum(table, intercepts, slope * z), intercepts.size, defaults, z)


@kernel
def _trapezoid_tail(z: float, step: float) -> float:
    """The rule's total weight at z and beyond."""
    if step > 0.02:
        total = 0.0
        while z < 8.5:
            total += math.exp(-0.5 * z * z)
            z += step
        return step * total / math.sqrt(2.0 * math.pi)
    density = math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)  # by Euler and Maclaurin
    series = step / 2.0 + step**2 * z / 12.0 - step**4 * (z**3 - 3.0 * z) / 720.0
    return 0.5 * math.erfc(z / math.sqrt(2.0)) + density * series
