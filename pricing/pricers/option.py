"""European options on a tranche or an index, under any model with an observable state.

The holder exercises when the forward contract's expected value, given the state at expiry, favours them. That
expectation is fitted by least squares on paths of their own, as in Longstaff and Schwartz, and only decides exercise:
what is paid is the contract's own cash flows. So a poor fit can only lower a price, by the square of its error, and a
payer less a receiver is the forward on every path.

Where the pool's loss is all of the state, the backward equation gives that expectation, and nothing is simulated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.interfaces.chain import CHAIN_ERROR, LossChain
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.interfaces.paths import LossPaths, StateModel, batch_means, scheme_bias, with_bias_notice
from pricing.legs.conditional import PathLegs, chain_legs, coarse_and_fine, consumed
from pricing.legs.plan import LegPlan
from pricing.legs.restrike import restrike
from pricing.numerics.sampling import Sampling, standard_error
from pricing.pool import Pool
from pricing.products.contracts import Option

MAX_FITTING_PATHS = 2**18
_MIN_FITTING_PATHS = 2**13
_KNOT_LEVELS = ndtr(np.linspace(-3.0, 3.0, 13))  # quantiles of the outlook
_NOTHING = 1e-9  # of the notional
FITTING_SEED = 2**53  # added to the model's, and above any that a request can give


@dataclass(frozen=True, eq=False)
class OptionPrices:
    """One entry an option. Values are today's, per unit of the notional outstanding today."""

    numerics: Numerics
    outstanding: FloatArray  # fraction of the original notional left today
    value: FloatArray
    error: FloatArray  # if simulated, one standard error with any bias of the model's scheme; otherwise a bound
    exercise_probability: FloatArray
    forward_value: FloatArray  # of the contract entered on exercise, with any front-end protection, to its buyer
    forward_error: FloatArray
    protection: FloatArray  # of the forward, after expiry
    annuity: FloatArray
    front_end: FloatArray  # of the losses before expiry, paid then


def price_options(model: LossModel, pool: Pool, discount: DiscountCurve, options: Sequence[Option]) -> OptionPrices:
    """Options of one pool together, on the same paths or chain."""
    observable = model.as_states()
    restrikes = [restrike(pool, [option.forward]) for option in options]
    outstanding = np.array([each.outstanding[0] for each in restrikes])
    results, numerics = np.zeros((8, len(options))), observable.path_numerics
    if (alive := np.flatnonzero(outstanding > 0)).size:
        living = [options[at] for at in alive.tolist()]
        if chain := model.loss_chain(pool, max(each.forward.schedule.maturity for each in living)):
            results[:, alive] = np.transpose([_on_chain(each, chain, model, pool, discount) for each in living])
            numerics = chain.numerics
        else:
            results[:, alive], numerics = _simulate(observable, pool, discount, living)
    numerics = replace(numerics, notices=(*numerics.notices, *observable.state_notices))
    return OptionPrices(numerics, outstanding, *results)


def fitting_sampling(sampling: Sampling) -> Sampling:
    """Paths on which to fit a rule, independent of those on which it is then valued."""
    count = min(max(sampling.paths, _MIN_FITTING_PATHS), MAX_FITTING_PATHS)
    return replace(sampling, paths=count, seed=sampling.seed + FITTING_SEED)


def _flows(option: Option, legs: FloatArray) -> FloatArray:
    """(4, ...) at expiry: the contract's value, its protection, its annuity, and the losses before expiry.

    `legs` are the protection, the annuity, and the shares lost and gone by the expiry.
    """
    protection, annuity, lost, gone = legs
    front_end = option.past_loss + lost
    value = protection - option.coupon * annuity - option.upfront * (1.0 - gone)
    return np.array([value + option.front_end_protection * front_end, protection, annuity, front_end])


def _outcomes(option: Option, flows: FloatArray, expected: FloatArray, factors: FloatArray | float) -> FloatArray:
    """(6, ...): the payoff, whether it is exercised, and the `flows`; valued today by the discount `factors`."""
    sign, exercised = (1.0, expected > 0.0) if option.payer else (-1.0, expected <= 0.0)
    worthwhile = exercised & (np.abs(expected) > _NOTHING)  # a tranche that is gone is not exercised
    return np.vstack([sign * factors * flows[0] * exercised, worthwhile, factors * flows])


