"""Models that can be simulated: paths of the pool's loss, and perhaps default times or an observable state."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics
from pricing.interfaces.model import LossModel
from pricing.numerics.checkpoints import checkpoint
from pricing.numerics.compilation import kernel
from pricing.numerics.sampling import MIN_BATCHES, Sampling, standard_error
from pricing.numerics.shards import map_shards
from pricing.pool import Pool

_COPIES = 2  # of the batches' means that are in memory while they are summed into legs
_BIAS_BATCHES, _BIAS_PATHS = 16, 16  # paths that are solved twice differ little, so few will do
_TELLING_BIAS = 1e-3  # of a notional


@dataclass(frozen=True, eq=False)
class LossPaths:
    """A chunk of paths at the times asked for. Amounts are fractions of the surviving pool's notional."""

    weights: FloatArray  # (paths,): likelihood ratios, of mean one
    loss: FloatArray  # (paths, times)
    recovery: FloatArray  # (paths, times): recovered notional, which writes down the top
    discount: FloatArray | None = None  # (paths, times), if the model has its own rates
    default_times: FloatArray | None = None  # (paths, names), from a `default_sampler`; infinite after the last time
    recoveries: FloatArray | None = None  # (paths, names), likewise: the recovery rate of each name that defaults
    state: FloatArray | None = None  # with paths first: see `StateModel`


Sampler = Callable[[int], Iterator[LossPaths]]  # the chunks of one batch, given its number


class PathModel(LossModel):
    """Paths of the pool's loss are enough for tranches, resetting forwards and the cash account."""

    @property
    @abstractmethod
    def sampling(self) -> Sampling:
        """The model's own choice of paths and seed, for a caller that has none."""

    @abstractmethod
    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        """Paths at rising `times`. A sampler may run on many threads."""

    @property
    def path_numerics(self) -> Numerics:
        return Numerics("monte_carlo", paths=self.sampling.paths, seed=self.sampling.seed, simulated=True)

    def reference(self) -> Self | None:
        """If a numerical scheme biases its paths: a version with under a quarter of that bias, on the same draws."""
        return None

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        return simulate_expected_losses(self, pool, layers, times)

    def as_paths(self) -> Self:
        return self


class DefaultTimeModel(PathModel):
    """Each name's default time adds nth-to-default swaps, CDO-squared and unwinds."""

    @abstractmethod
    def default_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        """As `sampler`, with `default_times` and `recoveries`."""

    def as_default_times(self) -> Self:
        return self


class StateModel(PathModel):
    """A state that the holder can observe adds options and triggers."""

    @abstractmethod
    def state_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, expiries: FloatArray) -> Sampler:
        """As `sampler`, with a `state` of (paths, expiries, 2 or more) that holds only what is known at each expiry:
        one number that sums up the survivors' outlook, the pool's loss found so far, and any that matter less."""

    @property
    def state_notices(self) -> tuple[Notice, ...]:
        """Its caveats for whatever is decided on that state."""
        return ()

    def as_states(self) -> Self:
        return self


Model = TypeVar("Model", bound=PathModel)


def scheme_bias(
    model: Model, sampler_of: Callable[[Model, Sampling], Sampler], total: Callable[[LossPaths], FloatArray]
) -> FloatArray | None:
    """A bound on the bias of `batch_means` of this `total`, from a few paths under the model and its `reference`."""
    if (reference := model.reference()) is None:
        return None
    few = Sampling(MIN_BATCHES * _BIAS_PATHS, model.sampling.seed, "pseudo_random")
    ours, theirs = (
        np.array([sum(map(total, sampler(batch))) for batch in range(_BIAS_BATCHES)])
        for sampler in (sampler_of(model, few), sampler_of(reference, few))
    )
    gaps = (ours - theirs) / _BIAS_PATHS
    return np.asarray(4.0 / 3.0 * (np.abs(gaps.mean(axis=0)) + 2.0 * standard_error(gaps)))


def with_bias_notice(numerics: Numerics, bias: FloatArray, errors: FloatArray) -> Numerics:
    """It warns where the `bias` of some trade outweighs its standard error, so that more paths would not help."""
    if not (telling := bias > np.maximum(errors, _TELLING_BIAS)).any():
        return numerics
    message = (
        f"The `scheme` is biased by up to {bias[telling].max():.2%} of a trade's notional, which is more than the "
        "sampling error. Each error includes it. Leave `scheme` out, or make it finer."
    )
    return replace(numerics, notices=(*numerics.notices, Notice("scheme_bias", message)))


