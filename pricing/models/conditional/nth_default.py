"""Which name defaults nth, under a static factor model, without simulating."""

from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.interfaces.losses import Accuracy, Layers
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
) -> FloatArray:
    """(times, contracts): the expected loss rate of the nth default, if it falls in the period that ends then.

    Name i is the nth with a density proportional to the derivative of P(at least n defaults) by its own probability,
    times the rise of that probability. So the mean rate is a ratio of two directional derivatives.
    """
    probabilities = counted.curves.default_probabilities(times)
    rises = np.diff(probabilities, axis=0, prepend=0.0)
    middles = probabilities - 0.5 * rises
    shared = _shared_among_twins(factors, counted, rates, middles)
    bumped = [middles + side * bump * rises * scale for scale in (shared, 1.0) for side in (1.0, -1.0)]
    stacked = np.stack(bumped, axis=1).reshape(-1, rates.size)
    conditioning = Conditioning.of(factors, FixedRecovery(), counted, np.repeat(times, 4), stacked)
    conditioning = replace(conditioning, parts=np.repeat(np.arange(times.size, 0, -1), 4))  # a ratio needs few samples
    values = integrate_layers(
        *integrand_of(conditioning, method, layers.attachments, layers.detachments), Accuracy()
    ).values
    weighted, plain = values[0::4] - values[1::4], values[2::4] - values[3::4]
    shares = np.divide(weighted, plain, out=np.full(plain.shape, rates.mean()), where=plain > 1e-14)
    return np.asarray(np.clip(shares, rates.min(), rates.max()))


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
