"""Each CDS and index quote of a market, priced again on the curves that it built."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.data import BASIS_POINT, Basket, CdsQuote, QuoteUnit
from pricing.market.market import Market
from pricing.products.cds import CdsLegs, Contracts, pack_contracts, paired_legs
from pricing.products.index import index_legs

_Status = Literal["fitted", "dropped", "unfittable", "unused"]


class RepricedQuote(NamedTuple):
    tenor: str | None
    maturity: date
    kind: QuoteUnit
    quoted: float
    repriced: float | None  # None beyond the usable curve, or if the curve gives no value of this kind
    miss: float | None
    status: _Status


def reprice_credits(market: Market, places: IntArray) -> list[list[RepricedQuote]]:
    """For each of the credits at `places`, by rising maturity."""
    credits, table = market.credits, market.credits.table
    quotes = table.quotes.take(places)
    contracts, owners = pack_contracts(quotes.schedules, market.discounts), places[quotes.owners]
    legs = paired_legs(contracts, quotes.contracts, credits.curves, credits.recoveries, owners)
    values = _values(quotes, contracts, legs, quotes.converting(credits.recoveries[places]))
    repriced = []
    for first_row, place in zip(quotes.offsets.tolist(), places.tolist(), strict=False):
        rows, horizon = slice(table.quotes.offsets[place], table.quotes.offsets[place + 1]), credits.horizons[place]
        failure: _Status = "dropped" if horizon == np.inf else "unfittable"
        statuses: list[_Status] = [
            "fitted" if each == QuoteStatus.FITTED else failure for each in credits.statuses[rows]
        ]
        given = [credits.listed[place].quotes[position] for position in table.positions[rows]]
        repriced.append(_repriced(quotes, first_row, values, given, statuses, horizon))
    return repriced


def reprice_index(market: Market, name: str) -> list[RepricedQuote]:
    """On its adjusted names, by rising maturity."""
    index = market.index(name)
    quotes, contracts = index.table.quotes, pack_contracts(index.table.quotes.schedules, market.discounts)
    legs = index_legs(contracts, quotes.contracts, market.pool(Basket(index=name), -np.inf, unnamed=True).pool)
    values = _values(quotes, contracts, legs, np.full(quotes.coupons.size, index.index.recovery))
    given = [index.index.quotes[position] for position in index.table.positions]
    statuses: list[_Status] = ["fitted"] * len(given)
    if index.unfitted:
        statuses[index.adjustment.times.size] = "unfittable"
    return _repriced(quotes, 0, values, given, statuses, index.horizon)


def _values(quotes: CdsQuotes, contracts: Contracts, legs: CdsLegs, recoveries: FloatArray) -> dict[str, FloatArray]:
    """Each contract's value, as each kind of quote."""
    upfronts = legs.upfront(quotes.coupons)
    quoted = quoted_spreads_from_upfronts(contracts, quotes.contracts, quotes.coupons, upfronts, recoveries)
    return {
        "par_spread_bp": legs.par_spread() / BASIS_POINT,
        "quoted_spread_bp": quoted / BASIS_POINT,
        "upfront": upfronts,
        "price": 100 * (1 - upfronts),
    }


def _repriced(
    quotes: CdsQuotes,
    first_row: int,
    values: dict[str, FloatArray],
    given: Sequence[CdsQuote],
    statuses: Sequence[_Status],
    horizon: float,
) -> list[RepricedQuote]:
    rows = []
    for row, (quote, status) in enumerate(zip(given, statuses, strict=True), start=first_row):
        schedule, unit = quotes.schedules[quotes.contracts[row]], quote.unit
        usable, quoted = schedule.maturity <= horizon, getattr(quote, unit)
        value = optional(values[unit][row]) if usable else None
        tenor, miss = quote.term if isinstance(quote.term, str) else None, None if value is None else value - quoted
        shown: _Status = status if usable or status != "fitted" else "unused"
        rows.append(RepricedQuote(tenor, schedule.maturity_date, unit, quoted, value, miss, shown))
    return rows
