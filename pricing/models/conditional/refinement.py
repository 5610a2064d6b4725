"""Choosing a factor model's resolution, and bounding its error.

A few dates are computed twice, the second time with the quadrature and the loss grid both twice as fine. The
resolution rises until the two agree; all dates then use it, and the bound is a multiple of the last disagreement.

Where losses are unequal or random that is dear, and a plain rule saves most of it. The dates between maturities weigh
little in any price, so they stay at a coarse resolution, and the maturities take the finer one that checked it.
"""

from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.losses import Accuracy, Resolution
from pricing.loss.method import LossMethod, Severities
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.integrand import Integrand
from pricing.numerics.compilation import kernel

GRID_TOLERANCE = 4e-6  # of a layer's width, when amounts are rounded to a grid
APPROXIMATE_TOLERANCE = 1e-6  # for a method whose own bias is far larger
SAFETY = 10.0  # from the disagreement on the checked dates to a bound for all
_COARSE = 6.0  # how much more disagreement will do, when the maturities take the finer resolution
_FINER_SAFETY = 2.0  # from that disagreement to a bound at those maturities
_UNCHECKED = GRID_TOLERANCE  # the least disagreement to assume between them, where a maturity's may be luck
_SATURATED = 0.7  # with a strike below this share of the expected loss, earlier dates may have the larger error
SLACK = 3.0  # how much more error a held resolution may have, before a small move refines it after all
FLOOR = 1e-8  # of a layer's width: the factor's tails, negligible states and the link's table
# An error that oscillates with the strike may vanish at a layer's own, so it is also measured at these multiples.
_PROBES = np.array([1.0, 0.9997, 0.999, 0.997, 0.99, 0.97, 0.94, 0.89, 0.81])
_MAX_WORK = 6e7  # names x scenarios over all dates, with equal losses: under a second
_PATIENCE = 30.0  # how much more work a tolerance that was asked for may take
_MAX_LEVELS = 9


class Strikes(NamedTuple):
    """The rising strikes that need a distribution, and each layer's two places among them.

    Place -1 stands for a strike of zero, and the place after the last for one that no loss can pass.
    """

    levels: FloatArray
    lower: IntArray
    upper: IntArray
    widths: FloatArray

    @classmethod
    def of(cls, low: FloatArray, high: FloatArray, severities: Severities, method: LossMethod) -> "Strikes":
        largest = float(severities.largest.sum()) if method.keeps_mean else np.inf
        both = np.concatenate([low, high])
        levels = np.array(sorted({strike for strike in both.tolist() if 0.0 < strike < largest * (1.0 - 1e-13)}))
        places = levels.searchsorted(both) - (both <= 0.0)
        return cls(levels, places[: low.size], places[low.size :], high - low)


class Refined(NamedTuple):
    resolution: Resolution
    dates: IntArray  # those that were checked; none at a trusted resolution
    bases: FloatArray  # (replicates, those dates, strikes)
    disagreement: FloatArray  # of each layer, with the next resolution
    finer: Resolution | None = None  # that one, if the checked dates and the maturities take it

    def parts(self, integrand: Integrand, dates: IntArray) -> list[tuple[IntArray, Resolution]]:
        """These dates, by the resolution that they take."""
        if self.finer is None:
            return [(dates, self.resolution)]
        heavy = integrand.maturities[dates]
        return [(dates[~heavy], self.resolution), (dates[heavy], self.finer)]

    def bounds(self, integrand: Integrand) -> FloatArray:
        """(dates, layers)"""
        if self.finer is None:
            return np.outer(np.full(integrand.means.size, SAFETY), self.disagreement)
        between = SAFETY * np.maximum(self.disagreement, _UNCHECKED)
        return np.where(integrand.maturities[:, None], _FINER_SAFETY * self.disagreement, between)


def aim_of(factors: FactorModel, method: LossMethod, dear: bool, tolerance: float | None) -> float:
    """The disagreement, as a fraction of a layer, at which a resolution is fine enough. See `Integrand.is_dear`."""
    if tolerance is not None:  # half of the bound is left for the dates between those computed
        return max(0.5 * (tolerance - FLOOR), 0.1 * FLOOR) / SAFETY
    return max(factors.tolerance, APPROXIMATE_TOLERANCE * method.approximate, GRID_TOLERANCE * dear)


def _aim(integrand: Integrand, tolerance: float | None) -> float:
    aim = aim_of(integrand.conditioning.factors, integrand.method, integrand.is_dear, tolerance)
    if integrand.positive and tolerance is None:  # the thin slices of a distribution, whose probabilities need less
        return max(aim, 1e-3 if integrand.pricer(0).on_grid else APPROXIMATE_TOLERANCE)
    return aim


