"""Pricing on a skew, after Lesniewski's "Base correlation". It gives expected losses only: there is no joint law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, Notice
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics, Resolution, Slopes, finest
from pricing.interfaces.model import Diagnosis, LossModel, unsupported
from pricing.interfaces.recovery import Recovery
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.adjoint import skew_slopes
from pricing.models.base_correlation.base_tranches import GaussianEngine, Observed
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.mapping_jumps import Defaulters, mapped_point_jumps
from pricing.models.base_correlation.mapping_slopes import mapped_point_slopes
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity
from pricing.models.base_correlation.report import diagnose_skew
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool, per_pool
from pricing.products.contracts import Tranche


@dataclass(frozen=True, eq=False)
class BaseCorrelationModel(LossModel):
    """A layer's loss is the difference of two base tranches', and is never floored."""

    skew: Skew
    engine: GaussianEngine = field(default_factory=GaussianEngine)
    mapping: SkewMapping | None = None
    parts = ("skew",)

    def mapped_from(self, market: Market, index: str | None = None, sectors: Sectors | None = None) -> Self:
        """For a bespoke: this skew, carried over from that index. See `SkewMapping`."""
        return replace(self, mapping=SkewMapping.of(market, index, sectors))

    @per_pool
    def on(self, pool: Pool) -> PoolSkew:
        return PoolSkew(self.skew, self.mapping, self.engine.on(pool))

    def expected_losses(self, pool: Pool, layers: Layers, times: FloatArray) -> ExpectedLosses:
        if layers.resets.any():
            raise unsupported("Base correlation has no loss paths to reset")
        skew, notices, resolutions = self.on(pool), list[Notice](), []
        loss, write_down, bounds = np.empty((3, times.size, len(layers)))
        for maturity, chosen, strikes in by_maturity(layers):
            observed = Observed.of(layers, times, maturity)
            bases = skew.base_losses(strikes, maturity, observed)
            low, high = strikes.searchsorted([layers.attachments[chosen], layers.detachments[chosen]])
            rows, widths = np.minimum(np.arange(times.size), observed.times.size - 1), layers.widths[chosen]
            loss[:, chosen] = ((bases.loss[:, high] - bases.loss[:, low]) / widths)[rows]
            write_down[:, chosen] = ((bases.write_down[:, high] - bases.write_down[:, low]) / widths)[rows]
            bounds[:, chosen] = ((bases.bound[:, high] + bases.bound[:, low]) / widths)[rows]
            notices += [*skew.notices(strikes, maturity, observed), *bases.notices]
            resolutions.append(bases.resolution)
        method = self.engine.method
        numerics = Numerics(method.name, method.approximate, notices=tuple(notices), resolution=finest(resolutions))
        return ExpectedLosses(loss, write_down, bounds.max(axis=0), numerics, None, bounds)

    def at_resolution(self, resolution: Resolution) -> "BaseCorrelationModel":
        return replace(self, engine=replace(self.engine, accuracy=self.engine.accuracy._replace(resolution=resolution)))

    def recovery_model(self) -> Recovery:
        return self.engine.recovery

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        return (*super().check(pool), *(self.mapping.notices if self.mapping else ()))

    def diagnose(self, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
        return diagnose_skew(self.on(pool), discount, tranches) if tranches else Diagnosis()

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.mapping.name,) if self.mapping and self.mapping.name else ()

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        mapping = self.mapping
        if mapping and mapping.name:
            mapping = SkewMapping.of(market, mapping.name, mapping.sectors)
        return replace(self, skew=self.skew.on_date(market.dates), mapping=mapping)

    @property
    def skew_points(self) -> Sequence[str]:
        return list(self.skew.parameters())

    @property
    def is_mapped(self) -> bool:
        return self.mapping is not None

    def held(self, pool: Pool, maturities: FloatArray) -> "BaseCorrelationModel":
        """The mapped points stay in strike."""
        if self.mapping is None or not pool.names:
            return self
        curves = {maturity: self.on(pool).curve(maturity).bespoke for maturity in np.unique(maturities).tolist()}
        points = tuple(
            SkewPoint(strike, correlation, maturity)
            for maturity, curve in curves.items()
            for strike, correlation in zip(curve.strikes.tolist(), curve.correlations.tolist(), strict=True)
        )
        return replace(self, skew=replace(self.skew, points=points), mapping=None)

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        if self.mapping is not None:
            raise NoAdjointError("its skew is mapped again after every move")
        return skew_slopes(self.on(pool), layers, times, shifts, weights)

    def mapping_slopes(
        self,
        market: Market,
        pool: BasketPool,
        maturities: FloatArray,
        values: Callable[[LossModel], FloatArray],
        shifts: Sequence[SurvivalCurves],
    ) -> FloatArray:
        """The index's names count only if they are this market's."""
        total = super().mapping_slopes(market, pool, maturities, values, shifts)
        if self.mapping is None:
            return total
        index = market.pool(Basket(index=self.mapping.name)) if self.mapping.name else None
        curves, held = self.mapping.index.curves, self.held(pool.pool, maturities)
        still = [replace(curves, cumulative_hazards=np.zeros(curves.times.size))] * len(shifts)
        both = pool.own_shifts(shifts), index.own_shifts(shifts) if index else still
        own, theirs = mapped_point_slopes(
            self.on(pool.pool), held.skew, maturities, lambda skew: values(replace(held, skew=skew)), both
        )
        total[:, :, pool.places] = own
        if index:
            total[:, :, index.places] += theirs
        return total

    def mapping_jumps(
        self, market: Market, pool: BasketPool, layers: Layers, times: FloatArray, weights: FloatArray
    ) -> FloatArray:
        total = np.zeros((len(layers), len(market.credits.listed)))
        if self.mapping is None:
            return total
        theirs = market.pool(Basket(index=self.mapping.name)).places if self.mapping.name else None
        places = np.union1d(pool.places, pool.places if theirs is None else theirs)
        members = Defaulters(_among(places, pool.places), _among(places, theirs))
        total[:, places] = mapped_point_jumps(self.on(pool.pool), members, layers, times, weights)
        return total


def _among(places: IntArray, members: IntArray | None) -> IntArray:
    """For each of the rising `places`, its position among the `members`, or -1."""
    found = np.full(places.size, -1)
    if members is not None:
        found[places.searchsorted(members)] = np.arange(members.size)
    return found
