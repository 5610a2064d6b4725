"""The least-squares fit of affine intensities, searched only where every name's curve can be kept."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.copulas import LeastSquaresReport, calibrate_copula
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import Calibration, MissScale
from pricing.models.conditional.model import ConditionalModel
from pricing.models.intensity.affine import SCALES, AffineIntensity, five_year_rates
from pricing.numerics.least_squares import Range, SearchSpace

MOST_COMMON = 0.9  # of a name's hazard rate: the rest is room for spreads to fall, as they do in every risk run
_SHARE = "common_share"
_LEAST_SHARE, _LEAST_HAZARD = 1e-3, 1e-6


def calibrate_affine_intensity(
    start: ConditionalModel,
    indices: Sequence[QuotedIndex],
    *,
    fixed: Collection[str] = (),
    objective: MissScale = "upfront",
    iterations: int = 50,
) -> Calibration[ConditionalModel, LeastSquaresReport]:
    """A local minimum. Loadings that follow the curves are tied to the first index, so that a bespoke gets its own."""
    factors = cast(AffineIntensity, start.factors)
    if factors.loadings is None and factors.reference_hazard is None:
        factors = replace(
            factors, reference_hazard=max(float(five_year_rates(indices[0].pool.pool).mean()), _LEAST_HAZARD)
        )
    space = _space(factors, indices, fixed)
    start = replace(start, factors=factors).on_market(indices[0].market, indices[0].pool)
    return calibrate_copula(start, indices, objective=objective, iterations=iterations, space=space)


def _space(start: AffineIntensity, indices: Sequence[QuotedIndex], fixed: Collection[str]) -> SearchSpace:
    """The free `SCALES` are searched in proportion to the first, and one `_SHARE` of the room sets their size."""
    ranges = start.search_space(fixed).ranges
    if not (free := [name for name in SCALES if name in ranges]):
        return SearchSpace(ranges)
    anchor = {free[0]: ranges.pop(free[0]).start}

    def rates(factors: AffineIntensity) -> FloatArray:
        """The curves' hazard rates, and then those that the common intensity gives."""
        each = [factors.hazard_rates(index.pool.pool, float(index.quotes.layers.maturities.max())) for index in indices]
        return np.hstack([np.concatenate([own[None], common]).reshape(3, -1) for _, own, common in each])

    def room(values: dict[str, float]) -> float:
        """The largest multiple of the free scales."""
        factors = start.with_parameters(values)
        whole, held = rates(factors), rates(factors.with_parameters(dict.fromkeys(free, 0.0)))[1:]
        moving = whole[1:] - held
        multiples = np.divide(MOST_COMMON * whole[0] - held, moving, out=np.full(held.shape, np.inf), where=moving > 0)
        return float(np.clip(multiples.min(), 0.0, min(start.search_ranges[name][1] / values[name] for name in free)))

    def parameters(coordinates: dict[str, float]) -> dict[str, float]:
        values = anchor | {name: value for name, value in coordinates.items() if name != _SHARE}
        multiple = coordinates[_SHARE] * room(values)
        return values | {name: multiple * values[name] for name in free}

    share = 1.0 / max(room(anchor | {name: each.start for name, each in ranges.items()}), 1.0)
    return SearchSpace(ranges | {_SHARE: Range(max(share, _LEAST_SHARE), _LEAST_SHARE, 1.0)}, parameters)
