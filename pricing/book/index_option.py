"""Options on a credit index in a book, with front-end protection."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray
from pricing.book.group import places_by
from pricing.book.index import IndexTrade, basket_depends_on
from pricing.book.spread_option import SpreadOptionBatch, SpreadOptionPrice, SpreadOptionTrade
from pricing.book.state import PoolModel
from pricing.book.trade import Batch, NameSlopes, Position
from pricing.curves.survival import SurvivalCurves
from pricing.dates.day_count import years_between
from pricing.errors import NoAdjointError, Notice, PricingError
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.data import BASIS_POINT, Basket
from pricing.market.index_forward import IndexForward, quoted_coupon_bp
from pricing.market.market import Market
from pricing.market.par_spreads import EXACT_BUMP
from pricing.products.spread_option import MODELS, OptionModel, OptionRows, implied_volatility, spread_for

_STEP = 1e-6  # of a forward upfront or an annuity


@dataclass(frozen=True)
class IndexOptionTrade(SpreadOptionTrade):
    """On the market's index of that `name`. With no volatility or premium, it reads the index's surface."""

    @property
    def on_basket(self) -> Basket:
        return Basket(index=self.name)

    def underlying(self, notional: float = 1.0) -> IndexTrade:
        terms = {"maturity": self.maturity, "coupon_bp": self.coupon_bp, "currency": self.currency}
        return IndexTrade(self.name, notional=notional, **terms)  # type: ignore[arg-type]

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        index, market = market.index(self.name, "name"), market.seen_by(self.currency, self.name)
        trade = self._dated(market)
        schedule = market.schedule(trade.maturity)
        if trade.coupon_bp is None:
            trade = replace(trade, coupon_bp=quoted_coupon_bp(index, schedule.maturity_date))
        notices = market.pool(self.on_basket, schedule.maturity, unnamed=True).notices
        notices = tuple(notice for notice in notices if notice.code != "auction_pending") if notices else ()
        if (
            index.members.stand_in
            and index.index.factor != 1.0
            and (self.trade_date or date.max) < market.valuation_date
        ):
            message = f"{self.name} has no names, so its options take all its defaults as before their trade dates."
            notices += (Notice("defaults_not_dated", message),)
        position = Position(trade, schedule, None, notices)
        return position if trade.volatility is not None else IndexOptionBatch(market, [position]).with_volatility()

    @property
    def batch_key(self) -> Hashable:
        return IndexOptionTrade, self.name

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return IndexOptionBatch(market, positions)


class _Part(NamedTuple):
    """Options with one forward."""

    columns: list[int]  # among those chosen
    forward: IndexForward
    trades: list[SpreadOptionTrade]
    factors: FloatArray  # on their trade dates
    losses: FloatArray  # since then, as fractions of the original notional
    rows: OptionRows


class IndexOptionBatch(SpreadOptionBatch):
    @cached_property
    def basket(self) -> Basket:
        return Basket(index=self.trades[0].name)

    def with_volatility(self) -> Position:
        """Its one position, with the volatility of its premium or of the surface."""
        position, trade, (part,) = self.positions[0], self.trades[0], self._parts_today
        terms = float(part.factors[0]), float(part.losses[0])
        if trade.premium is not None:
            volatility = part.forward.implied(trade, trade.model, trade.premium, *terms)
            return position._replace(trade=replace(trade, volatility=volatility, premium=None))
        if (surface := self.market.surfaces.get(trade.name)) is None:
            message = f"give a `volatility` or a `premium`, or add `volatilities` to {trade.name} in the market"
            raise PricingError("volatility_required", message, "volatility")
        where = self.expiries[0], position.schedule.maturity_date, self.surface_strike(surface.by_price)
        volatility, notices = surface.volatility(*where), (*surface.notices, *surface.extrapolations(*where))
        if surface.model != trade.model:
            volatility = self._converted(part, surface.model, volatility)
        return position._replace(trade=replace(trade, volatility=volatility), notices=position.notices + notices)

    def surface_strike(self, by_price: bool) -> float:
        """Of its one position, as a price or in basis points. After a default it is the strike of the option traded
        today that would be exercised at the same spread."""
        trade, (part,) = self.trades[0], self._parts_today
        own, upfront = trade.strike_price if by_price else trade.strike_bp, float(part.rows.strikes[0])
        if own is not None and abs(part.factors[0] - part.forward.pool.factor) < 1e-12:
            return own
        if by_price:
            return 100.0 * (1.0 - upfront)
        spread = spread_for(part.forward.table, upfront)
        return (0.0 if upfront <= 0 else np.inf) if spread is None else spread / BASIS_POINT

    def _converted(self, part: _Part, model: OptionModel, volatility: float) -> float:
        """To its own model, at the same premium. Out of the money, that premium keeps its digits."""
        own = part.rows._replace(signs=np.where(part.rows.strikes >= part.rows.forwards, 1.0, -1.0))
        premium = own._replace(models=np.array([MODELS.index(model)])).priced(np.array([volatility]))[0, 0]
        try:
            return implied_volatility(lambda at: float(own.priced(np.array([at]))[0, 0]), premium) if premium else 0.0
        except PricingError:
            message = f"no {self.trades[0].model} volatility gives the surface's premium; use the model {model}"
            raise PricingError("premium_out_of_range", message) from None

    @property
    def outstanding(self) -> FloatArray:
        return np.full(self.sizes.size, self._parts_today[0].forward.pool.factor)

    def prices(self) -> list[SpreadOptionPrice]:
        details: list[Sequence[float | None]] = [()] * self.sizes.size
        for columns, forward, trades, factors, losses, _ in self._parts_today:
            upfronts, spread = forward.exercise_upfronts(trades), spread_for(forward.table, forward.upfront)
            values = forward.delivery.discount * (forward.pool.factor * forward.upfront + losses - factors * upfronts)
            own = np.array([values, upfronts, factors, losses / np.maximum(factors, 1e-300)]).T.tolist()
            for column, row in zip(columns, own, strict=True):
                details[column] = forward.upfront, forward.annuity, *row, spread and spread / BASIS_POINT
        return self._prices(details)

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return basket_depends_on(self.market, self.basket)

    @property
    def has_index_quotes(self) -> bool:
        return self.market.indices[self.trades[0].name].is_adjusted

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        """A name acts only through the forward upfront and annuity, which are sums over the names."""
        market = self.seen(market)
        if market.members(self.basket).stand_in:
            raise NoAdjointError("the index has no names")
        found, slopes = market.pool(self.basket), {}
        for part in self._parts(market, self._every):
            rows, volatilities = part.rows, self.volatilities[part.columns]
            by_term = [
                rows._replace(forwards=rows.forwards + up, annuities=rows.annuities + longer).priced(volatilities)[0]
                - rows._replace(forwards=rows.forwards - up, annuities=rows.annuities - longer).priced(volatilities)[0]
                for up, longer in _STEP * np.eye(2)
            ]
            by_name = np.array([_term_slopes(part.forward, shift) for shift in found.own_shifts(shifts)])
            cs01 = np.einsum("to,stn->osn", np.array(by_term) / (2.0 * _STEP), by_name)
            for row, at in enumerate(part.columns):
                jumps = _after_defaults(part, row, volatilities[row]) - self._today[0, at] if with_jumps else None
                size = self.sizes[at]
                slopes[at] = NameSlopes(found.places, size * cs01[row], None if jumps is None else size * jumps)
        return [slopes[at] for at in range(self.sizes.size)]

    def _priced(self, market: Market, chosen: IntArray, volatilities: FloatArray) -> FloatArray:
        found = np.empty((3, chosen.size))
        is_today = market is self.market and chosen.size == self.sizes.size
        for part in self._parts_today if is_today else self._parts(market, chosen):
            found[:, part.columns] = part.rows.priced(volatilities[part.columns])
        return found

    @cached_property
    def _parts_today(self) -> list[_Part]:
        return list(self._parts(self.market, self._every))

    def _parts(self, market: Market, chosen: IntArray) -> Iterator[_Part]:
        trades, today = [self.trades[at] for at in chosen.tolist()], market.valuation_date
        horizon = max(years_between(today, cast(date, trade.maturity)) for trade in trades)
        found, index = market.pool(self.basket, horizon, unnamed=True), market.indices[trades[0].name].index
        since = {}
        for day in {trade.trade_date for trade in trades}:
            before = self._before_trade(self.basket, day)
            later = [each for each in found.defaults if each.name not in before]
            since[day] = found.pool.factor + sum(each.share for each in later), sum(each.loss for each in later)
        for columns in places_by((trade.expiry, trade.maturity, trade.coupon_bp) for trade in trades):
            own, delivery = [trades[at] for at in columns], self._delivery(market, int(chosen[columns[0]]))
            forward = IndexForward.of(delivery, found.pool, BASIS_POINT * (own[0].coupon_bp or 0.0), index.recovery)
            factors, losses = np.array([since[trade.trade_date] for trade in own], np.float64).T
            rows = forward.rows(own, [trade.model for trade in own], factors, losses)
            yield _Part(columns, forward, own, factors, losses, rows)


def _term_slopes(forward: IndexForward, shift: SurvivalCurves) -> FloatArray:
    """(2, names): of the forward upfront, and of the annuity at exercise, along the shift of each name's curve."""
    pool, delivery, sides = forward.pool, forward.delivery, []
    for size in (EXACT_BUMP, -EXACT_BUMP):
        legs = delivery.legs(pool.curves.plus(shift, np.full(len(shift), size)), pool.recoveries)
        sides.append(np.array([delivery.forwards(legs, forward.coupon), legs.annuity / delivery.discount]))
    return np.asarray(pool.weights * (sides[0] - sides[1]) / (2.0 * EXACT_BUMP))


def _after_defaults(part: _Part, row: int, volatility: float) -> FloatArray:
    """One option's value once each name alone has defaulted."""
    forward, weights = part.forward, part.forward.pool.weights
    rows, left = part.rows.take(np.full(weights.size, row)), 1.0 - weights
    to_pay, share = rows.strikes - forward.pool.losses, np.where(left > 0, left, np.inf)
    after = rows._replace(
        forwards=(rows.forwards - weights * forward.delivery.forwards(forward.legs, forward.coupon)) / share,
        strikes=to_pay / share,
        annuities=(rows.annuities - weights * forward.legs.annuity / forward.delivery.discount) / share,
        scales=rows.scales * left,
        certain=(left <= 0) * rows.scales * np.maximum(-rows.signs * to_pay, 0.0),
    )
    return np.asarray(after.priced(np.full(weights.size, volatility))[0])
