"""Equity tranches of one pool under the Gaussian copula: all that base correlation is built from."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice
from pricing.interfaces.losses import Accuracy, Layers, Resolution, finest
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.exact import ExactRecursion
from pricing.loss.method import LossMethod
from pricing.models.conditional.conditioning import Conditioning
from pricing.models.conditional.integration import BaseCurve, base_curve
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.numerics.chebyshev import Chebyshev
from pricing.pool import Pool, per_pool

_REMEMBERED = 4096  # results, mostly of a few hundred bytes each
_SHARED = 6  # correlations at which a crowd of strikes is computed
_CROWD = 10  # strikes within a factor of two


@dataclass(frozen=True, eq=False)
class GaussianEngine:
    """All that a Gaussian copula needs but its correlation."""

    method: LossMethod = field(default_factory=ExactRecursion)
    recovery: Recovery = field(default_factory=FixedRecovery)
    accuracy: Accuracy = field(default_factory=Accuracy)  # its tolerance is a fraction of each base tranche

    def copula(self, correlation: float) -> ConditionalModel:
        return ConditionalModel(GaussianCopula.uniform(correlation), self.method, self.recovery, accuracy=self.accuracy)

    def at_resolution(self, resolution: Resolution) -> "GaussianEngine":
        """The same one for every pool that asks for it, so that bespokes share their index's base tranches."""
        pinned: dict[Resolution, GaussianEngine] = vars(self).setdefault("_pinned", {})
        return pinned.setdefault(resolution, replace(self, accuracy=self.accuracy._replace(resolution=resolution)))

    @per_pool
    def on(self, pool: Pool) -> "BaseTranches":
        """Shared by every skew with this engine, so that a calibration or a bump repeats no base tranche."""
        return BaseTranches(self, copy(pool))


class Observed(NamedTuple):
    """When base tranches are wanted, up to their maturity; and for what, as in `Layers`."""

    times: FloatArray
    write_down: bool = False
    for_legs: bool = False

    @classmethod
    def of(cls, layers: Layers, times: FloatArray, maturity: float) -> "Observed":
        return cls(times[: max(int(times.searchsorted(maturity + 1e-12)), 1)], layers.write_down, layers.for_legs)

    @classmethod
    def once(cls, time: float) -> "Observed":
        return cls(np.array([time]))

    def layers(self, strikes: FloatArray) -> Layers:
        layers = Layers.between(np.zeros(strikes.size), strikes, float(self.times[-1]))
        return replace(layers, write_down=self.write_down, for_legs=self.for_legs)


@dataclass(frozen=True, eq=False)
class BaseLosses:
    """Expected amounts of base tranches, as fractions of the surviving pool, shaped (times, strikes)."""

    loss: FloatArray
    write_down: FloatArray
    bound: FloatArray  # on the error of `loss`
    resolution: Resolution | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def joined(cls, parts: list["BaseLosses"]) -> "BaseLosses":
        return cls(
            np.hstack([part.loss for part in parts]),
            np.hstack([part.write_down for part in parts]),
            np.hstack([part.bound for part in parts]),
            finest(part.resolution for part in parts),
            tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        )


