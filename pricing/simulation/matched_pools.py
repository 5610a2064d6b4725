"""Pools that stand in for a path's own survivors, so that a few price surfaces serve all paths of an unequal pool.

A stand-in has lost the same outsized names as the path, and as many of the others, chosen as typical. Its strikes
are moved by the path's own realised loss, and its hazard rates are scaled to the expected loss of the path's own
survivors. What is left unmatched is the finer shape of those survivors.
"""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import BoolArray, FloatArray, IntArray
from pricing.interfaces.recovery import Recovery
from pricing.pool import Pool

MOST_SCALING = 1.0  # of the log of a stand-in's hazard rates, either way
_MOST_OUTSIZED = 3  # each doubles the number of stand-ins
_OUTSIZED, _LEAST_SHARE = 1.75, 0.03  # of the median name's loss, and of the pool's
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class MatchedPools:
    losses: FloatArray  # each name's expected loss on default
    ranges: FloatArray  # (2, names): the least and the most that it can lose
    hazards: FloatArray  # cumulative, from the horizon to the maturity
    outsized: IntArray
    others: IntArray  # by rising expected loss
    quantiles: FloatArray  # of a default before the horizon, along the `others`

    @classmethod
    def of(cls, pool: Pool, recovery: Recovery, horizon: float, hazards: FloatArray) -> "MatchedPools":
        losses = pool.losses
        largest = (-losses).argsort(kind="stable")[:_MOST_OUTSIZED]
        outsized = largest[losses[largest] > max(_OUTSIZED * np.median(losses), _LEAST_SHARE * losses.sum())]
        order = (-losses * np.expm1(-hazards)).argsort(kind="stable")
        others = order[~np.isin(order, outsized)]
        chances = pool.curves.default_probabilities(np.array([horizon]))[0, others].cumsum()
        ranges = [pool.weights - recovery.severities(pool, True).largest, recovery.severities(pool).largest]
        return cls(losses, np.array(ranges), hazards, outsized, others, chances / max(chances[-1], 1e-300))

    def kinds(self, defaulted: BoolArray) -> IntArray:
        """A number for each (paths, names) row. Paths of one kind have one stand-in."""
        bits = defaulted[:, self.outsized] @ (1 << np.arange(self.outsized.size))
        return np.asarray(defaulted[:, self.others].sum(axis=1) << self.outsized.size | bits)

    def gone(self, kind: int) -> BoolArray:
        """The names that its stand-in has lost."""
        count, gone = kind >> self.outsized.size, np.zeros(self.losses.size, np.bool_)
        steps = np.arange(count)
        typical = np.maximum.accumulate(self.quantiles.searchsorted((steps + 0.5) / max(count, 1)) - steps)
        gone[self.others[np.minimum(typical, self.others.size - count) + steps]] = True
        gone[self.outsized] = kind >> np.arange(self.outsized.size) & 1
        return gone

    def loss_range(self, kind: int) -> tuple[float, float]:
        """What a path of this kind can have lost, as a fraction of the pool."""
        count, (least, most) = kind >> self.outsized.size, np.sort(self.ranges[:, self.others])
        low, high = self.ranges[:, self.outsized] @ self.gone(kind)[self.outsized]
        return float(low + least[:count].sum()), float(high + most[::-1][:count].sum())

    def scalings(self, kind: int, defaulted: BoolArray, logs: FloatArray) -> FloatArray:
        """Logs of factors on the stand-in's hazard rates, at which it expects to lose what each path's survivors do
        under their own `logs`."""

        def expected(sizes: FloatArray, at: FloatArray) -> tuple[FloatArray, FloatArray]:
            hazards = np.exp(at)[:, None] * self.hazards
            loss, slope = (-sizes * np.expm1(-hazards)).sum(axis=1), (sizes * hazards * np.exp(-hazards)).sum(axis=1)
            return loss + 1e-100, slope + 1e-100

        wanted, sizes, found = expected(self.losses * ~defaulted, logs)[0], self.losses * ~self.gone(kind), logs
        for _ in range(_NEWTON_STEPS):
            loss, slope = expected(sizes, found)
            found = np.clip(found + np.log(wanted / loss) * loss / slope, logs - MOST_SCALING, logs + MOST_SCALING)
        return found
