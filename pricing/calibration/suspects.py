"""Which of one maturity's tranche quotes is likeliest to be wrong, when they conflict.

An error in one quote bends every base correlation above it, so the quote that fails is seldom the one at fault. Each
quote is left out in turn, and the suspect is the one whose slip, and the skew through the others, are the most usual.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from pricing.arrays import FloatArray
from pricing.calibration.quotes import TrancheQuotes
from pricing.models.base_correlation.base_tranches import BaseTranches, Observed

_CORRELATIONS = np.sin(np.linspace(0.0, 0.5 * np.pi, 25)) ** 2
_TRIALS = np.linspace(0.0, 1.0, 2001)
# Of correlation in the log of the strike, as a mean and a deviation: from the CDX skews of 2006 and 2025.
_SLOPE, _BEND = (0.15, 0.07), (0.04, 0.05)
_USUAL_MISS = 2e-4  # of the pool's notional: what an index basis may leave unexplained
_NEARLY = 3.0  # in the log of the odds
_USUAL_SLIP = 0.1  # of a quote's value: the scale of a t law with three degrees of freedom


class Suspect(NamedTuple):
    place: int
    value: float  # at which the other quotes would have it, in its own unit
    runner_up: int | None  # if another is nearly as likely


def likeliest_wrong(ladder: TrancheQuotes, bases: BaseTranches, failing: int) -> Suspect | None:
    """For adjacent tranches from the equity up. None unless another is likelier than the one `failing`."""
    strikes = ladder.layers.detachments
    free = int(np.sum([bases.feels_correlation(strike) for strike in strikes.tolist()]))
    if free < 2 or len(ladder) < 3 or len(ladder) > free + 1:
        return None
    tables = [_base_legs(ladder, bases, strike) for strike in strikes.tolist()]
    found = [_without(ladder, tables, free, place) for place in range(len(ladder))]
    best, second, *_ = sorted(range(len(ladder)), key=lambda place: found[place][0])
    if best == failing or not found[best][0] < found[failing][0]:
        return None
    return Suspect(best, found[best][1], second if found[second][0] < found[best][0] + _NEARLY else None)


def _base_legs(ladder: TrancheQuotes, bases: BaseTranches, strike: float) -> FloatArray:
    """(2, trials): a base tranche's protection and lost annuity, as amounts."""
    observed, weights = Observed(ladder.plan.times, ladder.layers.write_down, True), ladder.weights
    each = [bases.at(strike, correlation, observed) for correlation in _CORRELATIONS.tolist()]
    legs = [
        (weights.protection[:, 0] @ at.loss[:, 0], weights.premium[:, 0] @ (at.loss + at.write_down)[:, 0])
        for at in each
    ]
    return np.asarray(PchipInterpolator(_CORRELATIONS, legs)(_TRIALS).T)


def _without(ladder: TrancheQuotes, tables: list[FloatArray], free: int, left_out: int) -> tuple[float, float]:
    """Minus the log of the chance that this quote alone is wrong, and what it should then be."""
    (coupons, upfronts), widths, weights = ladder.terms(), ladder.layers.widths, ladder.weights
    annuity, settlement = weights.riskless_annuity[0], weights.settlement_discount[0]
    below, correlations, surprise = np.zeros((2, _TRIALS.size)), [], np.zeros(_TRIALS.size)
    for place, table in enumerate(tables):
        coupon = np.array([1.0, coupons[place]])
        wanted = coupon @ below + widths[place] * (coupons[place] * annuity + upfronts[place] * settlement)
        if place < free:
            falling = np.minimum.accumulate(coupon @ table)
            solved = np.interp(-wanted, -falling, _TRIALS, np.nan, np.nan)
            correlations.append(_TRIALS if place == left_out else solved)
            table = np.array([np.interp(correlations[-1], _TRIALS, row) for row in table])
        elif place != left_out:
            surprise += ((coupon @ table - wanted) / _USUAL_MISS) ** 2 / 2.0
        if place == left_out:
            own, slip = (table - below) / widths[place], coupon @ table - wanted
            scale = _USUAL_SLIP * np.maximum(np.abs(coupon @ (table - below)), 1e-6)
            surprise += np.log(scale) + 2.0 * np.log1p((slip / scale) ** 2 / 3.0)
        below = table
    slopes = np.diff(correlations, axis=0) / np.diff(np.log(ladder.layers.detachments[:free]))[:, None]
    for values, (mean, deviation) in ((slopes, _SLOPE), (np.diff(slopes, axis=0), _BEND)):
        surprise += (((values - mean) / deviation) ** 2).sum(axis=0) / 2.0
    best = int(np.nan_to_num(surprise, nan=np.inf).argmin())
    value = ladder.quotes[left_out].read(own[0, best], annuity - own[1, best], settlement)
    return float(np.nan_to_num(surprise[best], nan=np.inf)), float(value)