class BaseTranches:
    """Strikes are fractions of the surviving pool, as those of `Layers` are."""

    def __init__(self, engine: GaussianEngine, pool: Pool) -> None:
        self.engine, self.pool = engine, pool
        self.severities = engine.recovery.severities(pool)
        self.largest_loss = float(self.severities.largest.sum())
        self.largest_recovery = float(engine.recovery.severities(pool, recovered=True).largest.sum())
        self._known: dict[tuple[object, ...], BaseLosses] = {}

    def restruck(self, strikes: FloatArray) -> FloatArray:
        """From fractions of the original pool; negative for a strike that losses have passed."""
        return (strikes - self.pool.realised_loss) / self.pool.factor

    def original(self, strikes: FloatArray) -> FloatArray:
        return strikes * self.pool.factor + self.pool.realised_loss

    def pool_loss(self, times: FloatArray) -> FloatArray:
        return self.pool.curves.default_probabilities(times) @ self.severities.means

    def feels_correlation(self, strike: float) -> bool:
        """Whether the loss below `strike` depends on it: not at zero, nor above the most that the pool can lose."""
        return 0.0 < strike < self.largest_loss * (1.0 - 1e-12)

    def at(self, strike: float, correlation: float, observed: Observed) -> BaseLosses:
        if strike <= 0.0:
            nothing = np.zeros((observed.times.size, 1))
            return BaseLosses(nothing, nothing, nothing)
        return self.together(np.array([strike]), correlation, observed)

    def each(self, strikes: FloatArray, correlations: FloatArray, observed: Observed) -> BaseLosses:
        """At rising strikes. Each is computed by itself, so that its value does not depend on what else is priced,
        unless it is one of a crowd."""
        parts = [
            part
            for group in _octaves(strikes, self.largest_loss)
            for part in self._of_group(strikes[group], correlations[group], observed)
        ]
        return BaseLosses.joined(parts)

    def curve(self, correlation: float, time: float, highest: float) -> BaseCurve:
        copula = self.engine.copula(correlation)
        conditioning = Conditioning.of(copula.factors, copula.recovery, self.pool, np.array([time]))
        return base_curve(conditioning, self.engine.method, highest, self.engine.accuracy)

    def _of_group(self, strikes: FloatArray, correlations: FloatArray, observed: Observed) -> Iterator[BaseLosses]:
        if strikes.size < _CROWD or not all(map(self.feels_correlation, strikes.tolist())):
            pairs = zip(strikes.tolist(), correlations.tolist(), strict=True)
            yield from (self.at(strike, correlation, observed) for strike, correlation in pairs)
        elif found := self._interpolated(strikes, correlations, observed):
            yield found
        else:
            for half in np.array_split(np.arange(strikes.size), 2):
                yield from self._of_group(strikes[half], correlations[half], observed)

    def _interpolated(self, strikes: FloatArray, correlations: FloatArray, observed: Observed) -> BaseLosses | None:
        """From all the strikes at a few correlations. None if that would more than double their error."""
        angles = angle_of(correlations)
        if np.ptp(angles) < 1e-12:
            return self.together(strikes, float(correlations[0]), observed)
        basis = Chebyshev(angles.min(), angles.max(), _SHARED)
        known = BaseLosses.joined([self.together(strikes, at, observed) for at in (np.sin(basis.points) ** 2).tolist()])
        loss, written, bounds = (
            each.reshape(-1, _SHARED, strikes.size) for each in (known.loss, known.write_down, known.bound)
        )
        (weights, last), bound = basis.weights(angles), bounds.max(axis=1)
        if ((tail := np.abs(last[-1] @ loss) + np.abs(last[-1] @ written)) > bound).any():
            return None
        return replace(
            known, loss=(weights.T * loss).sum(axis=1), write_down=(weights.T * written).sum(axis=1), bound=bound + tail
        )

    def together(self, strikes: FloatArray, correlation: float, observed: Observed) -> BaseLosses:
        """Rising positive strikes at one correlation, from one distribution."""
        if strikes[-1] <= 1.0 - self.largest_recovery:
            observed = observed._replace(write_down=False)
        key = (strikes.tobytes(), correlation, observed.times.tobytes(), observed.for_legs)
        if (known := self._known.get((*key, True)) or self._known.get((*key, observed.write_down))) is None:
            losses = self.engine.copula(correlation).expected_losses(
                self.pool, observed.layers(strikes), observed.times
            )
            amounts = strikes * losses.loss, strikes * losses.write_down, strikes * losses.bounds()[1]
            known = BaseLosses(*amounts, losses.numerics.resolution, losses.numerics.notices)
            if len(self._known) < _REMEMBERED:
                self._known[*key, observed.write_down] = known
        return known


def angle_of(correlations: FloatArray) -> FloatArray:
    """Base losses go as the root of 1 - correlation, so they are smoother in the angle whose squared sine it is."""
    return np.asarray(np.arcsin(np.sqrt(correlations)))


def _octaves(strikes: FloatArray, largest: float) -> list[IntArray]:
    """The places of strikes that can share a loss grid. Zero, and those that no loss passes, stand apart."""
    inner = (strikes > 0.0) & (strikes < largest * (1.0 - 1e-12))
    octaves = np.where(inner, np.floor(np.log2(strikes[inner].max(initial=1e-300) / np.maximum(strikes, 1e-300))), -1.0)
    return np.split(np.arange(strikes.size), np.flatnonzero(np.diff(octaves)) + 1)
