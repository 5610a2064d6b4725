"""Which name defaults nth, under a static factor model, without simulating."""

from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import Accuracy, Layers
from pricing.interfaces.model import GAUSS_POINTS
from pricing.interfaces.recovery import FixedRecovery
from pricing.loss.method import LossMethod
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.factor_model import FactorModel, Focus
from pricing.models.conditional.integration import integrand_of, integrate_layers
from pricing.pool import Pool

_TELLING_SCENARIOS = 64  # enough to tell apart names that follow the factors differently


def rates_of_the_nth(
    factors: FactorModel,
    method: LossMethod,
    counted: Pool,
    rates: FloatArray,
    layers: Layers,
    times: FloatArray,
    bump: float,
) -> tuple[FloatArray, FloatArray]:
    """Both (times, 2, contracts), at the two Gauss points of the period that ends then: the expected loss rate of the
    nth default if it falls there, and its density times the period's length. No hazard rate may jump within a period.

    Name i is the nth with a density that is the derivative of P(at least n defaults) by its own probability, times
    the speed of that probability. So the mean rate is a ratio of two directional derivatives.
    """
    hazards = counted.curves.cumulative_hazards_at(times)
    rises = np.diff(hazards, axis=0, prepend=0.0)
    survival = np.exp(rises[:, None] * (1.0 - GAUSS_POINTS[:, None]) - hazards[:, None]).reshape(-1, rates.size)
    scales = np.maximum(rises.max(axis=1, keepdims=True), 1.0)  # so that a bump stays a probability
    speeds = survival * np.repeat(rises / scales, 2, axis=0)
    shared = _shared_among_twins(factors, counted, rates, 1.0 - survival)
    bumped = [1.0 - survival + side * bump * speeds * scale for scale in (shared, 1.0) for side in (1.0, -1.0)]
    stacked = np.stack(bumped, axis=1).reshape(-1, rates.size).clip(0.0, 1.0)
    conditioning = Conditioning.of(factors, FixedRecovery(), counted, np.repeat(times, 8), stacked)
    conditioning = replace(conditioning, parts=np.repeat(np.arange(times.size, 0, -1), 8))  # a ratio needs few samples
    values = integrate_layers(
        *integrand_of(conditioning, method, layers.attachments, layers.detachments), Accuracy()
    ).values.reshape(times.size, 2, 4, -1)
    weighted, plain = values[:, :, 0] - values[:, :, 1], values[:, :, 2] - values[:, :, 3]
    shares = np.divide(weighted, plain, out=np.full(plain.shape, rates.mean()), where=plain > 1e-14)
    return np.clip(shares, rates.min(), rates.max()), np.maximum(plain, 0.0) * scales[:, :, None] / (2.0 * bump)


def _shared_among_twins(
    factors: FactorModel, counted: Pool, rates: FloatArray, probabilities: FloatArray
) -> FloatArray:
    """(times, names): the mean rate of the names with the same default probability and the same tie to the factors.

    Each is as likely as another to be the nth. A bump by their own rates would put them in order, which is wrong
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
