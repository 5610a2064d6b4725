"""Moving an index to the level at which its tranches were quoted."""

from collections.abc import Mapping
from datetime import date

from pricing.errors import Notice, PricingError
from pricing.market.data import CdsQuote, Index, Reference, TrancheQuote
from pricing.market.indices import adjust_indices
from pricing.market.market import Market


def at_references(
    market: Market, index: Index, quotes: Mapping[int, TrancheQuote], path: str
) -> tuple[Market, list[Notice]]:
    """The index's quote at each maturity becomes the `reference` of that maturity's tranche quotes, by their places."""
    conventions, by_day = market.rules.conventions, dict[date, TrancheQuote]()
    if not any(quote.reference for quote in quotes.values()):
        return market, []
    for place, quote in quotes.items():
        day = market.schedule(quote.maturity, conventions).maturity_date
        if by_day.setdefault(day, quote).reference != quote.reference:
            message = f"The tranches to {day} share one loss distribution, so give each of them the same `reference`"
            raise PricingError("conflicting_references", message, f"{path}.tranche_quotes[{place}].reference")
    own, notices = {market.schedule(quote.term, conventions).maturity_date: quote for quote in index.quotes}, []
    coupons = {day: quote.coupon_bp for day, quote in own.items() if quote.coupon_bp is not None}
    for day, quote in by_day.items():
        if (reference := quote.reference) is None:
            continue
        coupon = coupons[min(coupons, key=lambda each: abs(each - day))] if coupons else quote.coupon_bp
        own[day] = _as_quote(reference, quote.maturity, coupon, f"{path}.tranche_quotes")
        level = f"{reference.quoted_spread_bp:g}bp" if reference.price is None else f"a price of {reference.price:g}"
        message = (
            f"The tranche quotes to {day} hold with {index.name} at {level}, so the index was moved there for them."
        )
        notices.append(Notice("at_reference_level", message))
    moved = index._replace(quotes=list(own.values()))
    (adjusted,) = adjust_indices([moved], market.credits, market.home, conventions, market.discounts, {}).values()
    if adjusted.unfitted and adjusted.horizon < market.schedule(max(by_day), conventions).maturity - 1 / 365:
        message = f"With the index at its `reference`, {adjusted.unfitted.fault.message}"
        raise PricingError("unfittable_quotes", message, f"{path}.tranche_quotes")
    return market.with_indices({index.name: adjusted}), notices


def _as_quote(reference: Reference, maturity: date | str, coupon_bp: float | None, field: str) -> CdsQuote:
    if coupon_bp is not None:
        return CdsQuote(None, maturity, None, reference.quoted_spread_bp, None, reference.price, coupon_bp)
    if reference.quoted_spread_bp is None:
        message = "A reference `price` needs a coupon; quote the index with one, or give a quoted_spread_bp"
        raise PricingError("invalid_quote", message, field)
    return CdsQuote(None, maturity, reference.quoted_spread_bp)
