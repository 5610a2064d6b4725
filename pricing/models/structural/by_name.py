"""Names that differ, as in the paper's equation 3.2: a volatility for each, and a factor for each sector."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.models.copulas.structure import require_names
from pricing.models.structural.dynamics import Dynamics
from pricing.models.structural.names import BARRIER_SHIFT, black_cox, implied_distances, pool_legs
from pricing.pool import Pool
from pricing.products.schedule import Schedule


@dataclass(frozen=True, eq=False)
class NameDynamics:
    """A pool's names, by volatility. A distance is in units of its own volatility, which so changes only its drift."""

    pool: Pool
    groups: list[tuple[Dynamics, IntArray]]  # with the places of the names that follow them

    @classmethod
    def of(cls, dynamics: Dynamics, volatilities: Mapping[str, float] | None, pool: Pool) -> "NameDynamics":
        if volatilities is None:
            return cls(pool, [(dynamics, np.arange(len(pool.names)))])
        require_names(pool, volatilities, "model.volatilities")
        own = np.array([volatilities[name] for name in pool.names])
        levels = np.unique(own).tolist()
        return cls(pool, [(replace(dynamics, volatility=level), np.flatnonzero(own == level)) for level in levels])

    def distances(self, matched: Schedule) -> FloatArray:
        return self._gathered(lambda dynamics, places: implied_distances(dynamics, self._part(places), matched))

    def drifts(self, steps: int) -> FloatArray:
        """(periods, names)."""
        return self._gathered(lambda dynamics, places: np.tile(dynamics.drifts(steps), (places.size, 1))).T

    def probabilities(
        self, kind: Callable[[Dynamics, FloatArray, FloatArray], FloatArray], distances: FloatArray, times: FloatArray
    ) -> FloatArray:
        """(times, names), of one of the kinds in `names`."""
        return self._gathered(lambda dynamics, places: kind(dynamics, distances[places], times).T).T

    def legs(self, distances: FloatArray, schedules: Sequence[Schedule]) -> FloatArray:
        """As `pool_legs`."""
        parts = [pool_legs(dynamics, self._part(at), distances[at], schedules) for dynamics, at in self.groups]
        return np.asarray(np.average(parts, axis=0, weights=[self.pool.weights[at].sum() for _, at in self.groups]))

    def _part(self, places: IntArray) -> Pool:
        pool = self.pool
        if places.size == len(pool.names):
            return pool
        names, weights = tuple(pool.names[place] for place in places.tolist()), pool.weights[places]
        return Pool(names, weights / weights.sum(), pool.recoveries[places], pool.curves.take(places))

    def _gathered(self, find: Callable[[Dynamics, IntArray], FloatArray]) -> FloatArray:
        """With names on the first axis."""
        order = np.concatenate([places for _, places in self.groups]).argsort()
        return np.concatenate([find(*group) for group in self.groups])[order]


@dataclass(frozen=True, eq=False)
class NameNoise:
    """What the market leaves of each name's Brownian move over one period: its sector's part, and its own."""

    own_deviation: float
    sector_deviation: float
    sector_of: IntArray

    @classmethod
    def of(cls, cross: float, intra: float, sector_of: IntArray, per_year: int) -> "NameNoise":
        return cls(math.sqrt((1.0 - intra) / per_year), math.sqrt((intra - cross) / per_year), sector_of)

    def drawer(self, stream: np.random.Generator, scale: float = 1.0) -> Callable[[FloatArray], None]:
        """It fills (paths, names). Sectors have a stream apart, so the names' own draws do not depend on them."""
        aside = stream.spawn(1)[0] if self.sector_deviation else None

        def draw(moves: FloatArray) -> None:
            stream.standard_normal(out=moves)
            moves *= scale * self.own_deviation
            if aside is not None:
                factors = aside.standard_normal((len(moves), self.sector_of.max() + 1))
                moves += np.take(scale * self.sector_deviation * factors, self.sector_of, axis=1)

        return draw


def outlooks(
    distances: FloatArray, drifts: FloatArray, years: float, per_year: int, noise: NameNoise, losses: FloatArray
) -> list[FloatArray]:
    """By path, roughly: the loss to come within `years`, that within a third of them, and how uneven the first is.

    They only decide an exercise, which one figure does poorly when sectors and drifts set the names apart. `distances`
    are (paths, names), and `drifts` (periods to come, names).
    """
    x, drift = (distances + BARRIER_SHIFT / math.sqrt(per_year)).clip(1e-9, 1e6), per_year * drifts.mean(axis=0)
    late, soon = (black_cox(x, drift * span, span).clip(0.0, 1.0) for span in (years, years / 3.0))
    deviations = losses * np.sqrt(late * (1.0 - late))
    order = noise.sector_of.argsort()
    by_sector = np.add.reduceat(deviations[:, order], np.flatnonzero(np.diff(noise.sector_of[order], prepend=-1)), 1)
    shared, own = noise.sector_deviation * by_sector, noise.own_deviation * deviations
    return [late @ losses, soon @ losses, np.sqrt((shared**2).sum(axis=1) + (own**2).sum(axis=1))]
