"""Carrying an index's skew over to a bespoke pool, as in Rosen and Saunders' slides on bespoke CDOs."""

from dataclasses import dataclass

import numpy as np

from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import BaseTranches
from pricing.models.base_correlation.skew import SAME_STRIKE, SkewCurve
from pricing.models.concentration import average_correlation
from pricing.models.copulas.structure import Sectors
from pricing.numerics.roots import falling_root
from pricing.pool import Pool

_TOLERANCE = 1e-11  # of the share of the pool's expected loss


@dataclass(frozen=True, eq=False)
class MappedCurve:
    """The index's points that losses have not passed, and what each became."""

    index: SkewCurve
    bespoke: SkewCurve
    averages: tuple[float, float] | None = None  # the index's and the bespoke's average correlation
    notices: tuple[Notice, ...] = ()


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
        strikes = bespoke.original(np.array([_equivalent(index, bespoke, *pair, times) for pair in pairs]))
        if (crossed := np.flatnonzero(np.diff(strikes) <= SAME_STRIKE)).size:
            low, high = 100 * curve.strikes[crossed[0] : crossed[0] + 2]
            raise _failure(
                f"The points at {low:g}% and {high:g}% do not keep their order when mapped, as when the tranche "
                f"between them has no positive loss at {maturity:.4g} years; correct or remove one"
            )
        if self.sectors is None:
            return MappedCurve(curve, SkewCurve(strikes, curve.correlations))
        ours, theirs = (average_correlation(pool, maturity, self.sectors) for pool in (self.index, bespoke.pool))
        if ours <= 0.0:
            raise _failure("The index's average correlation is 0; raise the `sectors` correlations", "model.sectors")
        scaled = curve.correlations * (theirs / ours)
        notices = tuple(
            Notice("correlation_capped", f"Scaled by {theirs / ours:.4f}, the correlation at {at:g}% stops at 1.")
            for at in (100 * curve.strikes[scaled > 1.0 + 1e-12]).tolist()
        )
        return MappedCurve(curve, SkewCurve(strikes, np.minimum(scaled, 1.0)), (ours, theirs), notices)


def _equivalent(
    index: BaseTranches, bespoke: BaseTranches, strike: float, correlation: float, times: FloatArray
) -> float:
    ours, theirs = float(index.pool_loss(times)[0]), float(bespoke.pool_loss(times)[0])
    top = bespoke.largest_loss
    if theirs <= 0.0:
        return strike
    if not index.feels_correlation(strike):  # it bears the whole loss: keep its place between the largest loss and 1
        ends = [float(each.restruck(np.ones(()))) for each in (index, bespoke)]
        return float(np.interp(strike, [index.largest_loss, ends[0]], [top, ends[1]]))
    share = float(index.at(strike, correlation, times).loss[0]) / ours
    guess = min(strike * top / index.largest_loss, 0.99 * top)

    def shortfall(at: float) -> float:
        return share - float(bespoke.at(at, correlation, times).loss[0]) / theirs

    root = falling_root(shortfall, guess, 0.1 * min(guess, top - guess), (0.0, top), _TOLERANCE)
    return top if root is None else root


def _failure(message: str, field: str = "model.mapping") -> PricingError:
    return PricingError("mapping_failed", message, field)
