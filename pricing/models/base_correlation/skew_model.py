"""Pricing on a skew, after Lesniewski's "Base correlation". It gives expected losses only: there is no joint law."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import NoAdjointError, Notice
from pricing.interfaces.losses import ExpectedLosses, Layers, Numerics, Resolution, Slopes, finest
from pricing.interfaces.model import Diagnosis, LossModel, unsupported
from pricing.interfaces.recovery import Recovery
from pricing.market.basket_pool import BasketPool
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.models.base_correlation.adjoint import skew_slopes
from pricing.models.base_correlation.base_tranches import GaussianEngine, Observed
from pricing.models.base_correlation.mapping_jumps import Defaulters, mapped_point_jumps
from pricing.models.base_correlation.pool_skew import PoolSkew, by_maturity
from pricing.models.base_correlation.report import diagnose_skew
from pricing.pool import Pool
from pricing.products.contracts import Tranche


class SkewModel(LossModel):
    """A layer's loss is the difference of two base tranches', and is never floored."""

    engine: GaussianEngine

    @abstractmethod
    def on(self, pool: Pool) -> PoolSkew: ...

    @abstractmethod
    def _weighted(self, pool: Pool) -> list[tuple[float, PoolSkew]]:
        """The skews that it averages."""

    @abstractmethod
    def _with_engine(self, engine: GaussianEngine) -> Self: ...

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
        numerics = Numerics(
            method.name,
            method.approximate,
            notices=tuple(notices),
            resolution=finest(resolutions),
            tolerance=self.engine.accuracy.tolerance,
        )
        return ExpectedLosses(loss, write_down, bounds.max(axis=0), numerics, bounds_by_time=bounds, gone_bounds=bounds)

    def at_resolution(self, resolution: Resolution) -> Self:
        return self._with_engine(self.engine.at_resolution(resolution))

    def recovery_model(self) -> Recovery:
        return self.engine.recovery

    def diagnose(self, pool: Pool, discount: DiscountCurve, tranches: Sequence[Tranche]) -> Diagnosis:
        return diagnose_skew(self.on(pool), discount, tranches) if tranches else Diagnosis()

    def layer_slopes(
        self, pool: Pool, layers: Layers, times: FloatArray, shifts: FloatArray, weights: FloatArray
    ) -> Slopes:
        if self.is_mapped:
            raise NoAdjointError("its skew is mapped again after every move")
        return skew_slopes(self.on(pool), layers, times, shifts, weights)

    def mapping_jumps(
        self, market: Market, pool: BasketPool, layers: Layers, times: FloatArray, weights: FloatArray
    ) -> FloatArray:
        total, parts = np.zeros((len(layers), len(market.credits.listed))), self._weighted(pool.pool)
        if not self.is_mapped:
            return total
        names = [skew.mapping.name if skew.mapping else None for _, skew in parts]
        indices = [market.pool(Basket(index=name)).places if name else None for name in names]
        places = np.unique(np.concatenate([pool.places, *(each for each in indices if each is not None)]))
        defaulters = (Defaulters(_among(places, pool.places), _among(places, each)) for each in indices)
        with_names = [(weight, skew, own) for (weight, skew), own in zip(parts, defaulters, strict=True)]
        total[:, places] = mapped_point_jumps(self.on(pool.pool), with_names, layers, times, weights)
        return total


def _among(places: IntArray, members: IntArray | None) -> IntArray:
    """For each of the rising `places`, its position among the `members`, or -1."""
    found = np.full(places.size, -1)
    if members is not None:
        found[places.searchsorted(members)] = np.arange(members.size)
    return found
