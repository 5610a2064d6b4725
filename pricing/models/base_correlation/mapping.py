"""Carrying an index's skew over to a bespoke pool, as in Rosen and Saunders' slides on bespoke CDOs."""

from dataclasses import dataclass, field

import numpy as np

from pricing.errors import Notice, PricingError
from pricing.interfaces.losses import Resolution, finest
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import BaseTranches
from pricing.models.base_correlation.invariants import (
    AtTheMoney,
    EquitySpread,
    ExpectedLossShare,
    Invariant,
    MappedStrike,
    MappingKind,
    Probability,
)
from pricing.models.base_correlation.skew import SAME_STRIKE, SkewCurve
from pricing.models.concentration import average_correlation
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool
from pricing.products.conventions import MARKET, Conventions


@dataclass(frozen=True, eq=False)
class MappedCurve:
    """The index's points that losses have not passed, and what each became."""

    index: SkewCurve
    bespoke: SkewCurve
    averages: tuple[float, float] | None = None  # the index's and the bespoke's average correlation
    notices: tuple[Notice, ...] = ()
    errors: tuple[float, ...] = ()  # bounds on those of the mapped strikes
    resolution: Resolution | None = None


@dataclass(frozen=True, eq=False)
class SkewMapping:
    """Each point moves to the strike whose base tranche has the same `invariant`, at the same correlation.

    With `sectors`, correlations are then scaled by the bespoke's average correlation over the index's."""

    index: Pool
    sectors: Sectors | None = None
    horizon: float = np.inf  # years to which the index's curves may be used
    name: str | None = None  # of the index, if it is to follow a shifted market
    notices: tuple[Notice, ...] = ()  # of the index's curves
    invariant: Invariant = field(default_factory=ExpectedLossShare)

    @classmethod
    def of(
        cls,
        market: Market,
        index: str | None = None,
        sectors: Sectors | None = None,
        kind: MappingKind = "expected_loss",
        conventions: Conventions = MARKET,
    ) -> "SkewMapping":
        """From one of the market's indices; by default, its only one. The `conventions` serve an equity spread."""
        name = market.index(index, "model.index").name
        found, own = market.pool(Basket(index=name), field="model.index"), market.seen_by(None, name)
        invariants = (
            ExpectedLossShare(),
            AtTheMoney(),
            Probability(),
            EquitySpread(own.dates, own.discount, conventions),
        )
        invariant = next(each for each in invariants if each.name == kind)
        return cls(found.pool, sectors, found.horizon, name, found.notices, invariant)

    def apply(self, curve: SkewCurve, bespoke: BaseTranches, maturity: float) -> MappedCurve:
        times = np.array([maturity])
        if maturity > self.horizon:
            raise _failure("The index's curves do not reach this maturity; correct its quotes, or its names'")
        index = bespoke.engine.on(self.index)
        alive = curve.strikes > self.index.realised_loss + SAME_STRIKE
        if not (self.index.names and alive.any() and index.pool_loss(times)[0] > 0):
            raise _failure("The index has no expected loss below any point of its skew, so there is nothing to match")
        curve = SkewCurve(curve.strikes[alive], curve.correlations[alive])
        pairs = zip(index.restruck(curve.strikes).tolist(), curve.correlations.tolist(), strict=True)
        found = [self._equivalent(index, bespoke, *pair, maturity) for pair in pairs]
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
        self, index: BaseTranches, bespoke: BaseTranches, strike: float, correlation: float, maturity: float
    ) -> MappedStrike:
        top, (ours, theirs) = (
            bespoke.largest_loss,
            (float(at.pool_loss(np.array([maturity]))[0]) for at in (index, bespoke)),
        )
        if theirs <= 0.0:
            return MappedStrike(strike)
        if not index.feels_correlation(strike):  # it bears the whole loss: keep its place from the largest loss to 1
            ends = [float(each.restruck(np.ones(()))) for each in (index, bespoke)]
            return MappedStrike(float(np.interp(strike, [index.largest_loss, ends[0]], [top, ends[1]])))
        wanted = self.invariant.of(index, strike, correlation, maturity)
        guess = strike * (theirs / ours) ** (1.0 - 0.7 * correlation)
        if (found := self.invariant.strike_for(bespoke, wanted, correlation, maturity, guess)) is None:
            raise _failure(
                f"No base tranche of this basket has the {self.invariant.name} of the index's at "
                f"{100 * float(index.original(np.array(strike))):g}%; remove that point, or map by expected_loss"
            )
        return MappedStrike(found.strike, min(found.error, top), finest([wanted.resolution, found.resolution]))


def _failure(message: str, path: str = "model.mapping") -> PricingError:
    return PricingError("mapping_failed", message, path)
