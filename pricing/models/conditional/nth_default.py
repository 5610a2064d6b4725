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
_GAUSS = 0.5 + 0.5 * np.array([-1.0, 1.0]) / np.sqrt(3.0)
_LEAST_SHARE, _FIRST_SHARE = 0.01, 0.5  # of the rate's drift between the two points, as a bound on the rule's error


def rates_of_the_nth(
    factors: FactorModel,
    method: LossMethod,
    counted: Pool,
    rates: FloatArray,
    layers: Layers,
    times: FloatArray,
    bump: float,
) -> tuple[FloatArray, FloatArray]:
    """(times, contracts): the expected loss rate of the nth default, if it falls in the period that ends then; and a
    bound on its error. No hazard rate may jump within a period.

    Name i is the nth with a density that is the derivative of P(at least n defaults) by its own probability, times
    the speed of that probability. So the mean rate is a ratio of two directional derivatives, each integrated over the
    period by Gauss's rule of two points.
    """
    hazards = counted.curves.cumulative_hazards_at(times)
    rises = np.diff(hazards, axis=0, prepend=0.0)
    survival = np.exp(rises[:, None] * (1.0 - _GAUSS[:, None]) - hazards[:, None]).reshape(-1, rates.size)
    speeds = survival * np.repeat(rises / np.maximum(rises.max(axis=1, keepdims=True), 1.0), 2, axis=0)
    shared = _shared_among_twins(factors, counted, rates, 1.0 - survival)
    bumped = [1.0 - survival + side * bump * speeds * scale for scale in (shared, 1.0) for side in (1.0, -1.0)]
    stacked = np.stack(bumped, axis=1).reshape(-1, rates.size).clip(0.0, 1.0)
    conditioning = Conditioning.of(factors, FixedRecovery(), counted, np.repeat(times, 8), stacked)
    conditioning = replace(conditioning, parts=np.repeat(np.arange(times.size, 0, -1), 8))  # a ratio needs few samples
    values = integrate_layers(
        *integrand_of(conditioning, method, layers.attachments, layers.detachments), Accuracy()
    ).values.reshape(times.size, 2, 4, -1)
    weighted, plain = values[:, :, 0] - values[:, :, 1], values[:, :, 2] - values[:, :, 3]

    def ratio(above: FloatArray, below: FloatArray) -> FloatArray:
        found = np.divide(above, below, out=np.full(below.shape, rates.mean()), where=below > 1e-14)
        return np.asarray(np.clip(found, rates.min(), rates.max()))

    # The rule is exact for a steady drift of the rate under an even density, and errs as either departs from that.
    drift = np.ptp(ratio(weighted, plain), axis=1)
    uneven = (np.ptp(plain, axis=1) / np.maximum(plain.sum(axis=1), 1e-300)).clip(0.0, 1.0)
    from_nothing = (hazards == rises).all(axis=1)[:, None]  # there the rate moves as a power of time
    shares = np.where(from_nothing, _FIRST_SHARE, _LEAST_SHARE + uneven**2)
    return ratio(weighted.sum(axis=1), plain.sum(axis=1)), drift * shares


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
