"""The adjoint of base correlation: each layer is a sum of base tranches, and each of those a Gaussian copula's."""

from collections.abc import Iterator

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import Layers, Slopes
from pricing.models.base_correlation.base_tranches import Observed
from pricing.models.base_correlation.concave import concave_spline
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity

_STEP = 1e-7  # of the pool's expected loss, to differentiate the interpolation


def skew_slopes(skew: PoolSkew, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray) -> Slopes:
    """As `LossModel.layer_slopes`, with the skew held in strike."""
    pool, by_pass = skew.bases.pool, skew.skew.interpolation != "expected_loss"
    total = np.zeros((len(shifts) + 1, len(layers), len(pool.names)))
    for maturity, chosen, strikes in by_maturity(layers):
        observed, own = Observed.of(layers, times, maturity), layers.select(chosen)
        dates = observed.times
        signs = 1.0 * (strikes[:, None] == own.detachments) - (strikes[:, None] == own.attachments)
        per_amount = weights[:, : dates.size, chosen] / own.widths
        for strike, shares in _base_tranches(skew, strikes, signs, maturity, observed):
            if strike <= 0.0 or not (users := np.flatnonzero(shares.any(axis=(0, 1)))).size:
                continue
            base = observed.layers(np.full(users.size, strike))
            copula = skew.bases.engine.copula(float(skew.correlations(np.array([strike]), maturity)[0]))
            on_base = strike * (shares * per_amount)[:, :, users]
            slopes = copula.layer_slopes(pool, base, dates, shifts[:, : dates.size], on_base)
            total[:-1, chosen[users]] += slopes.shifts
            if slopes.jumps is None:
                by_pass = False
            else:
                total[-1, chosen[users]] += slopes.jumps
    return Slopes(total[:-1], total[-1] if by_pass else None)


def _base_tranches(
    skew: PoolSkew, strikes: FloatArray, signs: FloatArray, maturity: float, observed: Observed
) -> Iterator[tuple[float, FloatArray]]:
    """Each base tranche's strike, and its share in every layer's loss and write-down, shaped (2, dates, layers)."""
    splined = skew.skew.interpolation == "expected_loss" and skew.bases.largest_loss > 0.0
    for strike, row in zip(strikes.tolist(), signs, strict=True):
        yield strike, np.array([not splined, True])[:, None, None] * row
    if splined:
        knots = skew.knots(maturity)
        known = skew.bases.each(knots, skew.correlations(knots, maturity), observed).loss
        step = np.maximum(_STEP * known[:, -1:], 1e-300)
        for knot, unit in zip(knots.tolist()[1:], np.eye(knots.size)[1:], strict=True):
            up, down = (concave_spline(knots, known + side * unit, strikes) for side in (step, -step))
            shares = (up - down) / (2.0 * step) @ signs
            yield knot, np.array([shares, np.zeros(shares.shape)])
