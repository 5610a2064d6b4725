"""One tranche's legs given what happens: along each simulated path, or from each state of a loss chain."""

from collections.abc import Sequence

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.chain import LossChain
from pricing.interfaces.losses import Layers
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import LossPaths
from pricing.legs.plan import LegPlan
from pricing.numerics.checkpoints import checkpoint
from pricing.pool import Pool
from pricing.products.schedule import Schedule


def consumed(layer: Layers, loss: FloatArray, recovery: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From the pool's amounts to the shares of one layer that are lost, and that are gone: lost or written down."""
    lost = np.clip((loss - layer.attachments[0]) / layer.widths[0], 0.0, 1.0)
    if not layer.write_down:
        return lost, lost
    return lost, lost + np.clip((recovery - (1.0 - layer.detachments[0])) / layer.widths[0], 0.0, 1.0)


class PathLegs:
    """Of a forward on one `layer`. Its paths must be drawn at all its `times`, and may have more."""

    def __init__(
        self, layer: Layers, schedule: Schedule, model: LossModel, pool: Pool, discount: DiscountCurve
    ) -> None:
        own_rates = model.own_rates() is not None
        plan = LegPlan.of([schedule], pool, None if own_rates else discount, kinks=model.kinks(schedule.maturity))
        (terms,) = plan.terms
        self.layer, self.observed = layer, terms.times
        self.paid, payments = np.unique(terms.payment_times, return_inverse=True)  # the first is at the start
        self.times = np.union1d(self.observed, self.paid) if own_rates else self.observed
        self._factors = discount.discount(self.paid)[None]
        self._weights = np.zeros((2, self.paid.size, self.observed.size))
        for weights, each in zip(self._weights, (terms.protection, terms.premium), strict=True):
            np.add.at(weights, (payments, terms.observed), each)
        if not own_rates:  # one row then serves every path
            self._weights, self._factors = self._factors @ self._weights / self._factors[0, 0], self._factors[:, :1]

    def along(self, paths: LossPaths, times: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        """(5, rows): the protection leg, the annuity, the shares lost and gone by the start, all valued at the start;
        and the discount factor to then."""
        columns = times.searchsorted(self.observed)
        amounts = (each[rows][:, columns] for each in (paths.loss, paths.recovery))
        lost, gone = consumed(self.layer, *(each - each[:, :1] if self.layer.resets[0] else each for each in amounts))
        factors = self._factors if paths.discount is None else paths.discount[rows][:, times.searchsorted(self.paid)]
        on_loss, on_notional = factors / factors[:, :1] @ self._weights
        protection, annuity = (on_loss * lost).sum(axis=1), (on_notional * (1.0 - gone)).sum(axis=1)
        return np.array(np.broadcast_arrays(protection, annuity, lost[:, 0], gone[:, 0], factors[:, 0]))


def chain_legs(
    chain: LossChain, layer: Layers, schedules: Sequence[Schedule], plan: LegPlan, discount: DiscountCurve
) -> FloatArray:
    """(2, schedules, states): the protection leg and the annuity of forwards on one `layer`, valued at each one's start
    in each state. The backward equation carries them all at once. A layer that resets has one schedule."""
    weights, size = plan.weights(discount.discount), chain.loss.size
    amounts = (each[:, None] - each if layer.resets[0] else each[:, None] for each in (chain.loss, chain.recovery))
    lost, gone = consumed(layer, *amounts)  # a reset has a column for each state at the start
    values = np.zeros((size, 2, max(lost.shape[1], len(schedules))))
    found, starts = np.empty((2, len(schedules), size)), plan.times.searchsorted([each.start for each in schedules])
    for row in range(plan.times.size - 1, -1, -1):
        checkpoint()
        values[:, 0] += weights.protection[row] * lost
        values[:, 1] += weights.premium[row] * (1.0 - gone)
        for place in np.flatnonzero(starts == row).tolist():
            found[:, place] = values.diagonal(axis1=0, axis2=2) if layer.resets[0] else values[:, :, place].T
        if row:
            values = chain.backward(values.reshape(size, -1), *plan.times[row - 1 : row + 1]).reshape(values.shape)
    return np.asarray(found / weights.settlement_discount[:, None])


def coarse_and_fine(
    schedules: Sequence[Schedule], model: LossModel, pool: Pool, discount: DiscountCurve
) -> tuple[LegPlan, LegPlan]:
    """The usual plan, and one with the panels of the first and longest schedule halved. The distance between their
    answers bounds the error of the second."""
    kinks = model.kinks(max(each.maturity for each in schedules))
    coarse = LegPlan.of(schedules, pool, discount, kinks=kinks)
    return coarse, LegPlan.of(schedules, pool, discount, tuple(coarse.terms[0].times.tolist()), kinks)
