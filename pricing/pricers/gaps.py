"""The gap of a tranche with a trigger: by the backward equation on a loss chain, or else on simulated paths.

There is a gap when the losses paid and the value of the rest pass the collateral. That value is an expectation given
the state. On paths a rule is fitted on a sample of its own, and only says where there is a gap: the amount is the
tranche's own later cash flows. So a poor rule can only lower a gap, by the square of its error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from pricing.arrays import BoolArray, FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.chain import CHAIN_ERROR, LossChain
from pricing.interfaces.losses import Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import LossPaths, StateModel, batch_means, scheme_bias
from pricing.legs.conditional import PathLegs, chain_legs, coarse_and_fine, consumed
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.shards import map_shards
from pricing.pool import Pool
from pricing.pricers.option import FITTING_SEED, fitting_sampling
from pricing.products.contracts import TriggeredTranche
from pricing.products.schedule import Schedule, schedule_from

_ROUNDING = 1e-12  # of the pool's notional: a loss that is exactly at a level has not passed it
_MOST_ROWS = 256  # of one trade in one batch, to which a rule is fitted
_PAR_STEPS = 4  # of Newton's method, on a concave value
_ELAPSED = 5  # the row of a table that follows those of `Unwinds`
_RIDGE = 1e-3  # in paths of average weight; it keeps a rule finite where the paths leave no doubt


class Gaps(NamedTuple):
    """Six rows a trade: what the gap takes from the protection leg and the annuity; the same if the coupon were the
    par spread; the probability of an unwind; and that of a gap."""

    estimates: FloatArray  # (replicates, 6, trades); one replicate if nothing is sampled
    bounds: FloatArray  # (6, trades), on the rest of their error
    numerics: Numerics


class Unwinds(NamedTuple):
    """The ways in which one trade unwinds, one entry each. Values are as of the unwind."""

    weights: FloatArray  # probabilities
    factors: FloatArray  # of discount
    excess: FloatArray  # the losses so far and the protection to come, less the collateral
    annuity: FloatArray  # to come
    interest: FloatArray  # earned since the plain tranche paid losses beyond the collateral, which this one never does

    def beyond(self, coupon: float) -> FloatArray:
        """What the seller owes beyond the collateral, if positive."""
        return self.excess - coupon * self.annuity

    def taken(self, gapped: BoolArray) -> FloatArray:
        """From the protection leg and the annuity, today."""
        amounts = np.array([self.excess * gapped + self.interest, self.annuity * gapped])
        return np.asarray(amounts @ (self.weights * self.factors))

    def rows(self, gapped: BoolArray, gapped_at_par: BoolArray) -> FloatArray:
        """Those of `Gaps`."""
        return np.array([*self.taken(gapped), *self.taken(gapped_at_par), self.weights.sum(), self.weights @ gapped])


@dataclass(frozen=True, eq=False)
class Unwinding:
    """A living contract, re-struck on the surviving pool."""

    contract: TriggeredTranche
    layer: Layers
    level: float  # of the survivors' loss, beyond which it unwinds
    collateral: float  # what is left, per unit of the notional outstanding
    plain: FloatArray  # the plain tranche's protection leg and annuity

    @classmethod
    def of(cls, contract: TriggeredTranche, pool: Pool, plain: FloatArray) -> "Unwinding":
        tranche, trigger, restruck = contract.tranche, contract.trigger, restrike(pool, [contract.tranche])
        width = tranche.detachment - tranche.attachment
        level = min(trigger.loss, tranche.attachment + trigger.collateral * width if trigger.collateral < 1 else 1.0)
        paid = max(pool.realised_loss - tranche.attachment, 0.0) / width
        left = max(trigger.collateral - paid, 0.0) / float(restruck.outstanding[0])
        return cls(contract, restruck.layers, (level - pool.realised_loss + _ROUNDING) / pool.factor, left, plain)

    @property
    def is_passed(self) -> bool:
        return self.level < 0.0

    @property
    def may_gap(self) -> bool:
        return self.collateral < 1.0 - _ROUNDING

    @property
    def checks(self) -> FloatArray:
        """In years. The last is the maturity. The first period's are spaced from the start of its accrual."""
        schedule, count = self.contract.tranche.schedule, self.contract.trigger.checks_per_period
        bounds = (min(schedule.accrual_origins[0], 0.0), *schedule.bounds[1:])
        every = np.concatenate([np.linspace(low, high, count + 1)[1:] for low, high in pairwise(bounds)])
        return every[every > 0.0]

    @property
    def remainders(self) -> list[Schedule]:
        """After each check but the last."""
        return [schedule_from(self.contract.tranche.schedule, years) for years in self.checks[:-1].tolist()]

    @property
    def loss_times(self) -> FloatArray:
        """For each check: when the plain tranche pays the losses since the last, on average."""
        schedule, checks = self.contract.tranche.schedule, self.checks
        if schedule.conventions.losses_paid == "at_default":
            return checks - 0.5 * np.diff(checks, prepend=0.0)
        bounds = np.array(schedule.bounds)
        middles = schedule.conventions.losses_paid == "mid_period"
        paid = 0.5 * (bounds[1:] + bounds[:-1]) if middles else np.array(schedule.payment_times)
        return np.asarray(paid[bounds[1:].searchsorted(checks)])

    def par_coupon(self, unwinds: Unwinds, gapped: Callable[[float], BoolArray]) -> float:
        """At which the trade is worth nothing, given where each coupon leaves a gap."""
        coupon, legs = self.contract.coupon, self.plain
        for _ in range(_PAR_STEPS):
            if legs[1] > _ROUNDING:
                coupon = float(legs[0] / legs[1])
            legs = self.plain - unwinds.taken(gapped(coupon))
        return coupon

    def known_gaps(self, unwinds: Unwinds) -> FloatArray:
        """The rows of `Gaps`, if the `unwinds` hold expectations."""
        par = self.par_coupon(unwinds, lambda coupon: unwinds.beyond(coupon) > 0.0)
        return unwinds.rows(unwinds.beyond(self.contract.coupon) > _ROUNDING, unwinds.beyond(par) > _ROUNDING)

    def today(self) -> FloatArray:
        """Likewise, if it unwinds at once."""
        return self.known_gaps(Unwinds(*np.array([[1.0, 1.0, self.plain[0] - self.collateral, self.plain[1], 0.0]]).T))


