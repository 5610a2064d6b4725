"""A market's indices: their names, and the adjustment that makes their quotes reprice."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.market.credits import BuiltCredits, UnfittedQuote, unfittable
from app.market.members import Members
from app.market.quotes import QuoteTable, quote_term, read_quotes
from app.market.terms import MarketTerms
from pricing.arrays import IntArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.market.bootstrap.adjustment import HazardAdjustment, fit_adjustment
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.products.conventions import Conventions
from schemas.basket import Basket, Constituent
from schemas.indices import AdjustmentPoint, IndexAdjustment
from schemas.market import Index, Market

FindBasket = Callable[[str, str], Basket | None]  # a stored basket, from its id and the field to blame

_REASONS = {
    QuoteStatus.TOO_LOW: "it is so low that the names would need negative hazard rates",
    QuoteStatus.TOO_HIGH: "no multiple of the names' hazard rates reaches it",
}


@dataclass(frozen=True, eq=False)
class BuiltIndex:
    document: Index
    members: Members
    table: QuoteTable  # of one name
    adjustment: HazardAdjustment  # to its first quotes: as many as the names' curves allow, and as can be met
    unfitted: UnfittedQuote | None  # the quote that ended the adjustment, if one did

    @property
    def horizon(self) -> float:
        """Years to which the adjustment may be used."""
        fitted = self.adjustment.times
        return np.inf if fitted.size == self.table.positions.size else float(fitted.max(initial=-1.0))

    def require(self, credits: BuiltCredits, survivors: IntArray, horizon: float) -> None:
        """Fail unless the adjusted curves reach `horizon`. The names are needed to the end of its quoted period."""
        maturities = self.table.quotes.maturities
        credits.require(survivors, float(next(iter(maturities[maturities >= horizon]), horizon)))
        if self.unfitted is not None and horizon > self.horizon:
            raise unfittable([self.unfitted], "correct the index quote, or list the names as constituents")

    def report(self) -> IndexAdjustment | None:
        quotes = self.table.quotes
        points = [
            AdjustmentPoint(maturity=quotes.schedules[contract].maturity_date, hazard_multiplier=multiplier)
            for contract, multiplier in zip(quotes.contracts, self.adjustment.multipliers.tolist(), strict=False)
        ]
        return IndexAdjustment(index=self.document.name, points=points) if points else None


def build_indices(
    market: Market,
    credits: BuiltCredits,
    terms: MarketTerms,
    conventions: Conventions,
    discount: DiscountCurve,
    max_names: int,
    find_basket: FindBasket | None,
) -> dict[str, BuiltIndex]:
    all_quotes = read_quotes([index.quotes or () for index in market.indices], terms, conventions, "indices")
    built = {}
    for place, index in enumerate(market.indices):
        field = f"indices[{place}].basket"
        members = Members.find(credits, _constituents(market, index, field, find_basket), max_names, field)
        quotes = all_quotes.quotes.take(np.array([place]))
        positions = all_quotes.positions[all_quotes.quotes.owners == place]
        pool, survivors = members.pool(credits)
        if positions.size and not pool.names:
            message = f"every name of {index.name} has defaulted; remove its quotes"
            raise PricingError("defaulted_credit", message, f"indices[{place}].quotes")
        covered = int(np.sum(quotes.maturities <= credits.horizons[survivors].min(initial=np.inf)))
        adjustment, status = fit_adjustment(pool, _first(quotes, covered), index.recovery, discount)
        unfitted = None
        if status != QuoteStatus.FITTED:
            position = positions[adjustment.times.size]
            unfitted = UnfittedQuote(
                field=f"market.indices[{place}].quotes[{position}]",
                label=f"{index.name} {quote_term((index.quotes or [])[position])}",
                reason=_REASONS[status],
                needed_after=float(adjustment.times.max(initial=-1.0)),
            )
        built[index.name] = BuiltIndex(index, members, QuoteTable(quotes, positions), adjustment, unfitted)
    return built


def _constituents(market: Market, index: Index, field: str, find_basket: FindBasket | None) -> list[Constituent] | None:
    if index.basket is None:
        if len(market.indices) > 1:
            raise PricingError("basket_required", f"{index.name} needs a basket: the market has other indices", field)
        return None
    basket = index.basket if isinstance(index.basket, Basket) else find_basket and find_basket(index.basket, field)
    if not isinstance(basket, Basket) or basket.constituents is None:
        raise PricingError("invalid_basket", f"the basket of {index.name} must list its constituents", field)
    return basket.constituents


def _first(quotes: CdsQuotes, count: int) -> CdsQuotes:
    return replace(quotes, offsets=np.array([0, count])).take(np.array([0]))
