"""Each name's effect on the values of tranches and nth-to-default swaps, from one pass forward and one back.

Values are dirty, to the protection buyer, per unit of original notional. `tangents` are moves of the pool's cumulative
hazards; a jump includes the payment for the loss. A model that cannot be differentiated raises `NoAdjointError`.
"""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves, probability_moves
from pricing.interfaces.losses import Layers
from pricing.interfaces.model import LossModel
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.models.base_correlation.adjoint import skew_slopes
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.conditional.adjoint import Slopes, layer_slopes
from pricing.models.conditional.bumps import NoAdjointError, with_period_ends
from pricing.models.conditional.model import ConditionalModel
from pricing.models.marked_recovery import MarkedRecovery, mark_recovery
from pricing.pool import Pool
from pricing.pricers.nth_to_default import counting_pool
from pricing.products.contracts import NthToDefault, Tranche


def tranche_slopes(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    tranches: Sequence[Tranche],
    coupons: FloatArray,
    tangents: Sequence[SurvivalCurves],
) -> Slopes:
    restruck, schedules = restrike(pool, tranches), [tranche.schedule for tranche in tranches]
    alive, layers = restruck.alive, restruck.layers
    if not alive.any():
        return _widened(Slopes(np.empty((len(tangents), 0, len(pool.names))), np.empty((0, len(pool.names)))), alive)
    plan = LegPlan.of(schedules, pool, discount)
    legs = plan.weights(discount.discount)
    premium = coupons * legs.premium
    weights = (restruck.outstanding * np.array([legs.protection + premium, premium]))[:, :, alive]
    slopes = _loss_slopes(model, pool, layers, *_on_times(model, pool, tangents, plan.times, weights))
    if slopes.jumps is None or len(pool.names) == 1:  # the last default ends every tranche, whatever is left of it
        return _widened(Slopes(slopes.moves, None), alive)

    # What the default takes at once is paid now, and no longer belongs to the legs.
    low, widths = layers.attachments[:, None], layers.widths[:, None]
    lost = np.clip((pool.losses - low) / widths, 0.0, 1.0)
    written = layers.write_down * np.clip((pool.weights * pool.recoveries - (1.0 - low - widths)) / widths, 0.0, 1.0)
    accrued, running = np.array([(schedule.accrued, schedule.start == 0.0) for schedule in schedules]).T
    saved = coupons * (legs.riskless_annuity + accrued * legs.settlement_discount) - premium.sum(axis=0)
    per_loss, per_write_down = restruck.outstanding * np.array([running - legs.protection.sum(axis=0) + saved, saved])
    jumps = slopes.jumps + per_loss[alive, None] * lost + per_write_down[alive, None] * written
    return _widened(Slopes(slopes.moves, jumps), alive)


def nth_to_default_slopes(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    contracts: Sequence[NthToDefault],
    coupons: FloatArray,
    tangents: Sequence[SurvivalCurves],
) -> Slopes:
    """When all names lose alike, each contract is a layer of the number of defaults."""
    if not isinstance(model, ConditionalModel):
        raise NoAdjointError("its names are not independent in given scenarios")
    rates, names = model.recovery.severities(pool).means / pool.weights, len(pool.names)
    if np.ptp(rates) >= 1e-12:
        raise NoAdjointError("the payment depends on which name defaults nth")
    ranks = np.array([contract.rank for contract in contracts]) - len(pool.defaulted_names)
    if not (alive := ranks > 0).any():
        return _widened(Slopes(np.empty((len(tangents), 0, names)), None), alive)
    plan = LegPlan.of([contract.schedule for contract in contracts], pool, discount)
    legs = plan.weights(discount.discount)
    maturities = np.array([contract.schedule.maturity for contract in contracts])
    layers = Layers((ranks - 1.0) / names, ranks / names, maturities, np.zeros(ranks.size)).select(alive)
    weights = (rates[0] * legs.protection + coupons * legs.premium)[None, :, alive]
    slopes = layer_slopes(
        model.counting(), counting_pool(pool), layers, *_on_times(model, pool, tangents, plan.times, weights)
    )
    return _widened(Slopes(slopes.moves, None), alive)


def _on_times(
    model: LossModel, pool: Pool, tangents: Sequence[SurvivalCurves], times: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The times that the model reads, the names' moves at them, and the weights with zeros at any that were added."""
    every = with_period_ends(model.model if isinstance(model, MarkedRecovery) else model, times)
    padded = np.zeros((weights.shape[0], every.size, weights.shape[2]))
    padded[:, every.searchsorted(times)] = weights
    return every, probability_moves(pool.curves, tangents, every), padded


def _loss_slopes(
    model: LossModel, pool: Pool, layers: Layers, times: FloatArray, moves: FloatArray, weights: FloatArray
) -> Slopes:
    if isinstance(model, MarkedRecovery):
        marked, scales = mark_recovery(pool, model.recovery, times), (1.0 - pool.recoveries) / (1.0 - model.recovery)
        return Slopes(_loss_slopes(model.model, marked, layers, times, moves * scales, weights).moves, None)
    if isinstance(model, BaseCorrelationModel):
        return skew_slopes(model, pool, layers, times, moves, weights)
    if isinstance(model, ConditionalModel):
        return layer_slopes(model, pool, layers, times, moves, weights)
    raise NoAdjointError("its names are not independent in given scenarios")


def _widened(slopes: Slopes, alive: BoolArray) -> Slopes:
    """With zeros for the trades that are already gone."""
    moves = np.zeros((slopes.moves.shape[0], alive.size, slopes.moves.shape[2]))
    jumps = np.zeros(moves.shape[1:])
    moves[:, alive] = slopes.moves
    if slopes.jumps is None:
        return Slopes(moves, None)
    jumps[alive] = slopes.jumps
    return Slopes(moves, jumps)
