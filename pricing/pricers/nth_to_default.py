"""Nth-to-default swaps: one pays 1 - recovery of the name that defaults nth, and its premium stops there."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import LossPaths, PathModel, batch_means
from pricing.legs.valuation import expect_losses, value_legs
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import FactorModel, Focus
from pricing.models.conditional.integration import integrate_layers
from pricing.models.conditional.model import ConditionalModel
from pricing.models.conditional.recovery import FactorRecovery, FixedRecovery
from pricing.pool import Pool
from pricing.pricers.tranche import TranchePrices
from pricing.products.contracts import NthToDefault

# Of a period's default probability, either way, to see which names decide the nth default. A large nudge can swap names
# that default almost together, and a small one magnifies the error of the integral.
_SMALLEST_NUDGE, _LARGEST_NUDGE = 1e-3, 0.1
_MAGNIFIED_ERROR = 1e-5
_TELLING_SCENARIOS = 64  # enough to tell apart names that follow the factors differently


def price_nth_to_default(
    model: LossModel, pool: Pool, discount: DiscountCurve, contracts: Sequence[NthToDefault]
) -> TranchePrices:
    """A contract whose rank has already been reached has nothing outstanding."""
    if isinstance(model, ConditionalModel) and isinstance(model.recovery, FactorRecovery):
        message = (
            "A factor-linked recovery depends on the date of observation, so it defines no payment at one default; "
            "use a fixed or random recovery"
        )
        raise PricingError("unsupported_by_model", message, "model.recovery")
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


def _expected_payments(
    model: LossModel, pool: Pool, ranks: IntArray, maturities: FloatArray, observed: FloatArray, paid: FloatArray | None
) -> ExpectedLosses:
    """The loss is the payment, and the write-down is the rest of the notional, on which the premium also stops."""
    names, counting = len(pool.names), model.counting()
    layers = Layers((ranks - 1.0) / names, ranks / names, maturities, np.zeros(ranks.size))
    rates = 1.0 - pool.recoveries
    if isinstance(model, ConditionalModel):
        rates = model.recovery.severities(pool).means / pool.weights
    alike = np.ptp(rates) < 1e-12
    by_ratio = isinstance(model, ConditionalModel) and model.method is not None and model.factors.static
    if counting is None or not (alike or by_ratio):
        assert isinstance(model, PathModel), "a model needs either paths or a way to count defaults"
        return _simulate(model, pool, ranks, observed, paid)

    reached = expect_losses(counting, counting_pool(pool), layers, observed, paid)
    if alike:
        replicates = None if reached.replicates is None else rates[0] * reached.replicates
        loss, bound = rates[0] * reached.loss, reached.bound
    else:
        assert isinstance(model, ConditionalModel)
        nudge = _LARGEST_NUDGE
        if reached.replicates is None:
            nudge = float(np.clip(reached.bound.max() / _MAGNIFIED_ERROR, _SMALLEST_NUDGE, _LARGEST_NUDGE))
        shares = _rates_of_the_nth(model, counting_pool(pool), rates, layers, observed, nudge)

        def pay(probabilities: FloatArray) -> FloatArray:
            return np.asarray((np.diff(probabilities, axis=-2, prepend=0.0) * shares).cumsum(axis=-2))

        loss, replicates = pay(reached.loss), None if reached.replicates is None else pay(reached.replicates)
        # Each period takes the rate at its middle, which is wrong by less than the rate moves between periods.
        drift = np.abs(np.diff(shares, axis=0)) * np.diff(reached.loss, axis=0)
        bound = reached.bound * (1.0 + np.ptp(rates) / nudge) + drift[1:].sum(axis=0) / 4.0
    return ExpectedLosses(loss, reached.loss - loss, bound, reached.numerics, replicates)


def _rates_of_the_nth(
    model: ConditionalModel, counted: Pool, rates: FloatArray, layers: Layers, times: FloatArray, nudge: float
) -> FloatArray:
    """(times, contracts): the expected loss rate of the nth default, if it falls in the period that ends then.

    Name i is the nth with a density proportional to the derivative of P(at least n defaults) by its own probability,
    times the rise of that probability. So the mean rate is a ratio of two directional derivatives.
    """
    assert model.method is not None
    probabilities = counted.curves.default_probabilities(times)
    rises = np.diff(probabilities, axis=0, prepend=0.0)
    middles = probabilities - 0.5 * rises
    shared = _shared_among_twins(model.factors, counted, rates, middles)
    nudged = [middles + side * nudge * rises * scale for scale in (shared, 1.0) for side in (1.0, -1.0)]
    stacked = np.stack(nudged, axis=1).reshape(-1, rates.size)
    conditioning = Conditioning.of(model.factors, FixedRecovery(), counted, np.repeat(times, 4), stacked)
    conditioning = replace(conditioning, parts=np.repeat(np.arange(times.size, 0, -1), 4))  # a ratio needs few samples
    values = integrate_layers(conditioning, model.method, layers.attachments, layers.detachments).values
    weighted, plain = values[0::4] - values[1::4], values[2::4] - values[3::4]
    shares = np.divide(weighted, plain, out=np.full(plain.shape, rates.mean()), where=plain > 1e-14)
    return np.asarray(np.clip(shares, rates.min(), rates.max()))


def _shared_among_twins(
    factors: FactorModel, counted: Pool, rates: FloatArray, probabilities: FloatArray
) -> FloatArray:
    """(times, names): the mean rate of the names with the same default probability and the same tie to the factors.

    Each is as likely as another to be the nth. A nudge by their own rates would put them in order, which is wrong
    where they can default together.
    """
    even = Conditioning.of(factors, FixedRecovery(), counted, np.ones(1), np.full((1, rates.size), 0.3))
    scenarios = even.scenarios(Focus())
    telling = even.defaults(scenarios[:: -(-len(scenarios) // _TELLING_SCENARIOS)]).probabilities
    kinds = np.unique(telling.round(12), axis=0, return_inverse=True)[1].ravel()
    shared = np.empty(probabilities.shape)
    for row, each in zip(shared, probabilities.round(12), strict=True):
        twins = np.unique(kinds + 1j * each, return_inverse=True)[1]
        row[:] = (np.bincount(twins, rates) / np.bincount(twins))[twins]
    return shared


def _simulate(
    model: PathModel, pool: Pool, ranks: IntArray, observed: FloatArray, paid: FloatArray | None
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
    means = batch_means(model.sampler(pool, times, sampling, by_name=True), sampling, total)
    numerics = Numerics("monte_carlo", paths=sampling.paths, seed=sampling.seed)
    loss, write_down = means.mean(axis=0)
    return ExpectedLosses(loss, write_down, np.zeros(ranks.size), numerics, means[:, 0])
