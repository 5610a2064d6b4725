"""One index's skew, as it stands or mapped to another pool."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pricing.arrays import FloatArray
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Notice
from pricing.interfaces.model import LossModel
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.base_tranches import GaussianEngine
from pricing.models.base_correlation.invariants import MappingKind
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.mapping_slopes import mapped_point_slopes
from pricing.models.base_correlation.pool_skew import PoolSkew
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.base_correlation.skew_model import SkewModel
from pricing.models.copulas.structure import Sectors
from pricing.pool import Pool, per_pool


@dataclass(frozen=True, eq=False)
class BaseCorrelationModel(SkewModel):
    """Base correlation: a tranche is the difference of two equity tranches, each at its own Gaussian correlation."""

    skew: Skew
    engine: GaussianEngine = field(default_factory=GaussianEngine)
    mapping: SkewMapping | None = None
    parts = ("skew",)

    def mapped_from(
        self,
        market: Market,
        index: str | None = None,
        sectors: Sectors | None = None,
        kind: MappingKind = "expected_loss",
    ) -> Self:
        """For a bespoke: this skew, carried over from that index. See `SkewMapping`."""
        return replace(self, mapping=SkewMapping.of(market, index, sectors, kind, self.skew.conventions))

    def on(self, pool: Pool) -> PoolSkew:
        return self._on(pool)

    def _weighted(self, pool: Pool) -> list[tuple[float, PoolSkew]]:
        return [(1.0, self.on(pool))]

    def _with_engine(self, engine: GaussianEngine) -> Self:
        return replace(self, engine=engine)

    @per_pool
    def _on(self, pool: Pool) -> PoolSkew:
        return PoolSkew(self.skew, self.mapping, self.engine.on(pool))

    def check(self, pool: Pool) -> tuple[Notice, ...]:
        return (*super().check(pool), *(self.mapping.notices if self.mapping else ()))

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.mapping.name,) if self.mapping and self.mapping.name else ()

    def on_market(self, market: Market, pool: BasketPool) -> Self:
        mapping, dates = self.mapping, market.dates
        if mapping and mapping.name:
            mapping = SkewMapping.of(
                market, mapping.name, mapping.sectors, mapping.invariant.name, self.skew.conventions
            )
            dates = market.seen_by(None, mapping.name).dates
        return replace(self, skew=self.skew.on_date(dates), mapping=mapping)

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
