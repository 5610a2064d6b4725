"""The cash account of a tranche position along simulated paths: the simulations of Esposito, "Credit Risk Tools".

The account takes the upfront, the premiums and the losses, and earns the forward rates. Each path's flows are the
legs' own terms, so the account of a fairly priced tranche has mean zero under every convention.
"""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import Notice, PricingError
from pricing.interfaces.model import discounting
from pricing.interfaces.paths import LossPaths, PathModel
from pricing.legs.restrike import restrike
from pricing.legs.terms import leg_terms
from pricing.numerics.sampling import Sampling, standard_error
from pricing.numerics.shards import map_shards
from pricing.pool import Pool
from pricing.products.contracts import Tranche
from pricing.simulation.horizon import schedule_until
from pricing.simulation.summary import Bins, Summary, combine
from pricing.simulation.unwind import Unwind, Unwinder

_GONE = 1e-9  # of the tranche: less than this is no notional, and no money
_TELLING_GAP = 0.01  # of the tranche
_MONTH = 1 / 12  # a loss paid at default is timed to within half of this


@dataclass(frozen=True)
class AccountTerms:
    tranche: Tranche
    coupon: float  # a fraction a year
    upfront: float  # clean, per unit of outstanding notional, paid by the protection buyer
    sign: int  # 1 for the buyer, -1 for the seller


@dataclass(frozen=True)
class Probability:
    value: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Account:
    """Per unit of the tranche's original notional, seen from the position's side."""

    summary: Summary
    negative: Probability


@dataclass(frozen=True, eq=False)
class AccountSimulation:
    held: Account  # from credit events alone
    unwound: tuple[Account, ...]  # one for each of the unwind's methods
    no_default: Probability
    wipe_out: Probability
    growth: float  # of money from today to the horizon
    unwinder: Unwinder | None
    repricing_gap: float | None = None  # see `Unwinder.repricing_gap`

    @property
    def notices(self) -> tuple[Notice, ...]:
        if (gap := self.repricing_gap or 0.0) < _TELLING_GAP:
            return ()
        message = (
            f"On paths with defaults, the unwind's `method` is typically {gap:.1%} of the notional away from "
            "repricing them. The standard errors leave that out; `full_repricing` is exact."
        )
        return (Notice("unwind_approximate", message),)


def simulate_account(
    model: PathModel,
    pool: Pool,
    discount: DiscountCurve,
    position: AccountTerms,
    sampling: Sampling,
    horizon: float | None = None,
    unwind: Unwind | None = None,
) -> AccountSimulation:
    """To the maturity, or to a `horizon` before it, where the position may be unwound.

    Under a model's own stochastic rates, paths are weighted to the horizon's forward measure, in which a fair account
    still has mean zero.
    """
    flows = _Flows(model, pool, discount, position, horizon)
    unwinder = None
    if unwind is not None and horizon is not None:
        unwinder = Unwinder(unwind, pool, model.recovery_model(), discount, position.tranche, position.coupon, horizon)
    draw = model.as_default_times().default_sampler if unwinder else model.sampler
    sampler = draw(pool, flows.times, sampling)

    def outcomes(paths: LossPaths, stream: np.random.Generator, reprice: bool) -> tuple[FloatArray, ...]:
        held, weights, lost, left = flows.along(paths)
        accounts = held[None]
        if unwinder is not None:
            accounts = np.vstack([held, held + position.sign * unwinder.values(paths, left > _GONE, stream, reprice)])
        untouched = paths.loss[:, -1] + paths.recovery[:, -1] == 0.0
        return accounts, weights, np.vstack([np.ones(held.size), untouched, lost > 1.0 - _GONE, accounts < -_GONE])

    def market_stream(batch: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(sampling.seed, spawn_key=(batch, 1)))

    reach = flows.growth * (2.0 + abs(position.upfront) + position.coupon * position.tranche.schedule.maturity)
    first = next(sampler(0))
    pilot, _, events = outcomes(first, market_stream(0), reprice=False)
    bins, counted = Bins.around(pilot, reach), events.shape[0]

    def work(batch: int) -> FloatArray:
        stream, counts, total = market_stream(batch), np.zeros(counted), np.empty(0)
        for paths in sampler(batch):
            accounts, weights, events = outcomes(paths, stream, reprice=True)
            counts += events @ weights
            tallies = np.array([bins.tally(account, weights) for account in accounts])
            total = combine(total, tallies) if total.size else tallies
        return np.concatenate([counts, total.ravel()])

    summaries, batch_counts = [Summary(bins) for _ in pilot], []
    for result in map_shards(work, sampling.batches):
        batch_counts.append(result[:counted].copy())
        for summary, tally in zip(summaries, result[counted:].reshape(len(summaries), -1), strict=True):
            summary.add(tally)
    totals, *event_counts = np.array(batch_counts).T
    no_default, wipe_out, *negatives = (_probability(counts, totals) for counts in event_counts)
    held, *unwound = map(Account, summaries, negatives)
    gap = unwinder.repricing_gap(first, flows.along(first)[3] > _GONE, market_stream(0)) if unwinder else None
    return AccountSimulation(held, tuple(unwound), no_default, wipe_out, flows.growth, unwinder, gap)


