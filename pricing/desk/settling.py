"""A swap that has ended, and may still be owed a loss: an auction is to come, or a recovery may be corrected."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.cds import CdsTrade
from pricing.book.state import PoolModel, State
from pricing.book.swap import SwapBatch, SwapTrade
from pricing.book.trade import Batch, NameSlopes, Position, Trade
from pricing.book.valuation import PoolModels
from pricing.curves.survival import SurvivalCurves
from pricing.dates.calendar import ONE_DAY
from pricing.dates.day_count import years_between
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.market import Market


def settling(trade: Trade, market: Market, pool_models: PoolModels, *, even_if_paid: bool = False) -> Position | None:
    """None if it has matured with nothing to come, unless it is wanted `even_if_paid`."""
    if not (isinstance(trade, SwapTrade) and isinstance(trade.maturity, date)):
        return None
    today, maturity = market.valuation_date, trade.maturity
    is_wanted = even_if_paid or maturity > today
    if not is_wanted and not any(each.date <= maturity for each in market.credits.pending(today)):
        return None
    try:
        dates = market.seen_by(trade.currency_on(market)).dates
        day = min(today, maturity - ONE_DAY)
        schedule = trade.schedule_on(dates.on(day))
        if maturity <= today:  # nothing accrues, and its bounds say which defaults it covered
            elapsed, none = years_between(day, today), (0.0,)
            bounds, began = (0.0, years_between(today, maturity)), schedule.began - elapsed
            schedule = replace(schedule, bounds=bounds, began=began, accruals=none, accrued=0.0, accrual_rate=0.0)
        inner = Position(trade, schedule, pool_models(market, trade) if trade.modelled_on else None)
        if isinstance(trade, CdsTrade) and trade.name not in market.credits.places:
            return None
        position = Position(_Settling(inner=inner), schedule)
        return position if is_wanted or position.trade.batch(market, [position]).today.any() else None
    except PricingError as error:
        if error.code == "unknown_name":  # the market has moved on without it
            return None
        raise


@dataclass(frozen=True, kw_only=True)
class _Settling(Trade):
    inner: Position

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        return Position(self, self.inner.schedule)

    @property
    def batch_key(self) -> Hashable:
        return self.inner.trade.batch_key, self.inner.pool_model

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _SettlingBatch(market, positions)


class _Unpaid(NamedTuple):
    unpaid_loss: float


class _SettlingBatch(Batch):
    @cached_property
    def swaps(self) -> SwapBatch:
        inner = [cast(_Settling, position.trade).inner for position in self.positions]
        return cast(SwapBatch, inner[0].trade.batch(self.market, inner))

    @property
    def today(self) -> FloatArray:
        return self.swaps.unpaid

    @property
    def outstanding(self) -> FloatArray:
        return np.zeros(self.sizes.size)

    def prices(self) -> list[_Unpaid]:
        return list(map(_Unpaid, self.today.tolist()))

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return self.swaps.depends_on()

    def values(self, state: State, model: LossModel | None) -> FloatArray:
        return np.asarray(self.swaps.sizes * self.swaps.settlements(state))

    def cash_since(self, day: date) -> FloatArray:
        return self.swaps.cash_since(day)

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        return [NameSlopes(np.empty(0, np.int64), np.empty((len(shifts), 0)), np.empty(0))] * self.sizes.size
