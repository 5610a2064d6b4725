"""The cash that a trade has had between its trade date and its first mark."""

from dataclasses import replace
from datetime import date

from pricing.book.options import OptionTrade
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.valuation import PoolModels
from pricing.desk.bookings import Holding, StruckBook
from pricing.desk.settling import settling
from pricing.errors import PricingError
from pricing.market.market import Market


def cash_since_trade(book: StruckBook, holding: Holding, pool_models: PoolModels, earlier: date) -> float | None:
    """In its own currency. None if it has ended, and the book's market cannot tell what it paid.

    An option that has expired since the `earlier` day was paid what its exercise is worth on that market.
    """
    day, market = holding.booking.trade_date, book.market
    if day is None or day >= market.valuation_date:
        return 0.0
    if holding.contract >= 0:
        position = book.valuation.positions[holding.contract]
    else:
        trade = replace(holding.booking.trade, notional=1.0, side="buy").as_traded(market, day)
        try:
            if isinstance(trade, OptionTrade):
                is_recent = isinstance(trade.expiry, date) and trade.expiry >= earlier
                return holding.size * _exercise(trade, market, pool_models) if is_recent else None
            if (ended := settling(trade, market, pool_models, even_if_paid=True)) is None:
                return None
        except PricingError:
            return None
        position = ended
    return float(holding.size * position.trade.batch(market, [position]).cash_since(day)[0])


def _exercise(trade: OptionTrade, market: Market, pool_models: PoolModels) -> float:
    trade = replace(trade, expiry=market.valuation_date)
    if isinstance(trade, SpreadOptionTrade):
        trade = replace(trade, volatility=0.0, premium=None)
    position = trade.carried(market, pool_models(market, trade) if trade.modelled_on else None)
    return float(position.trade.batch(market, [position]).today[0])
