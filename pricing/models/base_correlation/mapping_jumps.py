"""What mapping again adds to each name's jump to default, without repricing.

The adjoint gives a base loss as it would be once any one name has defaulted. At the maturity, over a window of strikes,
that gives every name's mapped points, and so its correlation at each traded strike. At a few correlations that span
those, it then gives every name's price. All amounts are fractions of the pool that survives today.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.interfaces.losses import Layers
from pricing.models.base_correlation.base_tranches import BaseTranches, Observed, angle_of
from pricing.models.base_correlation.invariants import ExpectedLossShare
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity
from pricing.models.base_correlation.skew import SAME_STRIKE, SkewCurve
from pricing.models.concentration import average_correlation
from pricing.models.copulas.structure import Sectors
from pricing.numerics.chebyshev import Chebyshev
from pricing.pool import Pool

_STRIKES = 96  # in the window
_ANGLE_A_POINT = 0.05  # each such width of the span takes one more correlation, after the first three


class Defaulters(NamedTuple):
    """One entry for each name that defaults in turn: its place in either pool, or -1."""

    in_bespoke: IntArray
    in_index: IntArray


def mapped_point_jumps(
    skew: PoolSkew,
    parts: Sequence[tuple[float, PoolSkew, Defaulters]],
    layers: Layers,
    times: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """(layers, names), as `LossModel.mapping_jumps`. NaN marks a default that ends a point, or breaks their order.

    The `skew` is the weighted mean of its `parts`, or its one part.
    """
    places = parts[0][2].in_bespoke
    total = np.zeros((len(layers), places.size))
    for maturity, chosen, strikes in by_maturity(layers):
        observed, own = Observed.of(layers, times, maturity), layers.select(chosen)
        before = skew.correlations(strikes, maturity)
        after = np.sum(
            [weight * _correlations_after(part, members, strikes, maturity) for weight, part, members in parts], axis=0
        ).clip(0.0, 1.0)
        lost = np.isnan(after).any(axis=0)
        after[:, lost] = before[:, None]
        signs = 1.0 * (strikes[:, None] == own.detachments) - (strikes[:, None] == own.attachments)
        per_amount = weights[:, : observed.times.size, chosen] / own.widths
        for strike, sign, today, moved in zip(strikes.tolist(), signs, before.tolist(), after, strict=True):
            written_down = observed.write_down and strike > 1.0 - skew.bases.largest_recovery
            if (skew.bases.feels_correlation(strike) or written_down) and np.abs(moved - today).max() > 1e-14:
                users = np.flatnonzero(sign)
                on_base = (sign * per_amount)[:, :, users]
                total[chosen[users]] += _changes(skew.bases, places, strike, today, moved, observed, on_base)
        total[chosen[:, None], lost] = np.nan
    return total


def _changes(
    bases: BaseTranches,
    places: IntArray,
    strike: float,
    today: float,
    correlations: FloatArray,
    observed: Observed,
    weights: FloatArray,
) -> FloatArray:
    """(users, names): of weighted base losses after each name's default, as it moves the correlation from today's."""
    angles = angle_of(np.append(correlations, today))
    basis = Chebyshev(angles.min(), angles.max(), 3 + int(np.ptp(angles) / _ANGLE_A_POINT))
    layers, values = observed.layers(np.full(weights.shape[2], strike)), []
    for correlation in (np.sin(basis.points) ** 2).tolist():
        base = bases.at(strike, correlation, observed)
        jumps = _jumps(bases, places, correlation, layers, observed.times, strike * weights)
        values.append(jumps + (weights[0] * base.loss + weights[1] * base.write_down).sum(axis=0)[:, None])
    shares = basis.weights(angles)[0]
    return np.asarray(np.einsum("np,pun->un", shares[:-1] - shares[-1], np.array(values)))


def _correlations_after(skew: PoolSkew, members: Defaulters, strikes: FloatArray, maturity: float) -> FloatArray:
    """(strikes, names): on the skew as it is mapped after each name's default."""
    if skew.mapping is None:
        return np.tile(skew.correlations(strikes, maturity)[:, None], members.in_bespoke.size)
    if not isinstance(skew.mapping.invariant, ExpectedLossShare):
        return np.full((strikes.size, members.in_bespoke.size), np.nan)
    ours, theirs, mapped = skew.bases, skew.bases.engine.on(skew.mapping.index), skew.curve(maturity)
    given = zip(
        theirs.restruck(mapped.index.strikes).tolist(),
        mapped.index.correlations.tolist(),
        ours.restruck(mapped.bespoke.strikes).tolist(),
        strict=True,
    )
    points = ours.original(np.array([_mapped_after(ours, theirs, members, *each, maturity) for each in given])).T
    ratios = np.ones(len(points))
    if (sectors := skew.mapping.sectors) is not None:
        own, of_index = (_averages(side.pool, maturity, sectors) for side in (ours, theirs))
        ratios = own[members.in_bespoke] / np.where(of_index > 0, of_index, np.nan)[members.in_index]
    after, originals = np.full((len(points), strikes.size), np.nan), ours.original(strikes)
    in_order = np.isfinite(points.sum(axis=1) + ratios) & (np.diff(points, axis=1) > SAME_STRIKE).all(axis=1)
    for name in np.flatnonzero(in_order).tolist():
        curve = SkewCurve(points[name], np.minimum(ratios[name] * mapped.index.correlations, 1.0))
        after[name] = skew.skew.along(curve, originals)
    return after.T


