"""Indices and CDS as hedges: which contracts they are, and how much of each cancels a position's risk."""

from dataclasses import replace

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.group import Group
from pricing.book.index import IndexTrade
from pricing.book.trade import Position
from pricing.market.basket_pool import BasketPool
from pricing.market.data import BASIS_POINT, Basket
from pricing.market.market import Market
from pricing.products.cds import pack_contracts
from pricing.products.index import index_legs
from pricing.products.schedule import Schedule

_NO_RISK = 1e-14  # of a hedge's notional


def hedge_notional(risk: float | None, risk_of_hedge: float | None) -> float | None:
    """How much of the hedge to buy; None if either risk does not exist, or the hedge has none."""
    if risk is None or risk_of_hedge is None or abs(risk_of_hedge) <= _NO_RISK:
        return None
    return -risk / risk_of_hedge + 0.0


def index_hedges(group: Group, coupon_bp: float | None) -> list[Position]:
    """For each position of a group with a model of spreads: a unit of protection on its whole basket, from today.

    An index is hedged in its own currency, and any other basket in the position's.
    """
    if group.pool_model is None or group.pool_model.model.needs != "curve":
        return []
    hedges = []
    for position in group.positions:
        trade = position.trade.hedge_terms(position.schedule)
        index = group.pool_model.basket.index
        market = group.market.seen_by(None if index else position.schedule.currency, index)
        schedule = spot_schedule(market, position)
        if schedule.currency != market.dates.foreign:
            schedule = market.schedule(trade.maturity, trade.conventions)
        coupon = coupon_bp
        if coupon is None:
            coupon = hedge_coupon_bp(market, group.pool_model.pool, schedule, trade.coupon_bp)
        terms = IndexTrade(
            group.pool_model.basket, maturity=trade.maturity, coupon_bp=coupon, conventions=trade.conventions
        )
        hedges.append(Position(terms, schedule))
    return hedges


def market_index_hedge(market: Market, position: Position, name: str, coupon_bp: float | None) -> Position:
    """A unit of protection on one of the market's indices, in that index's currency, to the position's maturity."""
    market, terms = market.seen_by(None, name), position.trade.hedge_terms(position.schedule)
    schedule = market.schedule(position.schedule.maturity_date, terms.conventions)
    if coupon_bp is None:
        coupon_bp = hedge_coupon_bp(market, market.pool(Basket(index=name)), schedule, terms.coupon_bp)
    trade = IndexTrade(name, maturity=schedule.maturity_date, coupon_bp=coupon_bp, conventions=terms.conventions)
    return Position(trade, schedule)


def spot_schedule(market: Market, position: Position) -> Schedule:
    """Of the contracts that hedge it, which start today even if it is a forward."""
    trade = position.trade.hedge_terms(position.schedule)
    if not (
        position.schedule.start or (position.schedule.coupon_dates and trade.conventions.payment_times == "standard")
    ):
        return position.schedule
    basket = position.trade.on_basket
    return market.seen_by(position.schedule.currency, basket.index if basket else None).schedule(
        trade.maturity, trade.conventions
    )


def name_hedge_cs01(market: Market, schedule: Schedule, coupon_bp: float | None) -> FloatArray:
    """Of a unit of protection on each credit, bought in that credit's currency. The money is the schedule's."""
    codes = [credit.currency for credit in market.credits.listed]
    cs01 = np.empty(len(codes))
    for code in set(codes):
        own = replace(schedule, currency=market.home.in_currency(code).foreign)
        chosen = np.array([each == code for each in codes])
        cs01[chosen] = market.fx(code, schedule.currency) * market.par_spreads.hedge_cs01(own, coupon_bp)[chosen]
    return cs01


def index_delta(position: Position, outstanding: float, notional: float | None) -> float | None:
    """From the index `notional` that hedges it, in its money: its change in value over the index's, per unit left."""
    if notional is None or position.pool_model is None or not outstanding:
        return None
    return -notional * position.pool_model.pool.pool.factor / position.trade.size / outstanding + 0.0


def hedge_coupon_bp(market: Market, pool: BasketPool, schedule: Schedule, otherwise: float) -> float:
    """That of the index quote nearest in maturity, or the par spread if that quote has none."""
    if pool.index is None or not pool.is_adjusted:
        return otherwise
    nearest = int(np.abs(pool.index.adjustment.times - schedule.maturity).argmin())
    if (coupon := pool.index.fitted_quotes[nearest].coupon_bp) is not None:
        return coupon
    legs = index_legs(pack_contracts([schedule], market.discount), np.zeros(1, np.int64), pool.pool)
    return float(np.nan_to_num(legs.par_spread()[0])) / BASIS_POINT