def batch_means(sampler: Sampler, sampling: Sampling, total: Callable[[LossPaths], FloatArray]) -> FloatArray:
    """Each batch's mean of a quantity, on the first axis. `total` gives its weighted sum over a chunk's paths.

    The batches are scaled by their sizes, which differ by at most one, so that their plain mean is that of all paths.
    """

    def work(batch: int) -> FloatArray:
        return np.asarray(sum(map(total, sampler(batch))) * (sampling.batches / sampling.paths))

    means = np.empty(0)
    for batch, mean in enumerate(map_shards(work, sampling.batches)):
        if batch == 0:
            checkpoint(_COPIES * sampling.batches * mean.nbytes)
            means = np.empty((sampling.batches, *mean.shape), mean.dtype)
        means[batch] = mean
    return means


def simulate_expected_losses(
    model: PathModel,
    pool: Pool,
    layers: Layers,
    observation_times: FloatArray,
    payment_times: FloatArray | None = None,
) -> ExpectedLosses:
    """From the paths. With `payment_times`, losses are discounted along each path."""
    extra = [] if payment_times is None else [payment_times]
    times = np.unique(np.concatenate([observation_times, layers.resets[layers.resets > 0], *extra]))
    observed = np.searchsorted(times, observation_times)
    resets = np.where(layers.resets > 0, np.searchsorted(times, layers.resets), -1)
    paid = None if payment_times is None else np.searchsorted(times, payment_times)
    widths, tops = layers.widths, 1.0 - layers.detachments

    def total(paths: LossPaths) -> FloatArray:
        discounted = paid is not None and paths.discount is not None
        discount = np.take(paths.discount, paid, axis=1) if discounted else np.empty((0, 0))  # type: ignore[arg-type]
        sums = np.zeros((2, len(layers), observed.size))
        _add_layers(paths.loss, paths.weights, discount, observed, resets, layers.attachments, widths, sums[0])
        if layers.write_down:
            _add_layers(paths.recovery, paths.weights, discount, observed, resets, tops, widths, sums[1])
        return sums

    sampling = model.sampling
    means = batch_means(model.sampler(pool, times, sampling), sampling, total).swapaxes(2, 3) / widths
    loss, write_down = means.mean(axis=0)
    found = ExpectedLosses(
        loss, write_down, np.zeros(len(layers)), model.path_numerics, means[:, 0], gone_replicates=means.sum(axis=1)
    )
    if (bias := scheme_bias(model, lambda each, few: each.sampler(pool, times, few), total)) is None:
        return found
    bias = bias.swapaxes(1, 2) / widths * (observation_times[:, None] <= layers.maturities)
    bound = bias[0].max(axis=0)
    numerics = with_bias_notice(found.numerics, bound, standard_error(means[:, 0]).max(axis=0))
    return replace(found, bound=bound, numerics=numerics, bounds_by_time=bias[0], gone_bounds=bias.sum(axis=0))


@kernel
def _add_layers(
    amounts: FloatArray,
    weights: FloatArray,
    discount: FloatArray,
    observed: IntArray,
    resets: IntArray,
    strikes: FloatArray,
    widths: FloatArray,
    sums: FloatArray,
) -> None:
    """Add weight x discount x clip(amount - amount at the reset - strike, 0, width) to `sums[layer, row]`."""
    amount = np.empty(observed.size)
    scale = np.empty(observed.size)
    for path in range(weights.size):
        highest = 0.0
        for row in range(observed.size):
            amount[row] = amounts[path, observed[row]]
            scale[row] = weights[path] * discount[path, row] if discount.size else weights[path]
            highest = max(highest, amount[row])
        for layer in range(strikes.size):
            strike = strikes[layer] + (amounts[path, resets[layer]] if resets[layer] >= 0 else 0.0)
            if highest > strike:
                width = widths[layer]
                for row in range(observed.size):
                    sums[layer, row] += scale[row] * min(max(amount[row] - strike, 0.0), width)
