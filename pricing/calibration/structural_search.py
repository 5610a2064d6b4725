"""Fitting the structural model: the index needs no paths, and tranches are priced on the same paths at every try."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from pricing.arrays import FloatArray
from pricing.calibration.quotes import TrancheQuotes
from pricing.interfaces.paths import simulate_expected_losses
from pricing.models.structural.model import StructuralModel
from pricing.models.structural.names import pool_legs
from pricing.numerics.sampling import Sampling, standard_error

HIGHEST_CORRELATION = 0.99
PROFILE_POINTS = 16
_HIGHEST_ANGLE = float(np.arcsin(np.sqrt(HIGHEST_CORRELATION)))


class _FewBatches(Sampling):
    """A search needs no standard errors, and setting up each batch's Sobol points costs as much as running them."""

    @property
    def batches(self) -> int:
        return max(2, self.paths // 2**16)


def own_quote_legs(model: StructuralModel, quotes: TrancheQuotes) -> FloatArray:
    """(3, quotes): protection, clean annuity and settlement discount, for an index's own quotes."""
    if not len(quotes):
        return np.empty((3, 0))
    schedules = [tranche.schedule for tranche in quotes.tranches]
    return pool_legs(model.dynamics, quotes.pool, model.distances(quotes.pool), schedules)


def index_misses(model: StructuralModel, quotes: TrancheQuotes) -> FloatArray:
    """The model's upfront less the market's."""
    if not len(quotes):
        return np.empty(0)
    (protection, annuity, settlement), (coupons, upfronts) = own_quote_legs(model, quotes), quotes.terms()
    return np.asarray((protection - coupons * annuity) / settlement - upfronts)


def searched_misses(model: StructuralModel, quotes: TrancheQuotes) -> FloatArray:
    """The same for tranche quotes, quickly."""
    if not len(quotes):
        return np.empty(0)
    quick = replace(model, own_sampling=_FewBatches(**vars(model.sampling)))
    losses = simulate_expected_losses(quick, quotes.pool, quotes.layers, quotes.plan.times)
    return quotes.linear()(losses.loss, losses.write_down)


@dataclass(frozen=True, eq=False)
class CorrelationProfile:
    """Each quote's miss by correlation. It is interpolated in the angle whose sine is the loading."""

    misses: CubicSpline
    errors: FloatArray  # (angles, quotes): one standard error

    @classmethod
    def of(cls, model: StructuralModel, quotes: TrancheQuotes) -> "CorrelationProfile":
        angles, linear = np.linspace(0.0, _HIGHEST_ANGLE, PROFILE_POINTS), quotes.linear()
        misses, errors = np.empty((2, angles.size, len(quotes)))
        for row, correlation in enumerate((np.sin(angles) ** 2).tolist()):
            tried = replace(model, correlation=correlation)
            losses = simulate_expected_losses(tried, quotes.pool, quotes.layers, quotes.plan.times)
            assert losses.replicates is not None
            misses[row], errors[row] = linear(losses.loss, losses.write_down), standard_error(linear(losses.replicates))
        return cls(CubicSpline(angles, misses), errors)

    def best(self, scales: FloatArray) -> float:
        """The correlation with the least sum of squared, scaled misses."""
        angles = np.linspace(0.0, _HIGHEST_ANGLE, 20_001)
        angle = angles[np.square(self.misses(angles) / scales).sum(axis=1).argmin()]
        return round(float(np.sin(angle) ** 2), 6)

    def roots(self, place: int) -> tuple[FloatArray, FloatArray]:
        """The correlations that reprice one quote, and their standard errors."""
        knots = self.misses.x
        values = self.misses(knots)[:, place]
        curve = CubicSpline(knots, values)
        angles = curve.roots(extrapolate=False)
        angles = angles[np.isfinite(angles)]
        # Where a tranche is all but worthless, the spline rings around a tiny quote. So a root counts only if it is
        # the last in a cell whose ends differ in sign, or lies beside the peak.
        cells = knots.searchsorted(angles).clip(1, knots.size - 1)
        crossed = (values[cells - 1] * values[cells] <= 0.0) & (np.diff(cells, append=knots.size) > 0)
        angles = angles[crossed | (np.abs(cells - 0.5 - values.argmax()) < 1.0)]
        slopes = np.maximum(np.abs(curve(angles, 1)), 1e-300)
        errors = np.interp(angles, knots, self.errors[:, place]) * np.sin(2.0 * angles) / slopes
        return np.sin(angles) ** 2, np.minimum(errors, 1.0)