def gaps_on_chain(
    chain: LossChain, model: LossModel, pool: Pool, discount: DiscountCurve, trades: Sequence[Unwinding]
) -> Gaps:
    coarse, fine = np.transpose([_on_chain(trade, chain, model, pool, discount) for trade in trades], (1, 2, 0))
    return Gaps(fine[None], np.abs(fine - coarse) + CHAIN_ERROR, chain.numerics)


def _on_chain(
    trade: Unwinding, chain: LossChain, model: LossModel, pool: Pool, discount: DiscountCurve
) -> list[FloatArray]:
    """The rows of `Gaps`, on coarse time panels and on fine ones."""
    checks, remainders, passed = trade.checks, trade.remainders, chain.loss > trade.level
    owed, starts = consumed(trade.layer, chain.loss, chain.recovery)[0] - trade.collateral, np.append(0.0, checks[:-1])
    running, stopped, halfway = np.eye(owed.size, 1), np.empty((checks.size, owed.size)), np.empty(checks.size)
    for row, (start, end) in enumerate(zip(starts.tolist(), checks.tolist(), strict=True)):
        between = chain.forward(running, start, 0.5 * (start + end))
        running, halfway[row] = chain.forward(between, 0.5 * (start + end), end), owed.clip(0.0) @ between[:, 0]
        stopped[row], running = running[:, 0] * passed, running * ~passed[:, None]
    first, factors, paid = map(discount.discount, (starts, checks, trade.loss_times))
    finer = paid
    if trade.contract.tranche.schedule.conventions.losses_paid == "at_default":  # Simpson's rule for their mean factor
        early = halfway / np.maximum(stopped @ owed.clip(0.0), 1e-300)
        finer = (4.0 * paid + 3.0 * factors - first + 4.0 * early.clip(0.0, 1.0) * (first - factors)) / 6.0

    def summed(plan: LegPlan | None, of_losses: FloatArray) -> FloatArray:
        legs = np.zeros((2, *stopped.shape))  # nothing remains after the last check
        if plan is not None:
            legs[:, :-1] = chain_legs(chain, trade.layer, remainders, plan, discount)
        interest = np.outer(of_losses / factors - 1.0, owed.clip(0.0))
        fields = np.broadcast_arrays(stopped, factors[:, None], owed + legs[0], legs[1], interest)
        return trade.known_gaps(Unwinds(*map(np.ravel, fields)))

    plans = coarse_and_fine(remainders, model, pool, discount) if remainders else (None, None)
    return list(map(summed, plans, (paid, finer)))


