"""European options on a tranche or an index, on the paths of any model with an observable state.

The holder exercises when the forward contract's expected value, given the state at expiry, favours them. That
expectation is fitted by least squares on paths of their own, as in Longstaff and Schwartz, and only decides exercise:
what is paid is the contract's own cash flows. So a poor fit can only lower a price, by the square of its error, and a
payer less a receiver is the forward on every path.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import LossPaths, StateModel, batch_means, scheme_bias, with_bias_notice
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.numerics.sampling import Sampling, standard_error
from pricing.pool import Pool
from pricing.products.contracts import Option

MAX_FITTING_PATHS = 2**18
_MIN_FITTING_PATHS = 2**13
_KNOT_LEVELS = ndtr(np.linspace(-3.0, 3.0, 13))  # quantiles of the outlook
_NOTHING = 1e-9  # of the notional
_FITTING_SEED = 2**53  # added to the model's, and above any that a request can give


@dataclass(frozen=True, eq=False)
class OptionPrices:
    """One entry an option. Values are today's, per unit of the notional outstanding today."""

    numerics: Numerics
    outstanding: FloatArray  # fraction of the original notional left today
    value: FloatArray
    error: FloatArray  # one standard error, with any bias of the model's scheme
    exercise_probability: FloatArray
    forward_value: FloatArray  # of the contract entered on exercise, with any front-end protection, to its buyer
    forward_error: FloatArray
    protection: FloatArray  # of the forward, after expiry
    annuity: FloatArray
    front_end: FloatArray  # of the losses before expiry, paid then


def price_options(model: LossModel, pool: Pool, discount: DiscountCurve, options: Sequence[Option]) -> OptionPrices:
    """Options of one pool together, on the same paths."""
    observable = model.as_states()
    restrikes = [restrike(pool, [option.forward]) for option in options]
    outstanding = np.array([each.outstanding[0] for each in restrikes])
    results, numerics = np.zeros((8, len(options))), observable.path_numerics
    if (alive := np.flatnonzero(outstanding > 0)).size:
        results[:, alive], numerics = _simulate(observable, pool, discount, [options[at] for at in alive.tolist()])
    return OptionPrices(numerics, outstanding, *results)


class _Underlying:
    """One option's contract, valued along each path."""

    def __init__(self, option: Option, model: LossModel, pool: Pool, discount: DiscountCurve) -> None:
        self.option, self.expiry = option, option.forward.schedule.start
        self.layers = restrike(pool, [option.forward]).layers
        schedule = option.forward.schedule
        plan = LegPlan.of([schedule], pool, discount, kinks=model.kinks(schedule.maturity))
        self.times, self.weights = plan.times, plan.weights(discount.discount)

    def share(self, amounts: FloatArray, strike: float) -> FloatArray:
        return np.asarray(np.clip((amounts - strike) / self.layers.widths[0], 0.0, 1.0))

    def flows(self, paths: LossPaths, times: FloatArray) -> FloatArray:
        """(4, paths): the contract's value, its protection, its annuity, and the losses before expiry."""
        option, weights, columns = self.option, self.weights, times.searchsorted(self.times)

        def consumed(amounts: FloatArray, strike: float) -> FloatArray:
            own = amounts[:, columns]
            return self.share(own - own[:, :1] if option.forward.reset_losses else own, strike)

        gone = loss = consumed(paths.loss, self.layers.attachments[0])
        if self.layers.write_down:
            gone = loss + consumed(paths.recovery, 1.0 - self.layers.detachments[0])
        protection, annuity = (
            loss @ weights.protection[:, 0],
            weights.riskless_annuity[0] - gone @ weights.premium[:, 0],
        )
        front_end, upfront = weights.settlement_discount[0] * np.array(
            [option.past_loss + loss[:, 0], 1.0 - gone[:, 0]]
        )
        value = (
            protection - option.coupon * annuity - option.upfront * upfront + option.front_end_protection * front_end
        )
        return np.array([value, protection, annuity, front_end])

    def basis(self, state: FloatArray, knots: FloatArray) -> FloatArray:
        """(paths, functions): hats in the outlook, on the notional left and lost, and tilted by the pool's loss."""
        outlook, known = state.T
        position = np.interp(outlook, knots, np.arange(knots.size))
        hats = np.maximum(1.0 - np.abs(position[:, None] - np.arange(knots.size)), 0.0)
        lost = self.share(known * (not self.option.forward.reset_losses), self.layers.attachments[0])
        scales = np.array([1.0 - lost, lost, (1.0 - lost) * known / self.layers.detachments[0]]).T
        return np.asarray((scales[:, :, None] * hats[:, None, :]).reshape(outlook.size, -1))


