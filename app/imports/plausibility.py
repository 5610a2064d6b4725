"""Spreads in a market document that are valid, but more likely in another unit."""

from collections.abc import Sequence

from app.imports.cells import listed
from pricing.errors import Notice
from schemas.market import Market, Quote, TrancheQuote


def suspect_units(market: Market) -> list[Notice]:
    """A whole curve below one basis point was written in fractions or percent. So was such a coupon."""
    curves: list[tuple[str, Sequence[Quote | TrancheQuote]]] = [
        *((each.name, each.quotes or ()) for each in market.credits),
        *((each.name, quotes or ()) for each in market.indices for quotes in (each.quotes, each.tranche_quotes)),
    ]
    if names := list(dict.fromkeys(name for name, quotes in curves if quotes and _is_suspect(quotes))):
        message = f"The spreads or coupons of {listed(names)} are below one basis point, and were taken as they stand"
        return [Notice("unit_suspect", f"{message}. Fields that end in `_bp` are basis points: write 85 for 0.85%.")]
    return []


def _is_suspect(quotes: Sequence[Quote | TrancheQuote]) -> bool:
    spreads = (each.par_spread_bp or vars(each).get("quoted_spread_bp") or 0 for each in quotes)
    return 0 < max(spreads) < 1 or any(0 < (each.coupon_bp or 0) < 1 for each in quotes)
