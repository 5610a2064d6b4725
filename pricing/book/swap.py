"""What the products that swap protection for a running coupon share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.ledger import Effects, Ledger
from pricing.book.state import PoolModel, State
from pricing.book.trade import Batch, HedgeTerms, Position, Status, Trade
from pricing.dates.day_count import date_after, years_until
from pricing.dates.tenor import Tenor
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.dates import MarketDates
from pricing.market.market import Market
from pricing.products.conventions import MARKET, Conventions
from pricing.products.schedule import Schedule, schedule_later


@dataclass(frozen=True, kw_only=True)
class SwapTrade(Trade):
    """Protection against a running coupon."""

    maturity: date | str  # a tenor follows the CDS roll under standard dates
    coupon_bp: float = 0.0
    conventions: Conventions = MARKET

    def hedge_terms(self, schedule: Schedule) -> HedgeTerms:
        return HedgeTerms(self.maturity, self.conventions, self.coupon_bp)

    @property
    def forward_start(self) -> date | str | None:
        return None

    def with_start(self, start: date | None) -> Self:
        return self

    def schedule_on(self, dates: MarketDates) -> Schedule:
        """Whether or not a forward has started."""
        if isinstance(start := self.forward_start, date) and start <= dates.valuation_date:
            return dates.started_schedule(self.maturity, self.conventions, start)
        return dates.schedule(self.maturity, self.conventions, start)

    def as_traded(self, market: Market, day: date) -> Self:
        trade = self
        if isinstance(self.maturity, str):
            maturity = self.dates_on(market, day).schedule(self.maturity, self.conventions).maturity_date
            trade = replace(trade, maturity=maturity)
        start = self.forward_start
        return trade.with_start(day_after(day, start, self.conventions)) if isinstance(start, str) else trade

    def ending(self, today: date) -> Status | None:
        return "matured" if isinstance(self.maturity, date) and self.maturity <= today else None

    def carried(self, market: Market, pool_model: PoolModel | None) -> Position:
        if not (isinstance(start := self.forward_start, date) and start <= market.valuation_date):
            return self.strike(market, pool_model)
        position = self.with_start(None).strike(market, pool_model)
        return position._replace(schedule=self.schedule_on(market.seen_by(position.schedule.currency).dates))


def day_after(day: date, term: date | str, conventions: Conventions) -> date:
    """A start or an expiry. A tenor counts by the calendar under standard dates, or else at its nominal length."""
    if isinstance(term, str) and conventions.payment_times == "standard":
        return Tenor.parse(term).after(day)
    return date_after(day, years_until(day, term))


class SwapBatch(Batch):
    """Figures `per unit` are to the protection buyer, for an original notional of one."""

    def __init__(self, market: Market, positions: Sequence[Position]) -> None:
        super().__init__(market, positions)
        self.coupons = np.array([cast(SwapTrade, position.trade).coupon_bp for position in positions]) / 1e4

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.market.valuation_date, self.schedules, self.coupons, self._effects(self.market))

    @cached_property
    def unpaid(self) -> FloatArray:
        """The part of `today` that is losses awaiting their auctions."""
        ledger = self.ledger
        return np.asarray(self.sizes * ledger.unpaid(ledger.origin, ledger.known, self.market.discount) + 0.0)

    def settlements(self, state: State) -> FloatArray:
        """(2, positions), per unit: the value of the losses that await auctions, and the cash on the way."""
        market = self.seen(state.market)
        today, effects = market.valuation_date, self._effects(market)
        if not (state.days or effects.defaults):
            return np.zeros((2, len(self.positions)))
        return np.array([self.ledger.unpaid(today, effects, market.discount), self.ledger.cash(today, effects)])

    def cash(self, state: State, model: LossModel | None) -> FloatArray:
        return np.asarray(self.sizes * self.settlements(state)[1])

    def cash_since(self, day: date) -> FloatArray:
        dates, effects = self.market.dates.on(day), self.ledger.known
        schedules = [cast(SwapTrade, position.trade).schedule_on(dates) for position in self.positions]
        then = self.ledger._replace(origin=day, schedules=schedules, known=effects.until(day))
        return np.asarray(self.sizes * then.cash(self.market.valuation_date, effects))

    def values(self, state: State, model: LossModel | None) -> FloatArray:
        market, schedules = self.seen(state.market), list[Schedule | None](self.schedules)
        values = self.settlements(state)
        if state.days:
            schedules = self._aged(market)
        if live := [place for place, schedule in enumerate(schedules) if schedule]:
            values[0, live] += self._unit_values(market, model, np.array(live), [each for each in schedules if each])
        return np.asarray(self.sizes * values)

    @abstractmethod
    def _unit_values(
        self, market: Market, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        """Per unit, of the positions that have not matured, on what is left of their notionals and schedules."""

    @abstractmethod
    def _effects(self, market: Market) -> Effects:
        """Of the defaults in that market."""

    def _aged(self, market: Market) -> list[Schedule | None]:
        origin = self.market.valuation_date
        days, calendar = (market.valuation_date - origin).days, market.dates.calendar
        distinct = {id(schedule): schedule for schedule in self.schedules}  # hashing a schedule is slow
        later = {key: schedule_later(each, origin, days, calendar) for key, each in distinct.items()}
        return [later[id(each)] for each in self.schedules]