class _OnPaths:
    """One trade's unwinds along paths."""

    def __init__(self, trade: Unwinding, model: LossModel, pool: Pool, discount: DiscountCurve) -> None:
        self.trade, self.checks = trade, trade.checks
        self.remainders = [PathLegs(trade.layer, each, model, pool, discount) for each in trade.remainders]
        self.times = np.unique(np.concatenate([self.checks, *(each.times for each in self.remainders)]))
        self.paid = np.array([self.checks, trade.loss_times])
        self.factors = discount.discount(self.paid.ravel()).reshape(2, -1)
        if model.own_rates():
            self.times = np.union1d(self.times, self.paid)

    def table(self, paths: LossPaths, times: FloatArray, dates: FloatArray) -> FloatArray:
        """A column for each path that unwinds: the fields of `Unwinds`, the share of the term gone, and the state."""
        assert paths.state is not None
        states, end = paths.state[:, dates.searchsorted(self.checks)], times.searchsorted(self.checks[-1])
        passed = np.column_stack([states[:, :-1, 1], paths.loss[:, end]]) > self.trade.level  # at the end all is known
        rows = np.flatnonzero(passed.any(axis=1))
        when = passed[rows].argmax(axis=1)
        protection, annuity = np.zeros((2, rows.size))
        lost = consumed(self.trade.layer, paths.loss[rows, end], paths.recovery[rows, end])[0]
        factors, of_losses = (
            self.factors[:, when]
            if paths.discount is None
            else paths.discount[rows, times.searchsorted(self.paid[:, when])]
        )
        for check in np.unique(when[when < len(self.remainders)]).tolist():
            own = when == check
            protection[own], annuity[own], lost[own] = self.remainders[check].along(paths, times, rows[own])[:3]
        owed, elapsed = lost - self.trade.collateral, self.checks[when] / self.checks[-1]
        fields = paths.weights[rows], factors, owed + protection, annuity, owed.clip(0.0) * (of_losses / factors - 1.0)
        return np.vstack([*fields, elapsed, states[rows, when].T])