def _mapped_after(
    ours: BaseTranches,
    theirs: BaseTranches,
    members: Defaulters,
    strike: float,
    correlation: float,
    today: float,
    maturity: float,
) -> FloatArray:
    """Where one of the index's points, at `today` before, is mapped to after each name's default."""
    (paid, left, top), (index_paid, index_left, index_top) = (
        _after_default(side, places, maturity) for side, places in zip((ours, theirs), members, strict=True)
    )
    ends = [float(side.restruck(np.ones(()))) for side in (ours, theirs)]
    room = np.maximum(ends[1] - index_top, 1e-12)
    beyond = ends[0] - (ends[0] - top) * np.clip((ends[1] - strike) / room, 0.0, 1.0)  # as in `SkewMapping`
    possible = (strike > index_paid + SAME_STRIKE) & (left > 0) & (index_left > 0)
    if not theirs.feels_correlation(strike):
        return np.where(possible, beyond, np.nan)
    if not ours.feels_correlation(today):
        return np.full(paid.size, np.nan)
    base = _bases_after(theirs, members.in_index, np.array([strike]), correlation, maturity)[0]
    wanted = paid + left * (base - index_paid) / np.where(possible, index_left, np.nan)

    # To first order, twice over, the roots lie in this window.
    near = _bases_after(ours, members.in_bespoke, today * np.array([0.9, 1.0]), correlation, maturity)
    guesses = today + 0.1 * today * (wanted - near[1]) / np.maximum(near[1] - near[0], 1e-12)
    steps = np.nan_to_num(np.append(guesses - today, [-0.01 * today, 0.01 * today])).clip(-0.45 * today, today)
    window = np.linspace(today + 2.0 * steps.min(), min(today + 2.0 * steps.max(), ours.largest_loss), _STRIKES)
    profiles = _bases_after(ours, members.in_bespoke, window, correlation, maturity)
    roots = [np.interp(at, profile, window, np.nan, np.nan) for at, profile in zip(wanted, profiles.T, strict=True)]
    return np.where(strike < index_top * (1.0 - 1e-12), roots, np.where(possible, beyond, np.nan))


def _after_default(bases: BaseTranches, places: IntArray, maturity: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each name: the loss paid on its default, the expected loss still to come, and the largest loss in all."""
    pool, severities = bases.pool, bases.severities
    expected = pool.curves.default_probabilities(np.array([maturity]))[0] * severities.means
    paid, own, largest = (np.append(each, 0.0)[places] for each in (pool.losses, expected, severities.largest))
    return paid, expected.sum() - own, bases.largest_loss - largest + paid


def _bases_after(
    bases: BaseTranches, places: IntArray, strikes: FloatArray, correlation: float, maturity: float
) -> FloatArray:
    """(strikes, names): base losses at the maturity after each name's default, with its own loss."""
    observed = Observed.once(maturity)
    layers = observed.layers(strikes)
    today = strikes * bases.engine.copula(correlation).expected_losses(bases.pool, layers, observed.times).loss[0]
    return np.asarray(today[:, None] + _jumps(bases, places, correlation, layers, observed.times, strikes[None, None]))


def _jumps(
    bases: BaseTranches, places: IntArray, correlation: float, layers: Layers, times: FloatArray, weights: FloatArray
) -> FloatArray:
    """(layers, names), with zeros for a name outside the pool."""
    if (places < 0).all():
        return np.zeros((len(layers), places.size))
    no_shifts = np.empty((0, times.size, len(bases.pool.names)))
    jumps = bases.engine.copula(correlation).layer_slopes(bases.pool, layers, times, no_shifts, weights).jumps
    assert jumps is not None
    return np.asarray(np.pad(jumps, ((0, 0), (0, 1)))[:, places])


def _averages(pool: Pool, maturity: float, sectors: Sectors) -> FloatArray:
    """The pool's average correlation without each name in turn, and lastly with all of them."""
    without = 1.0 - np.eye(len(pool.names) + 1, len(pool.names))
    return np.array(
        [average_correlation(replace(pool, weights=pool.weights * row), maturity, sectors) for row in without]
    )
