"""Nth-to-default swaps in a book."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from pricing.arrays import IntArray
from pricing.book.ledger import Effects, effects_of
from pricing.book.portfolio import OnePoolBatch, PortfolioTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Batch, Position
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import Notice, PricingError, listed
from pricing.interfaces.losses import Slopes
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.market import Market
from pricing.pool import Pool
from pricing.pricers.nth_to_default import price_nth_to_default, require_single_defaults
from pricing.pricers.tranche import TranchePrices
from pricing.products.contracts import NthToDefault
from pricing.products.schedule import Schedule
from pricing.risk.adjoint import nth_to_default_slopes


@dataclass(frozen=True)
class NthToDefaultTrade(PortfolioTrade):
    """It pays the loss on one default of its basket, at that name's recovery."""

    rank: int  # counts every default of the basket, past ones too

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        found = cast(PoolModel, pool_model)
        pool = found.pool.pool
        require_single_defaults(found.model)
        if not 1 <= self.rank <= (names := len(pool.names) + len(pool.defaulted_names)):
            raise PricingError("bad_rank", f"rank {self.rank} is beyond the basket; use 1 to {names}", "rank")
        message = "An nth-to-default pays on its own notional, so the basket's unequal notionals play no part."
        notices = [Notice("notionals_not_used", message)] if pool.names and np.ptp(pool.weights) > 1e-12 else []
        if split := _split_names(market, found):
            message = f"An nth-to-default counts each successor of {listed(split)} as one name, on its whole notional."
            remedy = "If the confirmation divides the trade, book one for each successor."
            notices.append(Notice("successors_counted_whole", f"{message} {remedy}"))
        return Position(self, self.schedule(market, found.pool), found, tuple(notices))

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _NthToDefaultBatch(market, positions)


def _split_names(market: Market, pool_model: PoolModel) -> list[str]:
    """Those of its basket that have passed to several successors."""
    pool, own = pool_model.pool.pool, {each.name for each in pool_model.basket.constituents or ()}
    held = {*pool.names, *pool.defaulted_names}
    return [
        credit.name
        for credit in market.credits.listed
        if credit.succession
        and (credit.name in own or not own)
        and len(held.intersection(credit.succession.successors)) > 1
    ]


class _NthToDefaultBatch(OnePoolBatch):
    @cached_property
    def ranks(self) -> IntArray:
        return np.array([cast(NthToDefaultTrade, position.trade).rank for position in self.positions])

    def _price(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, live: IntArray, schedules: Sequence[Schedule]
    ) -> TranchePrices:
        return price_nth_to_default(
            model, pool, discount, list(map(NthToDefault, self.ranks[live].tolist(), schedules))
        )

    def _slopes(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, shifts: Sequence[SurvivalCurves]
    ) -> Slopes:
        contracts = list(map(NthToDefault, self.ranks.tolist(), self.schedules))
        return nth_to_default_slopes(model, pool, discount, contracts, self.coupons, shifts)

    def _effects(self, market: Market) -> Effects:
        """Of names that default on one day, each is as likely to be the nth."""
        gone = self._defaulted(market).defaults
        days = np.array([each.default.date.toordinal() for each in gone], np.int64)
        ties = np.append(days, 0)[np.minimum(self.ranks - 1, days.size), None] == days
        ends = ties / np.maximum(ties.sum(axis=1, keepdims=True), 1)
        return effects_of(gone, ends * [1.0 - each.default.recovery for each in gone], ends)
