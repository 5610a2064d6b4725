"""How far the structural model is from what a user may take it for: the names' curves, and the finite basket."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice
from pricing.interfaces.model import Diagnosis, LossModel
from pricing.legs.plan import Legs
from pricing.legs.restrike import restrike
from pricing.legs.valuation import expect_losses, value_legs
from pricing.models.structural.names import monitored_probabilities
from pricing.numerics.sampling import standard_error
from pricing.pool import Pool
from pricing.products.contracts import Tranche

if TYPE_CHECKING:
    from pricing.models.structural.model import StructuralModel

_FAR_FROM_CURVES = 0.1  # of the pool's expected loss
_TELLING_BIAS = 0.02  # of a par spread
_DRAWS = 1e7  # names x periods x paths: about a sixth of a second
_FEWEST_PATHS, _MOST_PATHS = 256, 16_384


class CurveGap(NamedTuple):
    """The surviving pool's expected loss by one date."""

    years: float
    model_loss: float
    curve_loss: float


class LimitBias(NamedTuple):
    """One tranche's par spread in the large-pool limit and name by name, on the same few paths of the market."""

    attachment: float
    detachment: float
    years: float
    limit_spread_bp: float
    finite_spread_bp: float
    bias_bp: float
    bias_error_bp: float  # one standard error


@dataclass(frozen=True)
class StructuralDiagnosis:
    curve_gaps: list[CurveGap]
    limit_biases: list[LimitBias]


def diagnose_structural(
    model: "StructuralModel", pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]
) -> Diagnosis:
    dates = {years for each in tranches for years in (each.schedule.start, each.schedule.maturity) if years > 0}
    years = np.array(sorted(dates))
    own = model.name_dynamics(pool).probabilities(monitored_probabilities, model.distances(pool), years) @ pool.losses
    of_curves = pool.curves.default_probabilities(years) @ pool.losses
    gaps = list(map(CurveGap._make, np.column_stack([years, own, of_curves]).tolist()))
    alike = ([each for each in tranches if each.schedule.conventions.write_down == rule] for rule in (True, False))
    biases = [bias for some in alike if some and model.scheme for bias in _limit_biases(model, pool, discount, some)]
    notices = (*_curve_notices(gaps), *_bias_notices(biases, len(pool.names)))
    return Diagnosis(StructuralDiagnosis(gaps, biases), notices)


def _limit_biases(
    model: "StructuralModel", pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]
) -> Iterator[LimitBias]:
    restruck, schedules = restrike(pool, tranches), [tranche.schedule for tranche in tranches]
    if not restruck.alive.any():
        return
    periods = max(each.maturity for each in schedules) * model.dynamics.per_year + 1
    affordable = 2 ** int(np.log2(np.clip(_DRAWS / (periods * len(pool.names)), _FEWEST_PATHS, _MOST_PATHS)))
    sampling = replace(model.sampling, paths=min(affordable, max(model.sampling.paths, _FEWEST_PATHS)))
    limit = replace(model, own_sampling=sampling, importance_shift=model.importance_shift or 0.0)

    def legs_under(under: LossModel) -> Legs:
        expect = partial(expect_losses, under, pool, restruck.layers)
        return value_legs(under, pool, discount, schedules, restruck.alive, expect)

    large, finite = legs_under(limit), legs_under(replace(limit, scheme=None))
    errors = standard_error(_spread_noise(large) - _spread_noise(finite))
    rows = 1e4 * np.array([large.par_spreads(), finite.par_spreads(), errors]).T
    for tranche, (of_limit, of_names, error) in zip(tranches, rows.tolist(), strict=True):
        if np.isfinite(error):
            terms = tranche.attachment, tranche.detachment, tranche.schedule.maturity
            yield LimitBias(*terms, of_limit, of_names, of_limit - of_names, error)


def _spread_noise(legs: Legs) -> FloatArray:
    """(replicates, trades): each batch's par spread less the mean, to first order. NaN where no premium is earned."""
    assert legs.errors.replicates is not None
    protection, annuity, _ = legs.errors.replicates.swapaxes(0, 1)
    return np.asarray((protection - legs.par_spreads() * annuity) / legs.annuity)


def _curve_notices(gaps: Sequence[CurveGap]) -> Iterator[Notice]:
    worst = max(gaps, key=lambda gap: abs(gap.model_loss - gap.curve_loss) / max(gap.curve_loss, 1e-6))
    if abs(worst.model_loss - worst.curve_loss) > _FAR_FROM_CURVES * max(worst.curve_loss, 1e-6):
        message = (
            f"The model matches each curve at five years only. By {worst.years:.2f} years it expects the pool to lose "
            f"{worst.model_loss:.3%}, where the curves give {worst.curve_loss:.3%}. Calibrate `volatility`, add "
            "`jumps`, or choose a model that keeps the curves."
        )
        yield Notice("far_from_curves", message)


def _bias_notices(biases: Sequence[LimitBias], names: int) -> Iterator[Notice]:
    telling = [
        each
        for each in biases
        if abs(each.bias_bp) > max(3.0 * each.bias_error_bp, _TELLING_BIAS * each.limit_spread_bp)
    ]
    if telling:
        worst = max(telling, key=lambda each: abs(each.bias_bp))
        message = (
            f"On these {names:,} names the large-pool limit gives the {100 * worst.attachment:g}-"
            f"{100 * worst.detachment:g}% tranche about {worst.limit_spread_bp:,.0f}bp, and name by name it is about "
            f'{worst.finite_spread_bp:,.0f}bp. Set "method": "monte_carlo" to price the basket itself.'
        )
        yield Notice("large_pool_bias", message)
