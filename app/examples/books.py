"""A made-up book, and requests on it, as JSON."""

from app.examples.markets import INDEX, Document, credit_name, index_market
from app.examples.scenarios import later_market
from app.examples.tranches import NAMES

_TERMS = {"maturity": "5Y", "coupon_bp": 100, "trade_date": "2025-01-15"}


def small_book() -> Document:
    bespoke = {"constituents": [{"name": credit_name(place), "notional": 5 + place % 3} for place in range(5, NAMES)]}
    sold = {"product": "tranche", "side": "sell", "notional": 10_000_000, "tags": {"strategy": "carry"}, **_TERMS}
    hedge = {"tags": {"strategy": "hedge"}, **_TERMS}
    trades = [
        {"id": "equity", "basket": {"index": INDEX}, "attachment": 0, "detachment": 0.03, **sold},
        {"id": "bespoke", "basket": bespoke, "attachment": 0.05, "detachment": 0.09, **sold},
        {"id": "index", "product": "index", "name": INDEX, "notional": 75_000_000, **hedge},
        {"id": "widest", "product": "cds", "name": credit_name(NAMES - 1), "notional": 1_000_000, **hedge},
    ]
    return {"name": "example", "trades": trades}


def book_request() -> Document:
    models = {"default": {"type": "gaussian", "correlation": 0.3}}
    return {"models": models, "group_by": ["strategy"], "book": small_book(), "market": index_market(NAMES)}


def book_attribution_request() -> Document:
    book = small_book()
    new = {"id": "new", "product": "cds", "name": credit_name(0), "notional": 5_000_000, "upfront_paid": -190_000}
    book["trades"].append(new | _TERMS | {"trade_date": "2025-03-24"})
    return {**book_request(), "to_book": book, "to_market": later_market()}


def book_var_request() -> Document:
    """Five days, on each of which all spreads move together."""
    history = []
    for day, level in enumerate([1.0, 1.02, 0.99, 1.05, 1.01, 1.0], start=20):
        market: Document = index_market(NAMES) | {"valuation_date": f"2025-01-{day}"}
        for quote in (quote for each in market["credits"] + market["indices"] for quote in each["quotes"]):
            quote |= {name: round(level * value, 2) for name, value in quote.items() if name.endswith("spread_bp")}
        history.append(market)
    return {**book_request(), "history": history}
