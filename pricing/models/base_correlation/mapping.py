"""Carrying an index's skew over to a bespoke pool, as in Rosen and Saunders' slides on bespoke CDOs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Resolution, finest
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import BaseTranches, Observed
from pricing.models.base_correlation.skew import SAME_STRIKE, SkewCurve
from pricing.models.concentration import average_correlation
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool

_ROOM = 1.6  # from a guess of a mapped strike to the top of the loss grid on which it is sought


@dataclass(frozen=True, eq=False)
class MappedCurve:
    """The index's points that losses have not passed, and what each became."""

    index: SkewCurve
    bespoke: SkewCurve
    averages: tuple[float, float] | None = None  # the index's and the bespoke's average correlation
    notices: tuple[Notice, ...] = ()
    errors: tuple[float, ...] = ()  # bounds on those of the mapped strikes
    resolution: Resolution | None = None


class _MappedStrike(NamedTuple):
    strike: float  # of the surviving pool
    error: float = 0.0
    resolution: Resolution | None = None


@dataclass(frozen=True, eq=False)
class SkewMapping:
    """Each point moves to the strike whose base tranche bears the same share of its pool's expected loss, at the same
    correlation. With `sectors`, correlations are then scaled by the bespoke's average correlation over the index's."""

    index: Pool
    sectors: Sectors | None = None
    horizon: float = np.inf  # years to which the index's curves may be used
    name: str | None = None  # of the index, if it is to follow a shifted market
    notices: tuple[Notice, ...] = ()  # of the index's curves

    @classmethod
    def of(cls, market: Market, index: str | None = None, sectors: Sectors | None = None) -> "SkewMapping":
        """From one of the market's indices; by default, its only one."""
        name = market.index(index, "model.index").name
        found = market.pool(Basket(index=name), field="model")
        return cls(found.pool, sectors, found.horizon, name, found.notices)

    def apply(self, curve: SkewCurve, bespoke: BaseTranches, maturity: float) -> MappedCurve:
        """Losses are undiscounted, at `maturity`."""
        times = np.array([maturity])
        if maturity > self.horizon:
            raise _failure("The index's curves do not reach this maturity; correct its quotes, or its names'")
        index = bespoke.engine.on(self.index)
        alive = curve.strikes > self.index.realised_loss + SAME_STRIKE
        if not (self.index.names and alive.any() and index.pool_loss(times)[0] > 0):
            raise _failure("The index has no expected loss below any point of its skew, so there is nothing to match")
        curve = SkewCurve(curve.strikes[alive], curve.correlations[alive])
        pairs = zip(index.restruck(curve.strikes).tolist(), curve.correlations.tolist(), strict=True)
        found = [_equivalent(index, bespoke, *pair, maturity) for pair in pairs]
        strikes = bespoke.original(np.array([each.strike for each in found]))
        details = tuple(each.error * bespoke.pool.factor for each in found), finest(each.resolution for each in found)
        if (crossed := np.flatnonzero(np.diff(strikes) <= SAME_STRIKE)).size:
            low, high = 100 * curve.strikes[crossed[0] : crossed[0] + 2]
            raise _failure(
                f"The points at {low:g}% and {high:g}% do not keep their order when mapped, as when the tranche "
                f"between them has no positive loss at {maturity:.4g} years; correct or remove one"
            )
        if self.sectors is None:
            return MappedCurve(curve, SkewCurve(strikes, curve.correlations), None, (), *details)
        ours, theirs = (average_correlation(pool, maturity, self.sectors) for pool in (self.index, bespoke.pool))
        if ours <= 0.0:
            raise _failure("The index's average correlation is 0; raise the `sectors` correlations", "model.sectors")
        scaled = curve.correlations * (theirs / ours)
        notices = tuple(
            Notice("correlation_capped", f"Scaled by {theirs / ours:.4f}, the correlation at {at:g}% stops at 1.")
            for at in (100 * curve.strikes[scaled > 1.0 + 1e-12]).tolist()
        )
        return MappedCurve(curve, SkewCurve(strikes, np.minimum(scaled, 1.0)), (ours, theirs), notices, *details)


def _equivalent(
    index: BaseTranches, bespoke: BaseTranches, strike: float, correlation: float, maturity: float
) -> _MappedStrike:
    at_maturity, top = Observed.once(maturity), bespoke.largest_loss
    ours, theirs = (float(each.pool_loss(at_maturity.times)[0]) for each in (index, bespoke))
    if theirs <= 0.0:
        return _MappedStrike(strike)
    if not index.feels_correlation(strike):  # it bears the whole loss: keep its place between the largest loss and 1
        ends = [float(each.restruck(np.ones(()))) for each in (index, bespoke)]
        return _MappedStrike(float(np.interp(strike, [index.largest_loss, ends[0]], [top, ends[1]])))
    base, nearly_all = index.at(strike, correlation, at_maturity), top * (1.0 - 1e-9)
    wanted = base.loss.item() * theirs / ours

    # Rising with its inputs, and without steps, so that small moves of a market give smooth moves of the strike.
    highest = _ROOM * max(strike * (theirs / ours) ** (1.0 - 0.7 * correlation), wanted)
    while True:
        curve = bespoke.curve(correlation, maturity, min(highest, nearly_all))
        if curve.at(np.array([curve.highest]))[0] > wanted:
            break
        if highest >= nearly_all:
            return _MappedStrike(top)
        highest *= 2.0
    root = brentq(lambda at: curve.at(np.array([at]))[0] - wanted if at else -wanted, 0.0, curve.highest, xtol=1e-13)
    chance_above = np.diff(curve.at(root * np.array([0.99, 1.0])))[0] / (0.01 * root)
    error = (base.bound.item() * theirs / ours + curve.bound * root) / max(chance_above, 1e-12)
    return _MappedStrike(root, min(error, top), finest([base.resolution, curve.resolution]))


def _failure(message: str, field: str = "model.mapping") -> PricingError:
    return PricingError("mapping_failed", message, field)
