"""An index's quotes as spreads to move, and the adjustment that meets them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.arrays import BoolArray, FloatArray
from pricing.errors import PricingError
from pricing.market.bootstrap.adjustment import fit_adjustment
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts, resolve_upfronts
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.market.indices import AdjustedIndex
from pricing.market.market import Market
from pricing.market.quote_table import QuoteTable
from pricing.products.cds import pack_contracts
from pricing.products.index import index_legs


class IndexSpreads(NamedTuple):
    quotes: CdsQuotes
    at_par: BoolArray  # the quote is a par spread; any other moves as its quoted spread
    levels: FloatArray


def index_spreads(market: Market, index: AdjustedIndex, *, from_quotes: bool) -> IndexSpreads:
    """As quoted, or as its names now give them."""
    pool, given = index.members.pool(market.credits)[0], index.fitted_quotes
    quotes, recoveries = index.table.quotes.keep(np.arange(len(given))), np.full(len(given), index.index.recovery)
    contracts = pack_contracts(quotes.schedules, market.discounts)
    if from_quotes:
        par_spreads, upfronts = quotes.coupons, resolve_upfronts(quotes, contracts, recoveries)
    else:
        legs = index_legs(contracts, quotes.contracts, replace(pool, curves=index.adjustment.apply(pool.curves)))
        par_spreads, upfronts = legs.par_spread(), legs.upfront(quotes.coupons)
    at_par = np.array([quote.par_spread_bp is not None for quote in given])
    converted = quoted_spreads_from_upfronts(contracts, quotes.contracts, quotes.coupons, upfronts, recoveries)
    return IndexSpreads(quotes, at_par, np.where(at_par, par_spreads, converted))


def adjusted_to(market: Market, index: AdjustedIndex, spreads: IndexSpreads) -> AdjustedIndex:
    quotes, at_par, levels = spreads
    coupons, quoted = np.where(at_par, levels, quotes.coupons), np.where(at_par, np.nan, levels)
    quotes = replace(quotes, coupons=coupons, upfronts=np.zeros(levels.size), quoted_spreads=quoted)
    pool = index.members.pool(market.credits)[0]
    adjustment, status = fit_adjustment(pool, quotes, index.index.recovery, market.discounts)
    if status != QuoteStatus.FITTED or not (levels >= 0).all():
        message = f"no multiple of its names' hazard rates fits the shifted spreads of {index.name}"
        raise PricingError("unfittable_quotes", f"{message}; use a smaller shift, or give a `floor_bp`")
    if index.members.stand_in:  # it is fitted to its table again whenever rates move
        index = replace(index, table=QuoteTable(quotes, index.table.positions[: levels.size]))
    return replace(index, adjustment=adjustment)
