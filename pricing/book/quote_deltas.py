"""A calibrated model's index deltas, beside those that came with its quotes."""

from collections.abc import Sequence

from pricing.book.risk import index_deltas
from pricing.book.tranche import TrancheTrade
from pricing.book.valuation import Book
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import QuoteFit
from pricing.interfaces.model import LossModel
from pricing.market.data import Basket


def with_deltas(fits: Sequence[QuoteFit], index: QuotedIndex, model: LossModel | None) -> list[QuoteFit]:
    """For the index's tranches, if any has a `delta`: each at its quoted coupon or spread, at its reference level."""
    given = [index.index.tranche_quotes[position] for position in index.positions]
    if all(quote.delta is None for quote in given):
        return list(fits)
    basket, coupons = Basket(index=index.name), (1e4 * index.quotes.terms()[0]).tolist()
    trades = [
        TrancheTrade(
            at.attachment,
            at.detachment,
            basket=basket,
            maturity=at.maturity,
            coupon_bp=coupon,
            conventions=index.conventions,
        )
        for at, coupon in zip(given, coupons, strict=True)
    ]
    deltas = index_deltas(Book(trades, {"default": model}).value(index.market)) if model else [None] * len(trades)
    by_terms: dict[tuple[object, ...], tuple[float | None, float | None]] = {
        (index.name, tranche.schedule.maturity_date, quote.attachment, quote.detachment): (quote.delta, delta)
        for tranche, quote, delta in zip(index.quotes.tranches, given, deltas, strict=True)
    }
    pairs = (by_terms.get((fit.name, fit.maturity, fit.attachment, fit.detachment)) for fit in fits)
    return [
        fit._replace(market_delta=pair[0], model_delta=pair[1]) if pair else fit
        for fit, pair in zip(fits, pairs, strict=True)
    ]
