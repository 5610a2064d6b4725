"""Made-up markets, as JSON. Each call gives a fresh copy."""

from typing import Any

Document = dict[str, Any]

VALUATION_DATE = "2025-02-10"
INDEX = "DEMO.IG"
SECTORS = ("CONSUMER", "ENERGY", "FINANCIAL", "HEALTH", "INDUSTRIAL", "TECH", "UTILITY")

_TERM_STRUCTURE = {"3Y": 0.65, "5Y": 1.0, "7Y": 1.25, "10Y": 1.45}  # multiples of the five-year spread
_RATINGS = ((25, "AA"), (50, "A"), (130, "BBB"), (float("inf"), "BB"))  # by five-year spread, in basis points


def small_market() -> Document:
    """Five names, one of each kind of curve, and no index: a request may leave its basket out."""
    swaps = {"1Y": 0.042, "2Y": 0.041, "3Y": 0.0405, "5Y": 0.04, "7Y": 0.0402, "10Y": 0.0408}
    return {
        "valuation_date": VALUATION_DATE,
        "label": "example",
        "discount": {"type": "quotes", "swaps": [{"tenor": tenor, "rate": rate} for tenor, rate in swaps.items()]},
        "credits": [
            _quoted_credit("ALPHA", 85.0, "TECH"),
            _credit("BETA", 0.25, "ENERGY", "BB", quotes=[{"tenor": "5Y", "upfront": 0.12, "coupon_bp": 500}]),
            _credit("GAMMA", 0.4, "FINANCIAL", "BBB", hazard_rate=0.01),
            _credit("DELTA", 0.4, "TECH", "BB", quotes=[{"tenor": "5Y", "quoted_spread_bp": 140, "coupon_bp": 100}]),
            _credit("EPSILON", 0.35, "ENERGY", "A", survival=[{"years": 5, "probability": 0.96}]),
        ],
    }


def index_market(names: int = 125, defaults: int = 0) -> Document:
    """The index `INDEX`, of names with five-year spreads from 15 to 200bp, sectors and ratings.

    The last `defaults` names, the widest, have defaulted at 30% recovery. The index is quoted 3% inside their mean.
    """
    spreads = [15 * (200 / 15) ** (i / max(names - 1, 1)) for i in range(names - defaults)]
    credits = [_quoted_credit(credit_name(i), spread, SECTORS[i % len(SECTORS)]) for i, spread in enumerate(spreads)]
    for i in range(names - defaults, names):
        credits.append({"name": credit_name(i), "default": {"date": "2024-11-04", "recovery": 0.3}})
    level = 0.97 * sum(spreads) / len(spreads)
    quotes = [
        {"tenor": tenor, "quoted_spread_bp": round(level * multiple, 1), "coupon_bp": 100}
        for tenor, multiple in _TERM_STRUCTURE.items()
    ]
    return {
        "valuation_date": VALUATION_DATE,
        "label": "example",
        "discount": {"type": "flat", "rate": 0.04},
        "credits": credits,
        "indices": [{"name": INDEX, "quotes": quotes}],
    }


def credit_name(place: int) -> str:
    """The name of `index_market`'s credit at `place`, from 0."""
    return f"NAME{place + 1:03}"


def _quoted_credit(name: str, spread_bp: float, sector: str) -> Document:
    rating = next(rating for ceiling, rating in _RATINGS if spread_bp < ceiling)
    quotes = [
        {"tenor": tenor, "par_spread_bp": round(spread_bp * multiple, 1)} for tenor, multiple in _TERM_STRUCTURE.items()
    ]
    return _credit(name, 0.4, sector, rating, quotes=quotes)


def _credit(name: str, recovery: float, sector: str, rating: str, **curve: object) -> Document:
    return {"name": name, "recovery": recovery, "sector": sector, "rating": rating, **curve}
