"""What the nth default is expected to pay, when names pay unlike amounts: its rate, integrated over its time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.interfaces.model import GAUSS_POINTS, LossModel, NthLossRates
from pricing.pool import Pool

# Of a period's default probability, either way, to see which names decide the nth default. A large bump can swap names
# that default almost together, and a small one magnifies the error of the integral.
_SMALLEST_BUMP, _LARGEST_BUMP = 1e-3, 0.1
_MAGNIFIED_ERROR = 1e-5
_LONGEST_PERIOD, _HALVINGS = 0.27, 4  # years; and how often the first is halved
_MOST_HAZARD, _SURE = 0.5, 20.0  # of any name's cumulative hazard: within a period, and past which none matters
_MOST_KINKS = 256
_TOLERANCE, _MAX_PASSES, _PARTS = 2e-5, 5, 4
_OF_DRIFT, _OF_JUMP = 0.01, 0.4  # the shares of each that bound the error of a period's mean rate


class NthPayments(NamedTuple):
    """Arrays are (times, contracts), on periods of their own."""

    times: FloatArray
    reached: ExpectedLosses  # the probability of each rank
    rates: FloatArray  # paid by an nth default in the period that ends then
    bounds: FloatArray  # on the expected payment so far

    def paid(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray((np.diff(probabilities, axis=-2, prepend=0.0) * self.rates).cumsum(axis=-2))


def nth_payments(
    counting: LossModel, nth_rates: NthLossRates, counted: Pool, rates: FloatArray, layers: Layers, observed: FloatArray
) -> NthPayments:
    """Periods are cut until Gauss's rule is sure of them. Sampled ones are not, since their own error is far larger."""
    kinks = counted.curves.kinks[:_MOST_KINKS]
    finer = _periods(counted, observed, kinks)
    for _ in range(_MAX_PASSES):
        times, bump = finer, _LARGEST_BUMP
        reached = counting.expected_losses(counted, layers, times)
        if exact := reached.replicates is None:
            bump = float(np.clip(reached.bound.max() / _MAGNIFIED_ERROR, _SMALLEST_BUMP, _LARGEST_BUMP))
        at_points, densities = nth_rates(counted, rates, layers, times, bump)
        chances, weights = np.abs(np.diff(reached.loss, axis=0, prepend=0.0)), densities + 1e-300
        missed = np.ptp(rates) * np.abs(chances - densities.mean(axis=1))  # what the two points do not see
        errors = exact * (missed + chances * _roughness(at_points, np.isin(times, kinks) | (times == 0.0)))
        magnified = reached.bound * (1.0 + np.ptp(rates) / bump)
        aims = np.maximum(magnified * times.size / _PARTS, _TOLERANCE)
        if (errors.sum(axis=0) <= aims).all():
            break
        finer = _cut(times, np.where((errors * times.size > aims).any(axis=1), _PARTS, 1)[1:])
    means = (at_points * weights).sum(axis=1) / weights.sum(axis=1)
    return NthPayments(times, reached, means, magnified + errors.cumsum(axis=0))


def _roughness(at_points: FloatArray, kinked: BoolArray) -> FloatArray:
    """A bound on the error of each period's mean rate: from its drift, and from how far the line through its two
    points misses its neighbours' lines. Where the period ends at a kink, the rate may truly jump."""
    first, second = at_points.swapaxes(0, 1)
    beyond = (second - first) * GAUSS_POINTS[0] / np.ptp(GAUSS_POINTS)
    jumps = np.abs((first - beyond)[1:] - (second + beyond)[:-1])
    jumps = np.pad(np.where(kinked[:-1, None], 0.0, jumps), ((1, 1), (0, 0)))
    return np.asarray(_OF_DRIFT * np.abs(second - first) + _OF_JUMP * (jumps[:-1] + jumps[1:]))


def _periods(pool: Pool, observed: FloatArray, kinks: FloatArray) -> FloatArray:
    """The `observed` times, and more: no period holds a kink or much hazard, and the first ones are short."""
    early = _LONGEST_PERIOD * 0.5 ** np.arange(1.0, _HALVINGS + 1)
    times = np.union1d(observed, [each for each in (0.0, *early, *kinks) if each < observed[-1]])
    hazards = np.diff(np.minimum(pool.curves.cumulative_hazards_at(times), _SURE), axis=0).max(axis=1)
    return _cut(times, np.ceil(np.maximum(np.diff(times) / _LONGEST_PERIOD, hazards / _MOST_HAZARD)).astype(np.int64))


def _cut(times: FloatArray, parts: IntArray) -> FloatArray:
    between = (np.linspace(*ends, count, endpoint=False) for ends, count in zip(pairwise(times), parts, strict=True))
    return np.unique(np.concatenate([times, *between]))