class _Rule:
    """Where there is a gap at one coupon: on one side of a plane in the state, which moves with time.

    It is a logistic fit to the sign of what is owed beyond the collateral, weighted by its size. That has the sign of
    the expectation, and unlike least squares it spends its few parameters where that sign changes.
    """

    def __init__(self, table: FloatArray, coupon: float) -> None:
        self.coupon, table = coupon, table[:, table[_ELAPSED] < 1.0]
        beyond = Unwinds(*table[:_ELAPSED]).beyond(coupon)
        weights, self.coefficients = table[0] * table[1] * np.abs(beyond), None
        if not (beyond > _ROUNDING).any():
            return
        self.centres, self.scales = table[_ELAPSED:].mean(axis=1)[:, None], table[_ELAPSED:].std(axis=1)[:, None] + 1e-9
        signed, weights, ridge = self._basis(table) * np.sign(beyond), weights / weights.sum(), _RIDGE / weights.size

        def cost(at: FloatArray) -> tuple[float, FloatArray]:
            margins = at @ signed
            value = weights @ np.logaddexp(0.0, -margins) + 0.5 * ridge * at @ at
            return float(value), ridge * at - signed @ (weights * expit(-margins))

        def curvature(at: FloatArray) -> FloatArray:
            doubts = expit(at @ signed)
            return np.asarray((signed * (weights * doubts * (1.0 - doubts))) @ signed.T + ridge * np.eye(at.size))

        checkpoint()
        self.coefficients = minimize(cost, np.zeros(len(signed)), jac=True, hess=curvature, method="trust-exact").x

    def __call__(self, table: FloatArray) -> BoolArray:
        fitted = self.coefficients is not None and self.coefficients @ self._basis(table) > 0.0
        return np.where(table[_ELAPSED] < 1.0, fitted, Unwinds(*table[:_ELAPSED]).beyond(self.coupon) > _ROUNDING)

    def _basis(self, table: FloatArray) -> FloatArray:
        elapsed, *state = (table[_ELAPSED:] - self.centres) / self.scales
        return np.array([each * elapsed**power for each in (1.0, *state) for power in range(3)])


def simulated_gaps(model: StateModel, pool: Pool, discount: DiscountCurve, trades: Sequence[Unwinding]) -> Gaps:
    """Their paths are independent of the model's own, which may have priced the plain tranches."""
    contracts = [_OnPaths(trade, model, pool, discount) for trade in trades]
    times = np.unique(np.concatenate([each.times for each in contracts]))
    dates = np.unique(np.concatenate([each.checks for each in contracts]))
    sampling = replace(model.sampling, seed=model.sampling.seed + 2 * FITTING_SEED)
    fitting = fitting_sampling(sampling)
    sampler = model.state_sampler(pool, times, fitting, dates)

    def sample(batch: int) -> FloatArray:
        """The trades' tables side by side, under a row of their places. A long one is cut, and weighted up."""
        tables = zip(
            *([each.table(paths, times, dates) for each in contracts] for paths in sampler(batch)), strict=True
        )
        kept = []
        for place, table in enumerate(map(np.hstack, tables)):
            table[0] *= max(table.shape[1] / _MOST_ROWS, 1.0) / fitting.paths
            kept.append(np.pad(table[:, :_MOST_ROWS], ((1, 0), (0, 0)), constant_values=place))
        return np.hstack(kept)

    def rules_of(trade: Unwinding, table: FloatArray) -> tuple[_Rule, _Rule]:
        par = trade.par_coupon(Unwinds(*table[:_ELAPSED]), lambda coupon: _Rule(table, coupon)(table))
        return _Rule(table, trade.contract.coupon), _Rule(table, par)

    checkpoint(2 * 96 * len(trades) * min(fitting.paths, fitting.batches * _MOST_ROWS))
    samples = np.hstack(list(map_shards(sample, fitting.batches)))
    rules = [rules_of(trade, samples[1:, samples[0] == place]) for place, trade in enumerate(trades)]

    def total(paths: LossPaths) -> FloatArray:
        tables = (each.table(paths, times, dates) for each in contracts)
        pairs = zip(tables, rules, strict=True)
        return np.transpose(
            [Unwinds(*table[:_ELAPSED]).rows(own(table), at_par(table)) for table, (own, at_par) in pairs]
        )

    means = batch_means(model.state_sampler(pool, times, sampling, dates), sampling, total)
    bias = scheme_bias(model, lambda each, few: each.state_sampler(pool, times, few, dates), total)
    return Gaps(means, np.zeros(means.shape[1:]) if bias is None else bias, model.path_numerics)
