"""The legs of any portfolio product, given its expected losses: under the market's rates or the model's own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.legs.panel_refinement import refined, refined_legs
from pricing.legs.plan import LegPlan, Legs
from pricing.pool import Pool
from pricing.products.schedule import Schedule

# (observation times, payment times) -> losses of the living trades. Payment times are None under the market's rates.
Expectation = Callable[[FloatArray, FloatArray | None], ExpectedLosses]


def expect_losses(
    model: LossModel, pool: Pool, layers: Layers, observation_times: FloatArray, payment_times: FloatArray | None
) -> ExpectedLosses:
    if (own := model.own_rates()) and payment_times is not None:
        return own.discounted_losses(pool, layers, observation_times, payment_times)
    return model.expected_losses(pool, layers, observation_times)


def value_legs(
    model: LossModel,
    pool: Pool,
    discount: DiscountCurve,
    schedules: Sequence[Schedule],
    alive: BoolArray,
    expect: Expectation,
) -> Legs:
    """One schedule a trade. Trades that are not `alive` are not asked about, and their legs are zero."""

    def summed(cuts: tuple[float, ...]) -> tuple[LegPlan, Legs]:
        plan = LegPlan.of(schedules, pool, discount, cuts, model.kinks(max(each.maturity for each in schedules)))
        if alive.any():
            losses = expect(plan.times, None)
        else:
            nothing = np.empty((plan.times.size, 0))
            losses = ExpectedLosses(nothing, nothing, np.empty(0), Numerics("exact"))
        return plan, plan.legs(discount.discount, _with_zero_columns(losses, alive))

    if (own := model.own_rates()) and alive.any():
        _, legs = refined_legs(schedules, own.discount_factors, lambda *at: _with_zero_columns(expect(*at), alive))
    else:
        _, legs = refined(summed)
    if alive.all():
        return legs
    return replace(
        legs,
        annuity=np.where(alive, legs.annuity, 0.0),
        outstanding_at_start=np.where(alive, legs.outstanding_at_start, 0.0),
        outstanding=np.where(alive, legs.outstanding, 0.0),
    )


def _with_zero_columns(losses: ExpectedLosses, alive: BoolArray) -> ExpectedLosses:
    """Columns of zeros for the trades that the model was not asked about."""
    if alive.all():
        return losses

    def widen(values: FloatArray) -> FloatArray:
        wide = np.zeros((*values.shape[:-1], alive.size))
        wide[..., alive] = values
        return wide

    arrays: dict[str, Any] = {name: widen(each) for name, each in vars(losses).items() if isinstance(each, np.ndarray)}
    return replace(losses, **arrays)
