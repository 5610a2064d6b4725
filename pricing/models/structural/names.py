"""Single names: default probabilities from a distance to default, and the distance from a par spread."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr, ndtr

from pricing.arrays import FloatArray
from pricing.errors import PricingError, listed
from pricing.legs.plan import LegPlan, LegWeights
from pricing.models.structural.dynamics import Dynamics
from pricing.models.structural.kernel_step import GREGORY
from pricing.numerics.checkpoints import checkpoint
from pricing.pool import Pool
from pricing.products.cds import cds_legs
from pricing.products.schedule import Schedule

MAX_POINTS = 2**15
_SPACING = 0.25  # of one period's standard deviation
_REFINEMENT = 4  # the first step is taken from this many points a cell, which are then interpolated
_RISKLESS = 1e-11  # a hazard rate
BARRIER_SHIFT = 0.5825971579390107  # -zeta(1/2) / sqrt(2 pi)
_CLOSE_MONITORING = 104  # dates a year, where no closed form gives the continuous limit


def implied_distances(dynamics: Dynamics, pool: Pool, schedule: Schedule) -> FloatArray:
    """Each name's distance at which this CDS has its curve's par spread; infinite for a riskless name.

    The recovery scales both spreads alike, so it plays no part.
    """
    targets = cds_legs(schedule, dynamics.discount, pool.curves, np.zeros(len(pool.names))).par_spread()
    legs, weights = _cds_legs(dynamics, [schedule])
    riskless = float(weights.riskless_annuity[0])
    protection, premium = legs(legs.x).T
    spreads = np.minimum.accumulate(protection / np.maximum(riskless - premium, 1e-9))
    if (beyond := ~(targets < spreads[0] * (1.0 - 1e-6))).any():
        names = listed([name for name, bad in zip(pool.names, beyond, strict=True) if bad])
        message = (
            f"No distance to default is near enough for the five-year spread of {names}; "
            "raise `monitoring_per_year`, or mark the name as defaulted"
        )
        raise PricingError("unfittable_quotes", message, "model.monitoring_per_year")
    risky = targets > max(_RISKLESS, spreads[-1])
    mix = np.column_stack([np.ones(risky.sum()), targets[risky]])
    found = np.interp(-np.log(targets[risky]), -np.log(np.maximum(spreads, 1e-300)), legs.x)
    cell = legs.x[1] - legs.x[0]
    for _ in range(3):  # Newton's method on the contract's value, from within a cell of its root
        value, slope = (legs(found) * mix).sum(axis=1) - mix[:, 1] * riskless, (legs(found, 1) * mix).sum(axis=1)
        found -= np.clip(value / np.minimum(slope, -1e-300), -cell, cell)
    distances = np.full(targets.size, np.inf)
    distances[risky] = found
    return distances


def monitored_probabilities(dynamics: Dynamics, distances: FloatArray, times: FloatArray) -> FloatArray:
    """(times, names): of default by each time, with the barrier looked at on the monitoring dates."""
    return _at(_expectations(dynamics, dynamics.interpolation(times)), distances).T.clip(0.0, 1.0)


def pool_legs(dynamics: Dynamics, pool: Pool, distances: FloatArray, schedules: Sequence[Schedule]) -> FloatArray:
    """(3, schedules): the protection leg, clean annuity and settlement discount of a CDS on every surviving name."""
    legs, weights = _cds_legs(dynamics, schedules)
    protection, premium = np.hsplit(_at(legs, distances), 2)
    annuity = weights.riskless_annuity - pool.weights @ premium
    return np.array([pool.losses @ protection, annuity, weights.settlement_discount])


def has_closed_first_passage(dynamics: Dynamics) -> bool:
    forwards = np.diff(dynamics.discount.integrated_rates) / np.diff(dynamics.discount.times)
    return not dynamics.jumps.intensity and bool(np.ptp(forwards) < 1e-10)


def first_passage_probabilities(dynamics: Dynamics, distances: FloatArray, times: FloatArray) -> FloatArray:
    """(times, names), with the barrier always watched: Black and Cox's formula, under a flat rate and no jumps.

    Otherwise it is watched closely, moved by Broadie, Glasserman and Kou's continuity correction, and extrapolated.
    """
    if has_closed_first_passage(dynamics):
        probabilities = black_cox(distances.clip(0.0, 1e6), dynamics.total_drifts(times)[:, None], times[:, None])
    else:
        fine, coarse = (
            monitored_probabilities(replace(dynamics, per_year=n), distances - BARRIER_SHIFT / math.sqrt(n), times)
            for n in (_CLOSE_MONITORING, _CLOSE_MONITORING // 2)
        )
        probabilities = 2.0 * fine - coarse  # what the correction leaves is of first order in the period
    return np.where(distances > 0.0, probabilities.clip(0.0, 1.0), 1.0)


def black_cox(distances: FloatArray, drifts: FloatArray, years: FloatArray | float) -> FloatArray:
    """That a Brownian motion reaches the barrier within `years`, over which it drifts evenly by `drifts`."""
    reflected = np.exp(log_ndtr((drifts - distances) / np.sqrt(years)) - 2.0 * drifts / years * distances)
    return np.asarray(ndtr(-(distances + drifts) / np.sqrt(years)) + reflected)


def merton_probabilities(dynamics: Dynamics, distances: FloatArray, times: FloatArray) -> FloatArray:
    """(times, names): that the assets are below the barrier at that time, whatever they did before."""
    rows = zip(times.tolist(), dynamics.total_drifts(times).tolist(), strict=True)
    return np.array([_move(dynamics, years, -distances - drift)[0] for years, drift in rows])


def _cds_legs(dynamics: Dynamics, schedules: Sequence[Schedule]) -> tuple[CubicSpline, LegWeights]:
    """By distance: each contract's protection per unit of loss, and then the annuity that each loses to default."""
    plan = LegPlan.of(schedules, None, dynamics.discount)
    weights = plan.weights(dynamics.discount.discount)
    on_dates = dynamics.interpolation(plan.times) @ np.hstack([weights.protection, weights.premium])
    return _expectations(dynamics, on_dates), weights


