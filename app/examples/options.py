"""Made-up options, as JSON."""

from app.examples.markets import INDEX, Document, index_market, small_market
from app.examples.tranches import NAMES

_TERMS = {"type": "payer", "expiry": "3M", "maturity": "5Y", "notional": 10_000_000}


def index_option_request() -> Document:
    market: Document = index_market(NAMES)
    smile = {55: 0.38, 70: 0.42, 85: 0.49, 100: 0.56, 120: 0.63}
    points = [
        {"expiry": expiry, "maturity": "5Y", "strike_bp": strike, "volatility": round(volatility + more, 2)}
        for expiry, more in (("1M", 0.0), ("6M", 0.03))
        for strike, volatility in smile.items()
    ]
    market["indices"][0]["volatilities"] = {"model": "pedersen", "points": points}
    options = [
        {"id": "given", "name": INDEX, **_TERMS, "strike_bp": 75, "volatility": 0.45},
        {"id": "implied", "name": INDEX, **_TERMS, "type": "receiver", "strike_bp": 65, "premium": 0.0008},
        {"id": "surface", "name": INDEX, **_TERMS, "strike_bp": 90},
    ]
    return {"options": options, "market": market}


def cds_option_request() -> Document:
    terms = {"name": "ALPHA", **_TERMS, "strike_bp": 90, "coupon_bp": 100, "volatility": 0.5}
    return {
        "options": [{"id": "knock-out", **terms}, {"id": "no knock-out", **terms, "knock_out": False}],
        "market": small_market(),
    }
