"""The index as a hedge: which contract it is, and which move of the market it answers."""

from collections.abc import Sequence

import numpy as np

from app.models.registry import Modelled
from app.resolve.deal import Deal
from app.risk.answers import figure, hedges
from app.risk.book import Book
from app.risk.differences import differences, market_bumps
from app.risk.markets import fitted_quotes
from app.risk.positions import IndexPositions, PortfolioPositions, TranchePositions
from pricing.arrays import FloatArray
from pricing.legs.restrike import restrike
from pricing.market.spread_curves import BASIS_POINT
from pricing.products.cds import pack_contracts
from pricing.products.index import index_legs
from pricing.products.schedule import Schedule
from schemas.cds import CdsContract
from schemas.scenarios import Skew


def hedged_book(
    modelled: Modelled, positions: PortfolioPositions, coupon_bp: float | None = None, skew: Skew = "remapped"
) -> Book:
    """The trades and then, unless ratings set the prices, a unit of protection on the whole basket for each."""
    deal, contracts = modelled.deal, []
    for trade in () if deal.by_rating else positions.trades:
        schedule = deal.schedule(trade.maturity)
        coupon = _quoted_coupon_bp(deal, schedule, trade.coupon_bp) if coupon_bp is None else coupon_bp
        contracts.append(
            (CdsContract.model_construct(name="basket", maturity=trade.maturity, coupon_bp=coupon), schedule)
        )
    index = IndexPositions(contracts)
    index.baskets = {"basket": deal.basket}
    return Book(deal.context, deal.market, [positions, index], modelled, skew)


def index_move(deal: Deal) -> str:
    """Its key among `market_bumps`: without index quotes, the names' spreads move in parallel."""
    return "index" if deal.resolved.index and deal.resolved.index.adjustment.times.size else "spreads"


def index_deltas(
    deal: Deal, sizes: FloatArray, outstanding: Sequence[float], risks: FloatArray, index_risks: FloatArray
) -> list[float | None]:
    """From the trades' and their unit indices' changes in money."""
    notionals = (-hedges(risks, index_risks) * deal.pool.factor / sizes).tolist()
    return [figure(each / left) if left else None for each, left in zip(notionals, outstanding, strict=True)]


def tranche_index_deltas(modelled: Modelled, positions: TranchePositions) -> list[float | None]:
    """These alone, for three pricings."""
    deal, count = modelled.deal, len(positions)
    if deal.by_rating or not count:
        return [None] * count
    book, key = hedged_book(modelled, positions), index_move(deal)
    today = book.values(book.today)[0]
    bump = market_bumps(book, noisy=any(numerics.paths for numerics in positions.numerics))[key]
    risks = differences(book, today, {key: bump})[key].first
    outstanding = restrike(deal.pool, positions.tranches).outstanding.tolist()
    return index_deltas(deal, positions.sizes, outstanding, risks[:count], risks[count:])


def _quoted_coupon_bp(deal: Deal, schedule: Schedule, otherwise: float) -> float:
    if not (index := deal.resolved.index) or not (quotes := fitted_quotes(index)):
        return otherwise
    coupon = quotes[int(np.abs(index.adjustment.times - schedule.maturity).argmin())].coupon_bp
    if coupon is None:
        legs = index_legs(pack_contracts([schedule], deal.market.discount), np.zeros(1, np.int64), deal.pool)
        coupon = float(np.nan_to_num(legs.par_spread()[0])) / BASIS_POINT
    return coupon
