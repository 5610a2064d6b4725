"""Credit indices in a book: one CDS on each surviving name, all at the same coupon."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.cds import CdsPrice, cds_prices, packed
from pricing.book.ledger import Effects, Ledger, effects_of
from pricing.book.state import PoolModel, State
from pricing.book.swap import SwapBatch, SwapTrade
from pricing.book.trade import Batch, NameSlopes, Position
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError, PricingError
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.data import Basket, Index
from pricing.market.market import Market
from pricing.market.par_spreads import EXACT_BUMP
from pricing.pool import Pool
from pricing.products.cds import CdsLegs, cds_legs
from pricing.products.index import index_legs
from pricing.products.schedule import Schedule, premium_until


@dataclass(frozen=True)
class IndexTrade(SwapTrade):
    """Protection on every surviving name of an index. `notional` is the original one."""

    index: str | Basket  # the name of one of the market's, or any basket

    @property
    def basket(self) -> Basket:
        return Basket(index=self.index) if isinstance(self.index, str) else self.index

    @property
    def on_basket(self) -> Basket:
        return self.basket

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        if isinstance(self.index, str):
            market.index(self.index, "index")
        schedule = market.seen_by(self.currency, self.basket.index).schedule(self.maturity, self.conventions)
        found = market.pool(self.basket, schedule.maturity, unnamed=True)
        if not (found.pool.names or any(each.default.is_pending(market.valuation_date) for each in found.defaults)):
            message = f"every name of {self.basket.index or 'the basket'} has defaulted"
            raise PricingError("defaulted_credit", message, "index")
        return Position(self, schedule, None, found.notices)

    @property
    def batch_key(self) -> Hashable:
        return self.basket, self.conventions

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _IndexBatch(market, positions, self.basket)


class IndexPrice(NamedTuple):
    """An index contract's price, beside what its names alone would make it."""

    adjusted: CdsPrice  # on the names' curves as adjusted to the index's quotes: the price
    intrinsic: CdsPrice | None  # on their own curves; None without names
    factor: float  # the fraction of the original notional outstanding

    @property
    def pv(self) -> float:
        return self.adjusted.pv

    @property
    def upfront(self) -> float:
        return self.adjusted.upfront

    @property
    def par_spread_bp(self) -> float | None:
        return self.adjusted.par_spread_bp

    @property
    def unpaid_loss(self) -> float:
        return self.adjusted.unpaid_loss

    @property
    def basis_upfront(self) -> float | None:
        return self.adjusted.upfront - self.intrinsic.upfront if self.intrinsic else None

    @property
    def basis_bp(self) -> float | None:
        """Of quoted spread."""
        adjusted, intrinsic = (
            self.adjusted.quoted_spread_bp,
            self.intrinsic.quoted_spread_bp if self.intrinsic else None,
        )
        return None if adjusted is None or intrinsic is None else adjusted - intrinsic


def basket_depends_on(market: Market, basket: Basket) -> tuple[IntArray, Sequence[str]]:
    return market.members(basket).places, [basket.index] if basket.index else []


class _IndexBatch(SwapBatch):
    def __init__(self, market: Market, positions: Sequence[Position], basket: Basket) -> None:
        super().__init__(market, positions)
        self.basket, self.pool = basket, market.pool(basket, unnamed=True).pool

    @cached_property
    def today(self) -> FloatArray:
        return np.asarray(self.values(State(self.market, self.market), None)[0])

    @cached_property
    def ledger(self) -> Ledger:
        ledger = Ledger(self.market.valuation_date, self.schedules, self.coupons, self._effects(self.market))
        return ledger._replace(outstanding=self.pool.factor) if self.market.members(self.basket).stand_in else ledger

    @property
    def outstanding(self) -> FloatArray:
        return np.full(self.sizes.size, self.pool.factor)

    def prices(self) -> list[IndexPrice]:
        market, index = self.market, self.basket.index
        recoveries = np.full(self.sizes.size, (market.index(index).index if index else Index("")).recovery)
        members = market.members(self.basket)
        adjusted, intrinsic = (
            cds_prices(self, _legs(pool, self.schedules, market.discount), recoveries, pool.factor, self.unpaid)
            for pool in (self.pool, members.pool(market.credits)[0])
        )
        return [
            IndexPrice(price, None if members.stand_in else own, self.pool.factor)
            for price, own in zip(adjusted, intrinsic, strict=True)
        ]

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return basket_depends_on(self.market, self.basket)

    @property
    def has_index_quotes(self) -> bool:
        return self.market.pool(self.basket, unnamed=True).is_adjusted

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """An index is a sum over its names, so all can be bumped at once."""
        market = self.seen(market)
        if market.members(self.basket).stand_in:
            raise NoAdjointError("the index has no names")
        found = market.pool(self.basket)
        pool, bumps = found.pool, np.full(found.places.size, EXACT_BUMP)
        sides = [pool.curves.plus(shift, side) for shift in found.own_shifts(shifts) for side in (bumps, -bumps)]
        slopes = []
        for schedule, coupon, size in zip(self.schedules, self.coupons.tolist(), self.sizes.tolist(), strict=True):
            today, *bumped = (
                cds_legs(schedule, market.discount, curves, pool.recoveries).value(coupon)
                for curves in (pool.curves, *sides)
            )
            sizes = size * pool.factor * pool.weights
            cs01 = sizes * np.subtract(bumped[0::2], bumped[1::2]) / (2.0 * EXACT_BUMP)
            settled = 1.0 - pool.recoveries - coupon * premium_until(schedule, 0.0)
            slopes.append(NameSlopes(found.places, cs01, sizes * (settled - today)))
        return slopes

    def _unit_values(
        self, market: Market, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        pool = market.pool(self.basket, max(schedule.maturity for schedule in schedules), unnamed=True).pool
        return pool.factor * _legs(pool, schedules, market.discount).value(self.coupons[live])

    def _effects(self, market: Market) -> Effects:
        gone = market.pool(self.basket, -np.inf, unnamed=True).defaults
        losses = [each.loss for each in gone]
        rows = np.ones((self.sizes.size, 1))
        return effects_of(gone, rows * losses, rows * [each.share for each in gone])


def _legs(pool: Pool, schedules: Sequence[Schedule], discount: DiscountCurve) -> CdsLegs:
    contracts, which = packed(schedules, discount)
    distinct = index_legs(contracts, np.arange(contracts.maturities.size), pool)
    return CdsLegs(*(column[which] for column in vars(distinct).values()))
