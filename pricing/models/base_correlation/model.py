"""Pricing on a skew, after Lesniewski's "Base correlation". It gives expected losses only: there is no joint law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, Notice
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics, Slopes
from pricing.interfaces.model import Diagnosis, LossModel, unsupported
from pricing.interfaces.recovery import Recovery
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.adjoint import skew_slopes
from pricing.models.base_correlation.base_tranches import GaussianEngine
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.mapping_slopes import mapped_point_slopes
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity, until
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
        skew, bound = self.on(pool), np.empty(len(layers))
        loss, write_down = np.empty((2, times.size, len(layers)))
        notices: list[Notice] = []
        for maturity, chosen, strikes in by_maturity(layers):
            dates = until(times, maturity)
            bases = skew.base_losses(strikes, maturity, dates, layers.write_down)
            low, high = (
                strikes.searchsorted(layers.attachments[chosen]),
                strikes.searchsorted(layers.detachments[chosen]),
            )
            rows, widths = np.minimum(np.arange(times.size), dates.size - 1), layers.widths[chosen]
            loss[:, chosen] = ((bases.loss[:, high] - bases.loss[:, low]) / widths)[rows]
            write_down[:, chosen] = ((bases.write_down[:, high] - bases.write_down[:, low]) / widths)[rows]
            bound[chosen] = (bases.bound[high] + bases.bound[low]) / widths
            notices += skew.notices(strikes, maturity, dates, layers.write_down)
        method = self.engine.method
        return ExpectedLosses(
            loss, write_down, bound, Numerics(method.name, method.approximate, notices=tuple(notices))
        )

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