def refine(integrand: Integrand, strikes: Strikes, accuracy: Accuracy) -> Refined:
    given, two_levels = accuracy.resolution, integrand.is_dear and accuracy.tolerance is None and not integrand.positive
    dates = _checked_maturities(integrand, strikes) if two_levels else _checked_dates(integrand.means)
    on_grid = integrand.pricer(0).on_grid
    by_factor, agreed = int(integrand.conditioning.factors.integration == "quadrature"), np.zeros(strikes.widths.size)

    def next_to(at: Resolution) -> Resolution:
        return Resolution(at.factor + by_factor, None if at.grid is None else at.grid + 1)

    current = Resolution(given.factor if given else 0, (given and given.grid) or 0 if on_grid else None)
    if given and given.trusted and (given.grid is not None or not on_grid):
        nothing = np.empty((1, 0, strikes.levels.size))
        return Refined(current, dates[:0], nothing, agreed, next_to(current) if two_levels else None)
    if not (by_factor or on_grid):
        return Refined(current, dates, integrand.base_losses(dates, strikes.levels, current)[0], agreed)

    probes = (_PROBES[:, None] * strikes.levels).ravel()
    order = probes.argsort()
    probes, places = probes[order], order.argsort().reshape(_PROBES.size, -1)
    known: dict[Resolution, tuple[FloatArray, float]] = {}  # functools.cache takes longer to set up than a date takes

    def evaluate(at: Resolution) -> tuple[FloatArray, float]:
        return known.get(at) or known.setdefault(at, integrand.base_losses(dates, probes, at))

    def disagreement(first: Resolution, second: Resolution) -> FloatArray:
        return _largest_gaps(evaluate(first)[0], evaluate(second)[0], places, *strikes[1:])

    tolerance, most = (
        _aim(integrand, accuracy.tolerance),
        _MAX_WORK * (1.0 if accuracy.tolerance is None else _PATIENCE),
    )
    tolerance *= (_COARSE if two_levels else 1.0) * (SLACK if given else 1.0)
    while True:
        finer = next_to(current)
        gaps = disagreement(current, finer)
        if gaps.max() <= tolerance or max(finer.factor, finer.grid or 0) > _MAX_LEVELS:
            break
        if by_factor and on_grid:  # refine only the one that is at fault
            factor_only = Resolution(finer.factor, current.grid)
            at_fault = disagreement(current, factor_only).max() > disagreement(factor_only, finer).max()
            finer = factor_only if at_fault else Resolution(current.factor, finer.grid)
        if 2.0 * evaluate(current)[1] * integrand.means.size > most:
            break
        current = finer
    kept = next_to(current) if two_levels else current
    return Refined(current, dates, evaluate(kept)[0][:, :, places[0]], gaps, kept if two_levels else None)


def _checked_maturities(integrand: Integrand, strikes: Strikes) -> IntArray:
    """The first and the last, and earlier dates too if the losses soon pass a strike."""
    live = np.flatnonzero(integrand.maturities & (integrand.means > 0))
    if integrand.maturities.all():
        return _checked_dates(integrand.means)
    if not live.size or _SATURATED * integrand.means[live[0]] > strikes.levels[0]:
        return np.union1d(_checked_dates(integrand.means), live[:1])
    return np.unique(live[[0, -1]])


def _checked_dates(means: FloatArray) -> IntArray:
    live = (means > 0).nonzero()[0].tolist() or [means.size - 1]
    count = len(live)
    checked = {live[-1], live[count // 4]} | ({live[count // 2], live[3 * count // 4]} if count > 48 else set())
    return np.array(sorted(checked))


@kernel
def _largest_gaps(
    first: FloatArray, second: FloatArray, places: IntArray, lower: IntArray, upper: IntArray, widths: FloatArray
) -> FloatArray:
    """Each layer's largest difference between two sets of base losses, over the dates and the probes."""
    replicates, dates, _ = first.shape
    probes, strikes = places.shape
    gaps = np.zeros(widths.size)
    differences = np.zeros(strikes + 1)  # the last stays zero, and serves both outer places
    for date in range(dates):
        for probe in range(probes):
            for strike in range(strikes):
                differences[strike] = 0.0
                for r in range(replicates):
                    at = places[probe, strike]
                    differences[strike] += (first[r, date, at] - second[r, date, at]) / replicates
            for layer in range(widths.size):
                gap = abs(differences[upper[layer]] - differences[lower[layer]]) / widths[layer]
                gaps[layer] = max(gaps[layer], gap)
    return gaps
