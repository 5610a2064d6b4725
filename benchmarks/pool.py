"""The benchmark deal. The peers' script reads it too, so it imports nothing."""

from typing import Any

NAMES = 125
RECOVERY = 0.4
RATE = 0.03
CORRELATION = 0.3
STRIKES = (0.0, 0.03, 0.07, 0.10, 0.15, 0.30, 1.0)
TENOR_YEARS = (1, 2, 3, 5, 7, 10)
VALUATION_DATE = "2025-03-20"


def hazard_rates(names: int = NAMES) -> list[float]:
    """Geometrically spaced from 0.002 to 0.04."""
    return [0.002 * 20 ** (index / (names - 1)) for index in range(names)]


def par_spreads_bp(hazard_rate: float) -> list[float]:
    """A rising curve over `TENOR_YEARS`, near the flat one at five years."""
    return [1e4 * hazard_rate * (1 - RECOVERY) * (0.75 + 0.05 * years) for years in TENOR_YEARS]


def market(names: int = NAMES, *, quoted: bool = False) -> dict[str, Any]:
    """The pool on flat hazard rates or, if `quoted`, on six par spreads a name."""
    credits = []
    for index, hazard_rate in enumerate(hazard_rates(names)):
        spreads = zip(TENOR_YEARS, par_spreads_bp(hazard_rate), strict=True)
        quotes = [{"tenor": f"{years}Y", "par_spread_bp": spread} for years, spread in spreads]
        curve = {"quotes": quotes} if quoted else {"hazard_rate": hazard_rate}
        credits.append({"name": f"N{index:04}", "recovery": RECOVERY, **curve})
    return {"valuation_date": VALUATION_DATE, "discount": {"type": "flat", "rate": RATE}, "credits": credits}


def tranches() -> list[dict[str, Any]]:
    return [
        {"attachment": attachment, "detachment": STRIKES[index + 1], "maturity": "5Y", "coupon_bp": 100}
        for index, attachment in enumerate(STRIKES[:-1])
    ]


def pricing_request(
    market_or_id: str | dict[str, Any], correlation: float = CORRELATION, **model: Any
) -> dict[str, Any]:
    """A body for `POST /v1/tranches/price`."""
    model = {"type": "gaussian", "correlation": correlation, **model}
    return {"market": market_or_id, "model": model, "tranches": tranches()}
