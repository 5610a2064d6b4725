"""Tranches in a book, spot and forward, and those with a loss trigger."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from typing import Self, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.book.ledger import Effects, effects_of
from pricing.book.portfolio import GapRisk, OnePoolBatch, PortfolioPrice, PortfolioTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Batch, Position
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError
from pricing.interfaces.losses import Slopes
from pricing.interfaces.model import LossModel, unsupported
from pricing.lazy import cached_property
from pricing.market.basket_pool import BasketPool
from pricing.market.market import Market
from pricing.models.marked_recovery import MarkedRecovery, mark_recovery, require_markable
from pricing.pool import Pool
from pricing.pricers.tranche import TranchePrices, price_tranches
from pricing.pricers.trigger import TriggeredPrices, price_triggered_tranches
from pricing.products.contracts import THINNEST, LossTrigger, Tranche, TriggeredTranche
from pricing.products.schedule import Schedule
from pricing.risk.adjoint import tranche_mapping_jumps, tranche_slopes


@dataclass(frozen=True)
class TrancheTrade(PortfolioTrade):
    """Strikes are fractions of the basket's original notional, and `notional` is the tranche's own."""

    attachment: float
    detachment: float
    _: KW_ONLY
    start: date | str | None = None  # of a forward
    reset_losses: bool = False  # for a forward: only losses after its start count
    recovery: float | None = None  # marked for this tranche alone, with expected losses kept
    trigger: LossTrigger | None = None

    when_spent = "wiped_out"

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        found = cast(PoolModel, pool_model)
        schedule = self.schedule(market, found.pool, self.start)
        if self.reset_losses:
            found.model.as_paths()
        if self.recovery is not None:
            require_markable(found.model)
            mark_recovery(found.pool.pool, self.recovery, np.array([schedule.maturity]))
        if self.trigger is not None:
            if self.recovery is not None:
                raise unsupported("A marked `recovery` has no paths on which to unwind; remove either", "trigger")
            found.model.as_states()
            self.triggered(schedule)
        self.on(schedule)
        return Position(self, schedule, found)

    @property
    def forward_start(self) -> date | str | None:
        return self.start

    def with_start(self, start: date | None) -> Self:
        return replace(self, start=start, reset_losses=self.reset_losses and start is not None)

    def as_traded(self, market: Market, day: date) -> Self:
        """A resetting forward's strikes rise by what its basket has lost between the trade date and its start."""
        trade = super().as_traded(market, day)
        if not (self.reset_losses and isinstance(trade.start, date)) or trade.ending(market.valuation_date):
            return trade
        lost = self._pool_loss(market, trade.start) - self._pool_loss(market, day)
        low, high = min(self.attachment + lost, 1.0 - 2 * THINNEST), min(self.detachment + lost, 1.0)
        notional = self.notional * (high - low) / (self.detachment - self.attachment)
        return replace(trade, attachment=low, detachment=high, notional=notional) if lost > 0 else trade

    def _pool_loss(self, market: Market, day: date) -> float:
        gone = market.members(self.basket).defaults(market.credits)
        return sum(each.loss for each in gone if each.default.date <= day)

    def on(self, schedule: Schedule) -> Tranche:
        return Tranche(self.attachment, self.detachment, schedule, self.reset_losses)

    def triggered(self, schedule: Schedule) -> TriggeredTranche:
        return TriggeredTranche(self.on(schedule), self.coupon_bp / 1e4, cast(LossTrigger, self.trigger))

    @property
    def batch_key(self) -> Hashable:
        """A reset or a trigger needs paths, and a marked recovery another pool; none should change the rest."""
        return TrancheTrade, self.conventions.write_down, self.reset_losses, self.recovery, self.trigger is None

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return (_TrancheBatch if self.trigger is None else _TriggeredBatch)(market, positions)


class _TrancheBatch(OnePoolBatch):
    @cached_property
    def trades(self) -> list[TrancheTrade]:
        return [cast(TrancheTrade, position.trade) for position in self.positions]

    @cached_property
    def tranches(self) -> list[Tranche]:
        return [trade.on(schedule) for trade, schedule in zip(self.trades, self.schedules, strict=True)]

    def _own_model(self, model: LossModel) -> LossModel:
        mark = self.trades[0].recovery
        return model if mark is None else MarkedRecovery(model, mark)

    def _price(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, live: IntArray, schedules: Sequence[Schedule]
    ) -> TranchePrices:
        tranches = [self.trades[at].on(schedule) for at, schedule in zip(live.tolist(), schedules, strict=True)]
        return price_tranches(model, pool, discount, tranches)

    def _slopes(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, shifts: Sequence[SurvivalCurves]
    ) -> Slopes:
        return tranche_slopes(model, pool, discount, self.tranches, self.coupons, shifts)

    def _mapping_jumps(self, model: LossModel, market: Market, pool: BasketPool) -> FloatArray:
        return tranche_mapping_jumps(model, market, pool, self.tranches, self.coupons)

    def _effects(self, market: Market) -> Effects:
        found = self._defaulted(market)
        if not (gone := found.defaults):
            return effects_of(gone, *np.empty((2, self.sizes.size, 0)))
        low, high = np.array([(each.attachment, each.detachment) for each in self.trades]).T[:, :, None]
        lost = np.cumsum([0.0, *(each.loss for each in gone)])
        top = 1.0 - self.trades[0].conventions.write_down * np.cumsum(
            [0.0, *(each.share * each.default.recovery for each in gone)]
        )
        left = (np.clip(top, low, high) - np.clip(lost, low, high)).clip(0.0)
        left[:, -1] *= bool(found.pool.names)  # the last default ends every tranche
        return effects_of(gone, np.diff(np.clip(lost, low, high)) / (high - low), -np.diff(left) / (high - low))


class _TriggeredBatch(_TrancheBatch):
    def _price(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, live: IntArray, schedules: Sequence[Schedule]
    ) -> TriggeredPrices:
        contracts = [self.trades[at].triggered(each) for at, each in zip(live.tolist(), schedules, strict=True)]
        return price_triggered_tranches(model, pool, discount, contracts)

    def _slopes(
        self, model: LossModel, pool: Pool, discount: DiscountCurve, shifts: Sequence[SurvivalCurves]
    ) -> Slopes:
        raise NoAdjointError("a trigger's gap depends on the path of the losses")

    def _effects(self, market: Market) -> Effects:
        """The seller pays no loss beyond the collateral."""
        found, most = super()._effects(market), [[cast(LossTrigger, each.trigger).collateral] for each in self.trades]
        return found._replace(losses=np.diff(np.minimum(found.losses.cumsum(axis=1), most), prepend=0.0))

    def prices(self) -> list[PortfolioPrice]:
        found = cast(TriggeredPrices, self.legs)
        gaps = np.vstack([found.gaps, found.gap_errors, -self.sizes * found.outstanding * found.gaps[0]]) + 0.0
        return [
            price._replace(
                par_spread_bp=optional(1e4 * float(found.par_spreads[at])),
                par_spread_error_bp=optional(1e4 * float(found.par_spread_errors[at])),
                gap_risk=GapRisk(*gaps[:, at].tolist()),
            )
            for at, price in enumerate(super().prices())
        ]
