"""Options on tranches in a book, under any model with an observable state."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.index import basket_depends_on
from pricing.book.options import OptionBatch, OptionTrade
from pricing.book.portfolio import unit_values
from pricing.book.state import PoolModel, State
from pricing.book.trade import Batch, Position
from pricing.dates.day_count import date_after
from pricing.interfaces.losses import Numerics
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.legs.restrike import restrike
from pricing.market.basket_pool import BasketPool
from pricing.market.data import EVERY_CREDIT, Basket
from pricing.market.market import Market
from pricing.pricers.option import price_options
from pricing.pricers.tranche import price_tranches
from pricing.products.contracts import Option, Tranche
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule, schedule_later


@dataclass(frozen=True, kw_only=True)
class TrancheOptionTrade(OptionTrade):
    """The right to enter a forward tranche at its start; with no strikes, a forward on the whole basket."""

    strike_bp: float  # the running premium
    strike_upfront: float = 0.0  # of the notional outstanding at expiry
    attachment: float | None = None
    detachment: float | None = None
    front_end_protection: bool = False
    reset_losses: bool = False
    basket: Basket = EVERY_CREDIT
    model: str = "default"  # its name among the book's models
    conventions: Conventions = MARKET

    marking = ("model",)
    when_spent = "wiped_out"

    @property
    def modelled_on(self) -> tuple[Basket, str]:
        return self.basket, self.model

    @property
    def underlying_conventions(self) -> Conventions:
        return self.conventions

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        dates = market.seen_by(self.currency, self.basket.index).dates
        return self._position(dates.forward_schedule(self.expiry, self.maturity, self.conventions), pool_model)

    def carried(self, market: Market, pool_model: PoolModel | None) -> Position:
        if self.expiry != market.valuation_date:
            return self.strike(market, pool_model)
        dates = market.seen_by(self.currency, self.basket.index).dates
        return self._position(dates.started_schedule(self.maturity, self.conventions, dates.valuation_date), pool_model)

    def on(self, schedule: Schedule, past_loss: float = 0.0) -> Option:
        if self.attachment is None or self.detachment is None:
            forward = Tranche.whole_pool(schedule, self.reset_losses)
        else:
            forward = Tranche(self.attachment, self.detachment, schedule, self.reset_losses)
        strikes = self.strike_bp / 1e4, self.strike_upfront
        return Option(forward, self.type == "payer", *strikes, self.front_end_protection, past_loss)

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _TrancheOptionBatch(market, positions)

    def _position(self, schedule: Schedule, pool_model: PoolModel | None) -> Position:
        found = cast(PoolModel, pool_model)
        found.model.as_states()
        found.pool.require(schedule.maturity)
        self.on(schedule)
        return Position(self, schedule, found)


class TrancheOptionPrice(NamedTuple):
    """In money, seen from the trade's side."""

    pv: float
    error_estimate: float  # one standard error if simulated, otherwise a bound


class _TrancheOptionBatch(OptionBatch):
    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        super().__init__(market, positions)
        self.trades = [cast(TrancheOptionTrade, position.trade) for position in positions]
        self.pool_model = cast(PoolModel, positions[0].pool_model)

    @cached_property
    def expiries(self) -> list[date]:
        return [date_after(self.market.valuation_date, schedule.start) for schedule in self.schedules]

    @cached_property
    def _priced_today(self) -> tuple[FloatArray, Numerics]:
        return self._priced(State(self.market, self.market), self.pool_model.model, np.arange(self.sizes.size))

    @property
    def _today(self) -> FloatArray:
        return self._priced_today[0]

    @property
    def today(self) -> FloatArray:
        return np.asarray(self.sizes * self._today[0])

    @property
    def errors(self) -> FloatArray:
        return np.asarray(np.abs(self.sizes) * self._today[1])

    @property
    def outstanding(self) -> FloatArray:
        return np.asarray(self._today[2])

    @property
    def numerics(self) -> Numerics:
        return self._priced_today[1]

    def prices(self) -> list[TrancheOptionPrice]:
        return list(map(TrancheOptionPrice, self.today.tolist(), self.errors.tolist()))

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return basket_depends_on(self.market, self.pool_model.basket)

    @property
    def has_index_quotes(self) -> bool:
        return self.pool_model.pool.is_adjusted

    def _unit_values(self, state: State, model: LossModel | None, chosen: IntArray) -> FloatArray:
        return np.asarray(self._priced(state, cast(LossModel, model), chosen)[0][0])

    def _priced(self, state: State, model: LossModel, chosen: IntArray) -> tuple[FloatArray, Numerics]:
        """(3, chosen), per unit of original notional: the value, its error, and the notional outstanding."""
        numerics = model.as_states().path_numerics
        market, found, running = self.seen(state.market), np.zeros((3, chosen.size)), {}
        schedules = [self._schedule(market, at, state.days) for at in chosen.tolist()]
        pool = market.pool(self.pool_model.basket, max(each.maturity for each in schedules), needs=model.needs)
        for column, (at, schedule) in enumerate(zip(chosen.tolist(), schedules, strict=True)):
            option = self.trades[at].on(schedule)
            found[2, column] = left = restrike(pool.pool, [option.forward]).outstanding[0]
            owed = self._lost_since(pool, option.forward, self.trades[at]) * option.front_end_protection
            if left and schedule.start:
                running[column] = self.trades[at].on(schedule, owed / left)
                continue
            legs, discount = price_tranches(model, pool.pool, market.discount, [option.forward]), market.discount
            value = unit_values(legs, [option.forward.schedule], np.array([option.coupon]))[0] - left * option.upfront
            value += owed * discount.discount(schedule.start)
            found[:2, column] = (
                max(value if option.payer else -value, 0.0),
                left * legs.legs.errors.of(1.0, option.coupon)[0],
            )
        if running:
            prices = price_options(model, pool.pool, market.discount, list(running.values()))
            found[:2, list(running)] = prices.outstanding * np.array([prices.value, prices.error])
            numerics = prices.numerics
        return found, numerics

    def _schedule(self, market: Market, at: int, days: int) -> Schedule:
        schedule = self.schedules[at]
        if not days:
            return schedule
        return schedule_later(schedule, self.market.valuation_date, days, market.dates.calendar) or schedule

    def _lost_since(self, pool: BasketPool, tranche: Tranche, trade: TrancheOptionTrade) -> float:
        """Of the tranche's original notional, since the trade date."""
        before = self._before_trade(trade.basket, trade.trade_date)
        losses = sum(each.loss for each in pool.defaults if each.name in before), pool.pool.realised_loss
        then, now = np.clip(losses, tranche.attachment, tranche.detachment).tolist()
        return float(now - then) / (tranche.detachment - tranche.attachment)
