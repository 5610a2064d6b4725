"""Paths of the market factor: a Brownian bridge on the sampler's normals, and jumps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.arrays import FloatArray, IntArray
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.simulation.bridge import bridge_order, bridged
from pricing.simulation.default_times import shift_market

_FEWEST_JUMPS = 0.25  # a path, on average: rarer ones are drawn this often, and weighted down
_JUMP_DIMENSIONS = 3  # their number, and the first one's time and size


@dataclass(frozen=True, eq=False)
class MarketPaths:
    weights: FloatArray  # (paths,)
    diffusion: FloatArray  # (paths, periods): the Brownian part of each move
    moves: FloatArray  # (paths, periods): with the drift and the jumps
    jump_times: FloatArray  # (jumps, paths), in periods
    jump_sizes: FloatArray  # (jumps, paths); 0 where a path has fewer


@dataclass(frozen=True, eq=False)
class Market:
    dynamics: Dynamics
    correlation: float
    drifts: FloatArray
    order: IntArray
    importance_shift: float = 0.0

    @classmethod
    def of(cls, dynamics: Dynamics, correlation: float, years: float, importance_shift: float = 0.0) -> "Market":
        steps = dynamics.steps(years)
        return cls(dynamics, correlation, dynamics.drifts(steps), bridge_order(steps), importance_shift)

    @property
    def dimensions(self) -> int:
        return self.drifts.size + _JUMP_DIMENSIONS * (self.dynamics.jumps.intensity > 0)

    @property
    def deviation(self) -> float:
        """Of one period's Brownian move."""
        return math.sqrt(self.correlation / self.dynamics.per_year)

    def draw(self, normals: FloatArray, stream: np.random.Generator) -> MarketPaths:
        weights, count = shift_market(normals, stream, self.importance_shift), normals.shape[0]
        times = sizes = np.empty((0, count))
        if self.dynamics.jumps.intensity > 0:
            times, sizes, ratios = self._jumps(normals[:, 1 : 1 + _JUMP_DIMENSIONS], stream.spawn(1)[0])
            normals = np.ascontiguousarray(np.delete(normals, np.s_[1 : 1 + _JUMP_DIMENSIONS], axis=1))
            weights = weights * ratios
        diffusion = self.deviation * bridged(normals, self.order)
        moves = diffusion + self.drifts
        for when, size in zip(times, sizes, strict=True):
            moves[np.arange(count), np.minimum(when.astype(np.int64), self.drifts.size - 1)] += size
        return MarketPaths(weights, diffusion, moves, times, sizes)

    def move_within(self, paths: MarketPaths, period: int, share: float, stream: np.random.Generator) -> FloatArray:
        """The part of a period's move that is known when `share` of it has passed."""
        noise = self.deviation * math.sqrt(share * (1.0 - share)) * stream.standard_normal(paths.weights.size)
        jumped = (paths.jump_sizes * ((paths.jump_times >= period) & (paths.jump_times < period + share))).sum(axis=0)
        return np.asarray(share * (paths.diffusion[:, period] + self.drifts[period]) + noise + jumped)

    def _jumps(self, normals: FloatArray, stream: np.random.Generator) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Times, sizes and likelihood ratios. The nth jump's draws are the same whatever the intensity."""
        jumps, periods, count = self.dynamics.jumps, self.drifts.size, normals.shape[0]
        expected = jumps.intensity * periods / self.dynamics.per_year
        drawn = max(expected, _FEWEST_JUMPS)
        numbers, chances = Jumps(drawn).counts(1.0)
        counts = numbers[chances.cumsum()[:-1].searchsorted(ndtr(normals[:, 0]))]
        most = max(int(counts.max()), 1)
        draws = np.concatenate([normals[:, 1:].T[None], stream.standard_normal((most - 1, 2, count))])
        sizes = (jumps.mean + jumps.deviation * draws[:, 1]) * (np.arange(most)[:, None] < counts)
        return periods * ndtr(draws[:, 0]), sizes, math.exp(drawn - expected) * (expected / drawn) ** counts
