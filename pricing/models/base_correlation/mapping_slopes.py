"""What re-mapping adds to base correlation's adjoint: names move the mapped points, and the points move the prices.

A mapped strike keeps one figure of its base tranche equal to the index's, so its slope follows from the adjoint of that
figure on each pool, by the implicit function theorem.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves, probability_shifts
from pricing.models.base_correlation.base_tranches import BaseTranches
from pricing.models.base_correlation.invariants import Invariant
from pricing.models.base_correlation.pool_skew import PoolSkew
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.concentration import average_correlation
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool

_STEP = 1e-4  # relative, of a strike or of the correlations
_HAZARD_STEP = 1e-6  # a year


def mapped_point_slopes(
    skew: PoolSkew,
    held: Skew,
    maturities: FloatArray,
    values: Callable[[Skew], FloatArray],
    shifts: tuple[Sequence[SurvivalCurves], Sequence[SurvivalCurves]],
) -> tuple[FloatArray, FloatArray]:
    """(shifts, trades, names) changes of `values` through the mapping alone: for the pool, and for the index."""
    assert skew.mapping is not None
    pool, ours, theirs = skew.bases.pool, skew.bases, skew.bases.engine.on(skew.mapping.index)
    pools, invariant = (pool, skew.mapping.index), skew.mapping.invariant
    own_total, index_total = (np.zeros((len(shifts[0]), maturities.size, len(each.names))) for each in pools)

    def slope(places: list[int], scaled: Callable[[SkewPoint, float], SkewPoint]) -> FloatArray:
        """Of the values, by the log of something in those points."""
        sides = []
        for scale in (1.0 + _STEP, 1.0 - _STEP):
            points = [scaled(point, scale) if at in places else point for at, point in enumerate(held.points)]
            sides.append(values(replace(held, points=tuple(points))))
        return np.asarray((sides[0] - sides[1])[:, None] / (2.0 * _STEP))

    for maturity in np.unique(maturities).tolist():
        times, curve = np.array([maturity]), skew.curve(maturity)
        places = [at for at, point in enumerate(held.points) if point.maturity == maturity]
        own_shifts, index_shifts = (probability_shifts(p.curves, t, times) for p, t in zip(pools, shifts, strict=True))
        strikes = ours.restruck(curve.bespoke.strikes).tolist(), theirs.restruck(curve.index.strikes).tolist()
        for place, strike, index_strike, correlation in zip(places, *strikes, curve.index.correlations, strict=True):
            if not (ours.feels_correlation(strike) and theirs.feels_correlation(index_strike)):
                continue
            if (rise := invariant.slope(ours, strike, correlation, maturity)) <= 0.0:
                continue
            by_strike = slope([place], lambda point, scale: replace(point, detachment=point.detachment * scale))
            by_figure = by_strike / rise * pool.factor / held.points[place].detachment
            own_total -= by_figure * _figure_slopes(invariant, ours, strike, correlation, maturity, shifts[0])
            index_total += by_figure * _figure_slopes(invariant, theirs, index_strike, correlation, maturity, shifts[1])
        if (sectors := skew.mapping.sectors) is not None:
            free = [place for place in places if held.points[place].correlation < 1.0 - _STEP]
            by_scale = slope(free, lambda point, scale: replace(point, correlation=point.correlation * scale))
            own_total += by_scale * _log_average_slopes(pool, maturity, sectors, own_shifts)
            index_total -= by_scale * _log_average_slopes(pools[1], maturity, sectors, index_shifts)
    return own_total, index_total


def _figure_slopes(
    invariant: Invariant,
    bases: BaseTranches,
    strike: float,
    correlation: float,
    maturity: float,
    shifts: Sequence[SurvivalCurves],
) -> FloatArray:
    """(shifts, 1, names)"""
    figure, copula = invariant.of(bases, strike, correlation, maturity), bases.engine.copula(correlation)
    times, layers = figure.observed.times, figure.observed.layers(figure.strikes)
    moves = probability_shifts(bases.pool.curves, shifts, times)
    slopes = copula.layer_slopes(bases.pool, layers, times, moves, (figure.strikes * figure.weights)[None])
    return np.asarray(slopes.shifts.sum(axis=1, keepdims=True))


def _log_average_slopes(pool: Pool, maturity: float, sectors: Sectors, shifts: FloatArray) -> FloatArray:
    """(shifts, 1, names): of the log of the pool's average correlation."""
    names, times = len(pool.names), np.array([maturity])
    level = average_correlation(pool, maturity, sectors)
    unit = SurvivalCurves(2 * np.arange(names + 1), np.tile([0.0, 1.0], names), np.tile([0.0, 1.0], names))

    def averages() -> Iterator[float]:
        for name in range(names):
            curves = pool.curves.plus(unit, _HAZARD_STEP * (np.arange(names) == name))
            yield average_correlation(replace(pool, curves=curves), maturity, sectors)

    steps = _HAZARD_STEP * probability_shifts(pool.curves, [unit], times)[0, 0] * level
    rises = np.fromiter(averages(), np.float64) - level
    return np.asarray(shifts * np.divide(rises, steps, out=np.zeros(names), where=steps > 0))
