"""Nth-to-default swaps: one pays 1 - recovery of the name that defaults nth, and its premium stops there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.interfaces.model import LossModel, unsupported
from pricing.interfaces.paths import DefaultTimeModel, LossPaths, batch_means
from pricing.legs.valuation import expect_losses, value_legs
from pricing.pool import Pool
from pricing.pricers.nth_payment import nth_payments
from pricing.pricers.tranche import TranchePrices
from pricing.products.contracts import NthToDefault

SAME_RATE = 1e-12  # of loss, between names that pay alike


def price_nth_to_default(
    model: LossModel, pool: Pool, discount: DiscountCurve, contracts: Sequence[NthToDefault]
) -> TranchePrices:
    """A contract whose rank has already been reached has nothing outstanding."""
    require_single_defaults(model)
    ranks = np.array([contract.rank for contract in contracts]) - len(pool.defaulted_names)
    alive = (ranks > 0) & (ranks <= len(pool.names))
    schedules = [contract.schedule for contract in contracts]
    maturities = np.array([schedule.maturity for schedule in schedules])
    expect = partial(_expected_payments, model, pool, ranks[alive], maturities[alive])
    return TranchePrices(alive.astype(np.float64), value_legs(model, pool, discount, schedules, alive, expect))


def counting_pool(pool: Pool) -> Pool:
    """The same names, each losing an equal share of everything: its loss is the fraction that has defaulted."""
    names = len(pool.names)
    return replace(pool, weights=np.full(names, 1.0 / names), recoveries=np.zeros(names))


def require_single_defaults(model: LossModel) -> None:
    """The model must count defaults or date them, and give each a loss of its own."""
    if model.counting() is None:
        model.as_default_times()
    require_loss_per_default(model)


def require_loss_per_default(model: LossModel) -> None:
    if not model.recovery_model().is_per_default:
        message = (
            "A factor-linked recovery depends on the date of observation, so it defines no loss at one default; "
            "use a fixed or random recovery"
        )
        raise unsupported(message, "model.recovery")


def loss_rates(model: LossModel, pool: Pool) -> FloatArray:
    """What each name's default is expected to pay."""
    return model.recovery_model().severities(pool).means / pool.weights


def rank_layers(pool: Pool, ranks: IntArray, maturities: FloatArray) -> Layers:
    """Of the `counting_pool`: each is lost with the default of that rank among the survivors."""
    names = len(pool.names)
    return Layers((ranks - 1.0) / names, ranks / names, maturities, np.zeros(ranks.size))


def _expected_payments(
    model: LossModel, pool: Pool, ranks: IntArray, maturities: FloatArray, observed: FloatArray, paid: FloatArray | None
) -> ExpectedLosses:
    """The loss is the payment, and the write-down is the rest of the notional, on which the premium also stops."""
    counting, rates, rates_of_the_nth = model.counting(), loss_rates(model, pool), model.nth_loss_rates()
    alike = np.ptp(rates) < SAME_RATE
    if counting is None or not (alike or rates_of_the_nth):
        return _simulate(model.as_default_times(), pool, ranks, observed, paid)

    layers, counted = rank_layers(pool, ranks, maturities), counting_pool(pool)
    if alike or rates_of_the_nth is None:
        reached = expect_losses(counting, counted, layers, observed, paid)
        return _paying(reached, lambda probabilities: rates[0] * probabilities, rates[0] * reached.bounds()[0])

    found = nth_payments(counting, rates_of_the_nth, counted, rates, layers, observed)
    return _paying(found.reached, found.paid, found.bounds, found.times.searchsorted(observed))


def _paying(
    reached: ExpectedLosses,
    pay: Callable[[FloatArray], FloatArray],
    bounds: FloatArray,
    rows: IntArray | slice = slice(None),
) -> ExpectedLosses:
    """From the probabilities that each rank is `reached`, at these rows of them."""
    loss, gone, bounds = pay(reached.loss)[rows], reached.replicates, bounds[rows]
    return ExpectedLosses(
        loss,
        reached.loss[rows] - loss,
        bounds.max(axis=0),
        reached.numerics,
        None if gone is None else pay(gone)[:, rows],
        bounds,
        None if gone is None else gone[:, rows],
        reached.bounds()[0][rows],
    )


def _simulate(
    model: DefaultTimeModel, pool: Pool, ranks: IntArray, observed: FloatArray, paid: FloatArray | None
) -> ExpectedLosses:
    times = np.unique(observed if paid is None else np.concatenate([observed, paid]))

    def total(paths: LossPaths) -> FloatArray:
        assert paths.default_times is not None
        assert paths.recoveries is not None
        scale = paths.weights[:, None]
        if paid is not None and paths.discount is not None:
            scale = scale * paths.discount[:, times.searchsorted(paid)]
        ordered, sums = np.sort(paths.default_times, axis=1), np.empty((2, observed.size, ranks.size))
        for column, rank in enumerate(ranks.tolist()):
            when = ordered[:, rank - 1 : rank]
            tied = paths.default_times == when  # of names that default together, each is as likely to be the nth
            recovery = (paths.recoveries * tied).sum(axis=1) / tied.sum(axis=1)
            sums[:, :, column] = np.array([1.0 - recovery, recovery]) @ (scale * (when <= observed))
        return sums

    sampling = model.sampling
    means = batch_means(model.default_sampler(pool, times, sampling), sampling, total)
    loss, write_down = means.mean(axis=0)
    gone = means.sum(axis=1)
    return ExpectedLosses(loss, write_down, np.zeros(ranks.size), model.path_numerics, means[:, 0], None, gone)
