"""Paths of the market factor: a Brownian bridge on the sampler's normals, and jumps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray, IntArray
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.numerics.bridge import bridge_order, bridged

_MIN_JUMPS = 0.25  # a path, on average: rarer ones are drawn this often, and weighted down
_TILTS = ((1.0, 0.25), (0.3, 0.15))  # for each unit of shift: how far a coordinate falls, and how much it widens
_MIN_BALANCED = 256
_JUMP_DIMENSIONS = 3  # their number, and the first one's time and size


@dataclass(frozen=True, eq=False)
class MarketPaths:
    weights: FloatArray  # (paths,)
    diffusion: FloatArray  # (paths, periods): the Brownian part of each move
    moves: FloatArray  # (paths, periods): with the drift and the jumps
    jump_times: FloatArray  # (jumps, paths), in periods
    jump_sizes: FloatArray  # (jumps, paths); 0 where a path has fewer


@dataclass(frozen=True, eq=False)
class MarketFactor:
    dynamics: Dynamics
    correlation: float
    drifts: FloatArray
    order: IntArray
    shifts: tuple[float, float]  # toward crisis, in standard deviations: of any paths, and of balanced ones

    @classmethod
    def of(cls, dynamics: Dynamics, correlation: float, years: float, shifts: tuple[float, float]) -> "MarketFactor":
        steps = dynamics.steps(years)
        return cls(dynamics, correlation, dynamics.drifts(steps), bridge_order(steps), shifts)

    @property
    def dimensions(self) -> int:
        return self.drifts.size + _JUMP_DIMENSIONS * (self.dynamics.jumps.intensity > 0)

    @property
    def deviation(self) -> float:
        """Of one period's Brownian move."""
        return math.sqrt(self.correlation / self.dynamics.per_year)

    def draw(self, normals: FloatArray, stream: np.random.Generator, balanced: bool = False) -> MarketPaths:
        """`balanced` says that the normals are Sobol points, whose weights then sum so nearly to their number that
        making them do so adds no bias to speak of."""
        count = normals.shape[0]
        balanced = balanced and count >= _MIN_BALANCED
        shift = self.shifts[balanced]
        times, sizes, weights = np.empty((0, count)), np.empty((0, count)), np.ones(count)
        if self.dynamics.jumps.intensity > 0:
            times, sizes, weights = self._jumps(normals[:, 1 : 1 + _JUMP_DIMENSIONS], stream.spawn(1)[0])
            normals = np.ascontiguousarray(np.delete(normals, np.s_[1 : 1 + _JUMP_DIMENSIONS], axis=1))
        # The end point and the middle are moved down and widened: a smooth change, which Sobol points integrate well.
        for column, (fall, widening) in enumerate(_TILTS[: normals.shape[1]]):
            width, plain = 1.0 + widening * shift, normals[:, column].copy()
            normals[:, column] = width * plain - fall * shift
            weights = weights * width * np.exp(0.5 * (plain**2 - normals[:, column] ** 2))
        diffusion = self.deviation * bridged(normals, self.order)
        moves = diffusion + self.drifts
        for when, size in zip(times, sizes, strict=True):
            moves[np.arange(count), np.minimum(when.astype(np.int64), self.drifts.size - 1)] += size
        return MarketPaths(weights / weights.mean() if balanced else weights, diffusion, moves, times, sizes)

    def move_within(self, paths: MarketPaths, period: int, share: float, stream: np.random.Generator) -> FloatArray:
        """The part of a period's move that is known when `share` of it has passed."""
        noise = self.deviation * math.sqrt(share * (1.0 - share)) * stream.standard_normal(paths.weights.size)
        jumped = (paths.jump_sizes * ((paths.jump_times >= period) & (paths.jump_times < period + share))).sum(axis=0)
        return np.asarray(share * (paths.diffusion[:, period] + self.drifts[period]) + noise + jumped)

    def _jumps(self, normals: FloatArray, stream: np.random.Generator) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Times, sizes and likelihood ratios. The nth jump's draws are the same whatever the intensity."""
        jumps, periods, count = self.dynamics.jumps, self.drifts.size, normals.shape[0]
        expected = jumps.intensity * periods / self.dynamics.per_year
        drawn = max(expected, _MIN_JUMPS)
        numbers, chances = Jumps(drawn).counts(1.0)
        counts = numbers[chances.cumsum()[:-1].searchsorted(ndtr(normals[:, 0]))]
        most = max(int(counts.max()), 1)
        draws = np.concatenate([normals[:, 1:].T[None], stream.standard_normal((most - 1, 2, count))])
        sizes = (jumps.mean + jumps.deviation * draws[:, 1]) * (np.arange(most)[:, None] < counts)
        return periods * ndtr(draws[:, 0]), sizes, math.exp(drawn - expected) * (expected / drawn) ** counts
