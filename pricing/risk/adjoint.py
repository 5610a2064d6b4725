"""Each name's effect on the values of tranches and nth-to-default swaps, from one pass forward and one back.

Values are dirty, to the protection buyer, per unit of original notional. `shifts` are changes of the pool's cumulative
hazards; a jump includes the cash that it settles. A model that cannot be differentiated raises `NoAdjointError`.
"""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves, probability_shifts
from pricing.errors import NoAdjointError
from pricing.interfaces.losses import Slopes
from pricing.interfaces.model import LossModel
from pricing.legs.plan import LegPlan, LegWeights
from pricing.legs.restrike import Restruck, restrike
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.pool import Pool
from pricing.pricers.nth_to_default import SAME_RATE, counting_pool, loss_rates, rank_layers
from pricing.products.contracts import NthToDefault, Tranche
from pricing.products.schedule import premium_until


def tranche_slopes(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    tranches: Sequence[Tranche],
    coupons: FloatArray,
    shifts: Sequence[SurvivalCurves],
) -> Slopes:
    restruck, schedules = restrike(pool, tranches), [tranche.schedule for tranche in tranches]
    alive, layers = restruck.alive, restruck.layers
    if not alive.any():
        return _widened(Slopes(np.empty((len(shifts), 0, len(pool.names))), np.empty((0, len(pool.names)))), alive)
    plan = LegPlan.of(schedules, pool, discount)
    legs = plan.weights(discount.discount)
    premium, weights = coupons * legs.premium, _on_layers(restruck, legs, coupons)
    slopes = model.layer_slopes(pool, layers, *_on_times(model, pool, shifts, plan.times, weights))
    if slopes.jumps is None or len(pool.names) == 1:  # the last default ends every tranche, whatever is left of it
        return _widened(Slopes(slopes.shifts, None), alive)

    # What the default takes at once is paid now, and no longer belongs to the legs.
    low, widths = layers.attachments[:, None], layers.widths[:, None]
    lost = np.clip((pool.losses - low) / widths, 0.0, 1.0)
    written = layers.write_down * np.clip((pool.weights * pool.recoveries - (1.0 - low - widths)) / widths, 0.0, 1.0)
    accrued, owed, running = np.array(
        [(each.accrued, premium_until(each, 0.0), each.start == 0.0) for each in schedules]
    ).T
    saved = coupons * (legs.riskless_annuity + accrued * legs.settlement_discount - owed) - premium.sum(axis=0)
    per_loss, per_write_down = restruck.outstanding * np.array([running - legs.protection.sum(axis=0) + saved, saved])
    jumps = slopes.jumps + per_loss[alive, None] * lost + per_write_down[alive, None] * written
    return _widened(Slopes(slopes.shifts, jumps), alive)


def tranche_mapping_jumps(
    model: LossModel, market: Market, pool: BasketPool, tranches: Sequence[Tranche], coupons: FloatArray
) -> FloatArray:
    """(tranches, the market's credits), as `LossModel.mapping_jumps`."""
    restruck, jumps = restrike(pool.pool, tranches), np.zeros((len(tranches), len(market.credits.listed)))
    if restruck.alive.any():
        plan = LegPlan.of([tranche.schedule for tranche in tranches], pool.pool, market.discount)
        weights = _on_layers(restruck, plan.weights(market.discount.discount), coupons)
        jumps[restruck.alive] = model.mapping_jumps(market, pool, restruck.layers, plan.times, weights)
    return jumps


def _on_layers(restruck: Restruck, legs: LegWeights, coupons: FloatArray) -> FloatArray:
    """(2, times, layers): the weights in the values of each living layer's loss and write-down."""
    premium = coupons * legs.premium
    return np.asarray(restruck.outstanding * np.array([legs.protection + premium, premium]))[:, :, restruck.alive]


def nth_to_default_slopes(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    contracts: Sequence[NthToDefault],
    coupons: FloatArray,
    shifts: Sequence[SurvivalCurves],
) -> Slopes:
    """When all names lose alike, each contract is a layer of the number of defaults."""
    if (counting := model.counting()) is None:
        raise NoAdjointError("it cannot count defaults without dating them")
    rates, names = loss_rates(model, pool), len(pool.names)
    if np.ptp(rates) >= SAME_RATE:
        raise NoAdjointError("the payment depends on which name defaults nth")
    ranks = np.array([contract.rank for contract in contracts]) - len(pool.defaulted_names)
    if not (alive := ranks > 0).any():
        return _widened(Slopes(np.empty((len(shifts), 0, names)), None), alive)
    plan = LegPlan.of([contract.schedule for contract in contracts], pool, discount)
    legs = plan.weights(discount.discount)
    maturities = np.array([contract.schedule.maturity for contract in contracts])
    layers = rank_layers(pool, ranks, maturities).select(alive)
    weights = (rates[0] * legs.protection + coupons * legs.premium)[None, :, alive]
    slopes = counting.layer_slopes(counting_pool(pool), layers, *_on_times(model, pool, shifts, plan.times, weights))
    return _widened(Slopes(slopes.shifts, None), alive)


def _on_times(
    model: LossModel, pool: Pool, shifts: Sequence[SurvivalCurves], times: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The times that the model reads, the names' shifts at them, and the weights with zeros at any that were added."""
    every = model.slope_times(times)
    padded = np.zeros((weights.shape[0], every.size, weights.shape[2]))
    padded[:, every.searchsorted(times)] = weights
    return every, probability_shifts(pool.curves, shifts, every), padded


def _widened(slopes: Slopes, alive: BoolArray) -> Slopes:
    """With zeros for the trades that are already gone."""
    wide = np.zeros((slopes.shifts.shape[0], alive.size, slopes.shifts.shape[2]))
    jumps = np.zeros(wide.shape[1:])
    wide[:, alive] = slopes.shifts
    if slopes.jumps is None:
        return Slopes(wide, None)
    jumps[alive] = slopes.jumps
    return Slopes(wide, jumps)