def _on_chain(option: Option, chain: LossChain, model: LossModel, pool: Pool, discount: DiscountCurve) -> FloatArray:
    layer, schedule = restrike(pool, [option.forward]).layers, option.forward.schedule
    probabilities = chain.forward(np.eye(chain.loss.size, 1), 0.0, schedule.start)[:, 0]
    before = np.array(consumed(layer, chain.loss, chain.recovery)) * (not option.forward.reset_losses)

    def summed(plan: LegPlan) -> FloatArray:
        flows = _flows(option, np.vstack([chain_legs(chain, layer, [schedule], plan, discount)[:, 0], before]))
        return _outcomes(option, flows, flows[0], discount.discount(schedule.start)) @ probabilities

    coarse, fine = map(summed, coarse_and_fine([schedule], model, pool, discount))
    errors = np.abs(fine - coarse) + CHAIN_ERROR * (2.0 + option.coupon * schedule.maturity + abs(option.upfront))
    return np.array([fine[0], errors[0], min(fine[1], 1.0), fine[2], errors[2], *fine[3:]])


class _Underlying:
    """One option's contract, valued along each path."""

    def __init__(self, option: Option, model: LossModel, pool: Pool, discount: DiscountCurve) -> None:
        self.option, self.expiry = option, option.forward.schedule.start
        self.layer = restrike(pool, [option.forward]).layers
        self.legs = PathLegs(self.layer, option.forward.schedule, model, pool, discount)

    def flows(self, paths: LossPaths, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """As `_flows`, and the discount factors to the expiry."""
        legs = self.legs.along(paths, times)
        return _flows(self.option, legs[:-1]), legs[-1]

    def basis(self, state: FloatArray, knots: FloatArray) -> FloatArray:
        """(paths, functions): hats in the outlook, on the notional left and lost, and tilted by the pool's loss. Any
        further figures of the state enter linearly."""
        outlook, known, further = state[:, 0], state[:, 1], state[:, 2:]
        position = np.interp(outlook, knots, np.arange(knots.size))
        hats = np.maximum(1.0 - np.abs(position[:, None] - np.arange(knots.size)), 0.0)
        lost = consumed(self.layer, known * (not self.option.forward.reset_losses), known)[0]
        scales = np.array([1.0 - lost, lost, (1.0 - lost) * known / self.layer.detachments[0]]).T
        return np.hstack([(scales[:, :, None] * hats[:, None, :]).reshape(outlook.size, -1), scales[:, :1] * further])


def _simulate(
    model: StateModel, pool: Pool, discount: DiscountCurve, options: Sequence[Option]
) -> tuple[FloatArray, Numerics]:
    contracts = [_Underlying(option, model, pool, discount) for option in options]
    times = np.unique(np.concatenate([contract.legs.times for contract in contracts]))
    expiries, expiry_of = np.unique([contract.expiry for contract in contracts], return_inverse=True)
    sampling, fitting = model.sampling, fitting_sampling(model.sampling)

    sample = model.state_sampler(pool, times, Sampling(2**16, fitting.seed + FITTING_SEED), expiries)(0)
    states = np.concatenate([_state(paths) for paths in sample])
    knots = [np.unique(np.quantile(each, _KNOT_LEVELS)) for each in states[:, :, 0].T]
    most = 3 * _KNOT_LEVELS.size + states.shape[2] - 2  # functions

    def basis(paths: LossPaths, place: int) -> FloatArray:
        return contracts[place].basis(_state(paths)[:, expiry_of[place]], knots[expiry_of[place]])

    def normal_equations(paths: LossPaths) -> FloatArray:
        sums = np.zeros((len(contracts), most + 1, most + 1))
        for place, contract in enumerate(contracts):
            both = np.column_stack([contract.flows(paths, times)[0][0], basis(paths, place)])
            sums[place, : both.shape[1], : both.shape[1]] = (both.T * paths.weights) @ both
        return sums

    fitted = batch_means(model.state_sampler(pool, times, fitting, expiries), fitting, normal_equations).mean(axis=0)
    rules = [_solved(sums[1:, 1:], sums[1:, 0]) for sums in fitted]

    def total(paths: LossPaths) -> FloatArray:
        sums = np.empty((6, len(contracts)))
        for place, contract in enumerate(contracts):
            (flows, factors), functions = contract.flows(paths, times), basis(paths, place)
            expected = functions @ rules[place][: functions.shape[1]]
            sums[:, place] = _outcomes(contract.option, flows, expected, factors) @ paths.weights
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
