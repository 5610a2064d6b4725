"""Schönbucher's local intensity: the next default comes at a rate that depends on time and on the number so far."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.interfaces.chain import CHAIN_ERROR
from pricing.interfaces.losses import ExpectedLosses, Layers
from pricing.interfaces.model import unsupported
from pricing.interfaces.paths import LossPaths, Sampler, StateModel
from pricing.models.local_intensity.chain import CountChain, levelled
from pricing.numerics.sampling import Sampling
from pricing.pool import Pool

MAX_NAMES = 500
_LATER_PERIOD = 0.25  # years, after the last of `period_ends`
_MOST_HAZARD = 12.0  # cumulative, of the whole pool: the last survivors would take the chain too long
_CELLS = 2**19  # paths x dates held at once
_TOP_DOWN = Notice(
    "top_down",
    "The model has no names: spreads move only when one defaults, so options and triggers have no other volatility, "
    "and a name's risk is only its part in the pool's expected loss.",
)
_UNEQUAL = Notice("average_loss", "The names' losses differ, and the model gives every default their average.")


@dataclass(frozen=True, eq=False)
class LocalIntensityModel(StateModel):
    """Each survivor defaults at the rate `contagion`, times a level for each period.

    The levels are solved for each pool: its hazard in a period is that of its curves, times `hazard_ratios`.
    """

    period_ends: FloatArray  # years, rising; the last row also serves all later times
    contagion: FloatArray  # (periods, the pool's original names): after so many defaults, past ones included
    hazard_ratios: FloatArray | None = None  # (periods,); left out, the pool's expected loss is that of its curves
    own_sampling: Sampling = field(default_factory=Sampling)

    def __post_init__(self) -> None:
        ends, ratios = self.period_ends, self.hazard_ratios
        if not (ends.size and (np.diff(ends, prepend=0.0) > 0.0).all()):
            raise PricingError("bad_parameter", "The ends must be above 0, and rise", "model.period_ends")
        if self.contagion.ndim != 2 or len(self.contagion) != ends.size or not (self.contagion > 0.0).all():
            message = f"It needs {ends.size} rows of one length, one for each of `period_ends`, of numbers above 0"
            raise PricingError("bad_parameter", message, "model.contagion")
        if ratios is not None and not (ratios.shape == ends.shape and (ratios >= 0.0).all()):
            message = f"It needs {ends.size} numbers of 0 or more, one for each of `period_ends`"
            raise PricingError("bad_parameter", message, "model.hazard_ratios")

    def loss_chain(self, pool: Pool, years: float) -> CountChain:
        return self._chain(pool, years)

    def _chain(self, pool: Pool, years: float) -> CountChain:
        self.check(pool)
        edges = np.concatenate([[0.0], self.kinks(years)])
        rows, names = np.minimum(np.arange(edges.size - 1), self.period_ends.size - 1), len(pool.names)
        rises = np.diff(pool_hazards(pool, edges[1:]), prepend=0.0)
        hazards = (rises if self.hazard_ratios is None else rises * self.hazard_ratios[rows]).cumsum()
        shapes = pool_rates(self.contagion[rows, len(pool.defaulted_names) :])
        rates = levelled(shapes, edges, -names * np.expm1(-np.minimum(hazards, _MOST_HAZARD)))
        return count_chain(pool, edges, rates)

    def kinks(self, last: float) -> FloatArray:
        """The ends of the periods, up to the first that is not before `last`."""
        later = np.arange(1, max(math.ceil((last - self.period_ends[-1]) / _LATER_PERIOD), 0) + 2)
        ends = np.append(self.period_ends, self.period_ends[-1] + _LATER_PERIOD * later)
        return ends[: int(ends.searchsorted(last - 1e-12)) + 1]

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        chain = self._chain(pool, float(times[-1]))
        found, today = np.zeros((2, times.size, len(layers))), np.eye(chain.loss.size, 1)
        for reset in np.unique(layers.resets).tolist():
            own = layers.resets == reset
            payoffs = layer_payoffs(chain, layers.select(own))
            joint = np.diag(chain.forward(today, 0.0, reset)[:, 0]) if reset else today  # by the count at the reset
            for row in np.flatnonzero(times > reset).tolist():
                joint = chain.forward(joint, max(float(times[row - 1]) if row else 0.0, reset), float(times[row]))
                since = np.array([joint.trace(-count) for count in range(len(joint))]) if reset else joint[:, 0]
                found[:, row, own] = since @ payoffs
        return ExpectedLosses(found[0], found[1], np.full(len(layers), CHAIN_ERROR), chain.numerics)

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        if (names := len(pool.names) + len(pool.defaulted_names)) != self.contagion.shape[1]:
            message = (
                f"The model is of a pool of {self.contagion.shape[1]} names, and this one has {names}. It knows no "
                "single names, so it prices only the pool that it was fitted to; use an intensity or implied model"
            )
            raise unsupported(message, "basket")
        return (_TOP_DOWN, _UNEQUAL) if pool.names and np.ptp(pool.losses) > 1e-12 else (_TOP_DOWN,)

    @property
    def sampling(self) -> Sampling:
        return self.own_sampling

    def sampler(self, pool: Pool, times: FloatArray, sampling: Sampling) -> Sampler:
        return self.state_sampler(pool, times, sampling, np.empty(0))

    def state_sampler(self, pool: Pool, times: FloatArray, sampling: Sampling, expiries: FloatArray) -> Sampler:
        """The count is all that there is to know."""
        chain, dates = self._chain(pool, float(times[-1])), times.searchsorted(expiries)

        def batch_paths(batch: int) -> Iterator[LossPaths]:
            plain = replace(sampling, generator="pseudo_random")
            for normals, stream in plain.chunks(batch, 0, max(16, _CELLS // times.size)):
                counts = chain.counts(times, len(normals), stream.spawn(1)[0])
                loss = chain.loss[1] * counts
                state = np.stack([counts[:, dates], loss[:, dates]], axis=2)
                yield LossPaths(np.ones(len(counts)), loss, chain.recovery[1] * counts, state=state)

        return batch_paths


def pool_hazards(pool: Pool, times: FloatArray) -> FloatArray:
    """The cumulative hazard of a name that is expected to lose what the pool's curves are."""
    shares = pool.losses / pool.losses.sum() if pool.losses.any() else pool.weights
    return np.asarray(-np.log1p(-np.minimum(pool.curves.default_probabilities(times) @ shares, 1.0 - 1e-15)))


def pool_rates(by_name: FloatArray) -> FloatArray:
    """From (periods, names) rates of each survivor to the (periods, states) rates of the next default."""
    return np.pad(by_name * np.arange(by_name.shape[1], 0, -1), ((0, 0), (0, 1)))


def count_chain(pool: Pool, edges: FloatArray, rates: FloatArray) -> CountChain:
    """Every default loses and recovers the average of the pool's names."""
    defaulted, lost = np.linspace(0.0, 1.0, len(pool.names) + 1), float(pool.losses.sum())
    return CountChain(edges, rates, lost * defaulted, (1.0 - lost) * defaulted)


def layer_payoffs(chain: CountChain, layers: Layers) -> FloatArray:
    """(2, states, layers): the share of each that is lost, and that is written down."""
    above = chain.loss[:, None] - layers.attachments, chain.recovery[:, None] - (1.0 - layers.detachments)
    shares = np.clip(np.array(above) / layers.widths, 0.0, 1.0)
    shares[1] *= layers.write_down
    return np.asarray(shares)
