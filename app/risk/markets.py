"""The part of a market that a book depends on, rebuilt with other dates, rates, quotes or defaults."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from app.market.built import BuiltMarket
from app.market.credits import BuiltCredits, build_credits
from app.market.discount import build_discount
from app.market.indices import BuiltIndex
from app.market.members import Members
from app.market.quotes import QuoteTable, read_quotes
from app.risk.spreads import MarketSpreads
from app.settings import Limits
from pricing.arrays import FloatArray, IntArray
from pricing.curves.discount import DiscountCurve
from pricing.errors import PricingError
from pricing.market.bootstrap.adjustment import HazardAdjustment
from schemas.market import Credit, CurvePoint, Default, FactorDiscount, Quote, ZeroRateDiscount


class Markets:
    """`base` has only the credits at `places` and the indices named, so that a shift costs no more than they do."""

    def __init__(self, market: BuiltMarket, places: IntArray, indices: Iterable[str], limits: Limits) -> None:
        self.limits = limits
        kept = {name: market.indices[name] for name in indices}
        places = np.unique(np.concatenate([places, *(index.members.places for index in kept.values())]))
        credits = market.credits
        if places.size < len(credits.documents):
            document = market.document.model_copy(update={"credits": [credits.documents[at] for at in places.tolist()]})
            credits = build_credits(document, market.terms, market.quote_conventions, market.discount)
        for name, index in kept.items():
            kept[name] = replace(
                index, members=Members(places.searchsorted(index.members.places), index.members.notionals)
            )
        self.base = market.with_curves(market.terms, market.discount, credits, kept)

    @cached_property
    def spreads(self) -> MarketSpreads:
        return MarketSpreads.of(self.base)

    def discount_later(self, days: int) -> DiscountCurve:
        """From the same quotes or points, less those whose date has passed."""
        base = self.base
        if not days:
            return base.discount
        today, discount = base.valuation_date + timedelta(days), base.document.discount
        if isinstance(discount, ZeroRateDiscount | FactorDiscount):
            if not (points := [point for point in discount.points if _is_ahead(point, today)]):
                raise PricingError("invalid_curve", f"the discount curve has no point after {today}; add one")
            discount = discount.model_copy(update={"points": points})
        return build_discount(discount, replace(base.terms, valuation_date=today), self.limits.max_rate_years).curve

    def rebuilt(self, days: int, discount: DiscountCurve, credits: Sequence[Credit] | None = None) -> BuiltMarket:
        """Curves from these credits, by default the same ones, `days` later. Each index quote keeps its multiplier."""
        base = self.base
        terms = replace(base.terms, valuation_date=base.valuation_date + timedelta(days))
        credits = credits or base.credits.documents
        if days:
            credits = [_unexpired(credit, terms.valuation_date) for credit in credits]
        document = base.document.model_copy(update={"credits": credits})
        market = base.with_curves(terms, discount, build_credits(document, terms, base.quote_conventions, discount), {})
        return with_indices(
            market, {name: _on_date(index, market) if days else index for name, index in base.indices.items()}
        )


def with_credits(market: BuiltMarket, credits: BuiltCredits) -> BuiltMarket:
    return market.with_curves(market.terms, market.discount, credits, market.indices)


def with_indices(market: BuiltMarket, indices: Mapping[str, BuiltIndex]) -> BuiltMarket:
    return market.with_curves(market.terms, market.discount, market.credits, {**market.indices, **indices})


def with_defaults(market: BuiltMarket, defaults: Mapping[int, Default]) -> BuiltMarket:
    """By the credits' places. The others' curves stay as they are."""
    documents = list(market.credits.documents)
    for place, default in defaults.items():
        documents[place] = documents[place].model_copy(update={"default": default})
    return with_credits(market, replace(market.credits, documents=tuple(documents)))


def with_recoveries(credits: Sequence[Credit], recoveries: FloatArray) -> list[Credit]:
    changed = []
    for credit, recovery in zip(credits, recoveries.round(14).tolist(), strict=True):
        if credit.default is None and not (0.0 <= recovery <= 1.0 and (recovery < 1.0 or not credit.quotes)):
            message = f"the recovery of {credit.name} would be {recovery:.6g}; keep it from 0 to below 1"
            raise PricingError("bad_recovery", message)
        changed.append(credit if credit.default else credit.model_copy(update={"recovery": recovery}))
    return changed


def fitted_quotes(index: BuiltIndex) -> list[Quote]:
    """Those that its adjustment meets, by rising maturity."""
    quotes = index.document.quotes or []
    return [quotes[position] for position in index.table.positions[: index.adjustment.times.size].tolist()]


def _on_date(index: BuiltIndex, market: BuiltMarket) -> BuiltIndex:
    if not (fitted := fitted_quotes(index)):
        return index
    live = [place for place, quote in enumerate(fitted) if _is_ahead(quote, market.valuation_date)]
    quotes = [fitted[place] for place in live]
    table: QuoteTable = read_quotes([quotes], market.terms, market.quote_conventions, "indices")
    times = table.quotes.maturities if quotes else np.empty(0)
    adjustment = HazardAdjustment(times, index.adjustment.multipliers[live][table.positions])
    return BuiltIndex(index.document.model_copy(update={"quotes": quotes}), index.members, table, adjustment, None)


def _unexpired(credit: Credit, today: date) -> Credit:
    field, items = ("quotes", credit.quotes) if credit.quotes else ("survival", credit.survival or ())
    live = [item for item in items if _is_ahead(item, today)]
    if len(live) == len(items):
        return credit
    if not live:
        raise PricingError("past_maturity", f"the curve of {credit.name} ends by {today}; add a later point or quote")
    return credit.model_copy(update={field: live})


def _is_ahead(item: object, today: date) -> bool:
    """Tenors and years count from the new date, so only a date can pass."""
    when = item.date if isinstance(item, CurvePoint) else item.maturity if isinstance(item, Quote) else None
    return not isinstance(when, date) or when > today