def _probability(counts: FloatArray, totals: FloatArray) -> Probability:
    value = float(counts.sum() / totals.sum())
    return Probability(value, float(standard_error(counts - value * totals) / totals.mean()))


class _Flows:
    """A position's payments up to a horizon, as weights on each path's tranche loss and outstanding notional."""

    def __init__(
        self, model: PathModel, pool: Pool, discount: DiscountCurve, position: AccountTerms, horizon: float | None
    ) -> None:
        restruck, schedule = restrike(pool, [position.tranche]), position.tranche.schedule
        if not restruck.alive[0]:
            raise PricingError(
                "nothing_outstanding", "Past defaults have used up the tranche; choose another", "tranche"
            )
        self._position, self._layer, self._outstanding = position, restruck.layers, float(restruck.outstanding[0])
        schedule = schedule if horizon is None else schedule_until(schedule, horizon)
        self._schedule, months = schedule, tuple(np.arange(_MONTH, schedule.maturity, _MONTH).tolist())
        self._terms = terms = leg_terms(schedule, 0.25, None, months)
        self._paid = np.append(terms.payment_times, [schedule.settlement_time, schedule.maturity])
        self._own_rates = model.own_rates() is not None
        self._factors = discounting(model, discount)(self._paid)
        self.growth = float(1.0 / self._factors[-1])
        self.times = np.union1d(terms.times, self._paid) if self._own_rates else terms.times

    def along(self, paths: LossPaths) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Each path's account, its weight, and the tranche's loss and notional at the end."""
        terms, position, layer = self._terms, self._position, self._layer
        columns = self.times.searchsorted(terms.times)

        def share(amounts: FloatArray, strike: FloatArray) -> FloatArray:
            since = amounts[:, columns[:1]] if position.tranche.reset_losses and layer.resets[0] else 0.0
            return np.asarray(np.clip((amounts[:, columns] - since - strike) / layer.widths, 0.0, 1.0))

        lost = share(paths.loss, layer.attachments)
        left = 1.0 - lost - (share(paths.recovery, 1.0 - layer.detachments) if layer.write_down else 0.0)
        if self._own_rates and paths.discount is not None:
            factors = paths.discount[:, self.times.searchsorted(self._paid)]
            protection = (lost[:, terms.observed] * factors[:, :-2]) @ terms.protection
            premium = (left[:, terms.observed] * factors[:, :-2]) @ terms.premium
        else:
            factors = self._factors[None]
            protection = lost @ np.bincount(terms.observed, terms.protection * self._factors[:-2])
            premium = left @ np.bincount(terms.observed, terms.premium * self._factors[:-2])
        notional = left[:, 0] if self._schedule.start > 0 else 1.0
        settled = factors[:, -2] * (position.upfront * notional - position.coupon * self._schedule.accrued)
        value = protection - position.coupon * (premium + terms.constant) - settled
        accounts = position.sign * self._outstanding * value / factors[:, -1]
        return accounts, paths.weights * factors[:, -1] * self.growth, lost[:, -1], left[:, -1]