def _at(curve: CubicSpline, distances: FloatArray) -> FloatArray:
    """(names, columns). Beyond the grid a name is safe."""
    return np.asarray(curve(distances.clip(curve.x[0], curve.x[-1])) * (distances < curve.x[-1])[:, None])


def _move(dynamics: Dynamics, years: float, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distribution function and the density of a move over so many years, without its drift."""
    counts, chances = dynamics.jumps.counts(years)
    deviations = np.sqrt(years + counts * dynamics.jumps.deviation**2)
    scaled = (sizes[:, None] - counts * dynamics.jumps.mean) / deviations
    return ndtr(scaled) @ chances, np.exp(-0.5 * scaled**2) @ (chances / deviations / math.sqrt(2.0 * math.pi))


def _expectations(dynamics: Dynamics, weights: FloatArray) -> CubicSpline:
    """As a function of today's distance: for each column, the sum over dates of weight x P(default by that date)."""
    steps, period = len(weights), 1.0 / dynamics.per_year
    drifts, spacing, years = dynamics.drifts(steps), _SPACING * math.sqrt(period), steps * period
    highest = 7.5 * math.sqrt(years) - np.minimum(drifts, 0.0).sum() + dynamics.jumps.fall(years)
    below, above = int((6.0 * math.sqrt(period) + max(drifts[0], 0.0)) / spacing) + 1, int(highest / spacing) + 1
    if (size := below + above) > MAX_POINTS:
        message = (
            f"Distances would need a grid of {size:,} points, and the limit is {MAX_POINTS:,}; "
            "use smaller or rarer jumps, or a lower `monitoring_per_year`"
        )
        raise PricingError("limit_exceeded", message, "model")
    points, length = spacing * np.arange(-below, above), next_fast_len(2 * size, real=True)
    quadrature = spacing * np.concatenate([np.zeros(below), GREGORY, np.ones(above - GREGORY.size)])
    remaining = weights[::-1].cumsum(axis=0)[::-1]
    moves: dict[float, tuple[FloatArray, FloatArray]] = {}

    def step_back(values: FloatArray, date: int, shift: float) -> FloatArray:
        if (key := round(shift, 11)) not in moves:
            if len(moves) > 64:
                moves.clear()
            distribution, density = _move(dynamics, period, -spacing * np.arange(1 - size, size) - shift)
            moves[key] = distribution[size - 1 - below :][:size], rfft(density, length)
        defaults, spectrum = moves[key]
        carried = irfft(rfft(values * quadrature, length) * spectrum, length)[:, size - 1 : 2 * size - 1]
        return np.asarray(carried + remaining[date][:, None] * defaults)

    values = np.zeros((weights.shape[1], size))
    for date in range(steps - 1, 0, -1):
        checkpoint()
        values = step_back(values, date, float(drifts[date]))
    offsets = spacing * np.arange(_REFINEMENT) / _REFINEMENT
    fine = np.stack([step_back(values, 0, float(drifts[0] + offset)).T for offset in offsets], axis=1)
    return CubicSpline((points[:, None] + offsets).ravel(), fine.reshape(size * _REFINEMENT, -1))