def _simulate(
    model: StateModel, pool: Pool, discount: DiscountCurve, options: Sequence[Option]
) -> tuple[FloatArray, Numerics]:
    contracts = [_Underlying(option, model, pool, discount) for option in options]
    times = np.unique(np.concatenate([contract.times for contract in contracts]))
    expiries, expiry_of = np.unique([contract.expiry for contract in contracts], return_inverse=True)
    sampling = model.sampling
    count = min(max(sampling.paths, _MIN_FITTING_PATHS), MAX_FITTING_PATHS)
    fitting = replace(sampling, paths=count, seed=sampling.seed + _FITTING_SEED)

    sample = model.state_sampler(pool, times, Sampling(2**16, fitting.seed + _FITTING_SEED), expiries)(0)
    outlooks = np.concatenate([_state(paths)[:, :, 0] for paths in sample])
    knots = [np.unique(np.quantile(each, _KNOT_LEVELS)) for each in outlooks.T]

    def basis(paths: LossPaths, place: int) -> FloatArray:
        return contracts[place].basis(_state(paths)[:, expiry_of[place]], knots[expiry_of[place]])

    def normal_equations(paths: LossPaths) -> FloatArray:
        sums = np.zeros((len(contracts), 3 * _KNOT_LEVELS.size + 1, 3 * _KNOT_LEVELS.size + 1))
        for place, contract in enumerate(contracts):
            both = np.column_stack([contract.flows(paths, times)[0], basis(paths, place)])
            sums[place, : both.shape[1], : both.shape[1]] = (both.T * paths.weights) @ both
        return sums

    fitted = batch_means(model.state_sampler(pool, times, fitting, expiries), fitting, normal_equations).mean(axis=0)
    rules = [_solved(sums[1:, 1:], sums[1:, 0]) for sums in fitted]

    def total(paths: LossPaths) -> FloatArray:
        sums = np.empty((6, len(contracts)))
        for place, contract in enumerate(contracts):
            flows, functions = contract.flows(paths, times), basis(paths, place)
            expected = functions @ rules[place][: functions.shape[1]]
            sign, exercised = (1.0, expected > 0.0) if contract.option.payer else (-1.0, expected <= 0.0)
            worthwhile = exercised & (np.abs(expected) > _NOTHING)  # a tranche that is gone is not exercised
            sums[:, place] = np.vstack([sign * flows[0] * exercised, worthwhile, flows]) @ paths.weights
        return sums

    means = batch_means(model.state_sampler(pool, times, sampling, expiries), sampling, total)
    (value, exercised, forward, *legs), errors = means.mean(axis=0), standard_error(means)
    numerics = model.path_numerics
    if (
        bias := scheme_bias(model, lambda each, few: each.state_sampler(pool, times, few, expiries), total)
    ) is not None:
        numerics, errors = with_bias_notice(numerics, bias[0], errors[0]), np.hypot(errors, bias)
    # Never exercising, and always doing so, are rules too. Weighted paths give a probability only up to its error.
    value = np.maximum(value, np.where([option.payer for option in options], forward, -forward).clip(0.0))
    return np.array([value, errors[0], exercised.clip(0.0, 1.0), forward, errors[2], *legs]), numerics


def _state(paths: LossPaths) -> FloatArray:
    assert paths.state is not None
    return paths.state


def _solved(gram: FloatArray, moments: FloatArray) -> FloatArray:
    """Functions that no path reaches, or that repeat others, get no weight."""
    scales = np.sqrt(np.maximum(gram.diagonal(), 1e-16))
    return np.asarray(np.linalg.lstsq(gram / np.outer(scales, scales), moments / scales, rcond=1e-9)[0] / scales)
