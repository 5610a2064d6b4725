"""The CDX.NA.IG quotes of 31 May 2006, from Rosen and Saunders' slides on bespoke CDOs, as JSON.

The quotes are theirs. The names are made up to match their tables of sectors; the rate and the curves are assumed.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from app.examples.markets import Document
from pricing.arrays import FloatArray

INDEX = "CDX.NA.IG"
CONVENTIONS = "mid_period"
STRIKES = (0.0, 0.03, 0.07, 0.1, 0.15, 0.3)
INDEX_SPREADS_BP = {"5Y": 42.04, "7Y": 52.0, "10Y": 65.0}
TRANCHE_QUOTES = {  # the equity's upfront with 500bp running, then spreads in basis points
    "5Y": (0.3181, 99.0, 21.0, 10.5, 5.5),
    "7Y": (0.4869, 246.0, 46.5, 21.0, 7.5),
    "10Y": (0.5563, 595.0, 118.5, 55.5, 16.0),
}
SECTORS = ("TECH", "SERVICE", "PHARMA", "RETAIL", "FINANCE", "INDUSTRIAL", "ENERGY")
# The mapping example's dates: a stub to 20 June, then quarters, on ACT/360.
STUB_MATURITY = "2011-06-19"
STUB_TIMES = [20 / 365 + quarter / 4 for quarter in range(21)]
STUB_CONVENTIONS = {"base": "mid_period", "payment_times": STUB_TIMES, "day_count": "ACT/360"}

_RATE, _RECOVERY = 0.05, 0.4
_POOLS = {  # by size: names a sector, each sector's percentage of the expected loss, mean five-year default probability
    125: ((26, 12, 7, 25, 24, 12, 19), (21.4, 10.9, 3.6, 29.0, 11.8, 9.9, 13.5), 0.0365),
    40: ((8, 6, 2, 7, 4, 6, 7), (14.5, 16.7, 3.9, 27.2, 6.6, 14.2, 16.9), 0.0392),
    20: ((10, 0, 0, 0, 10, 0, 0), (72.3, 0.0, 0.0, 0.0, 27.7, 0.0, 0.0), 0.0336),
}
_QUARTERS = np.arange(1, 41) / 4


def cdx_market(
    hazards: Literal["flat", "sloped"] = "flat", index_scale: float = 1.0, sectors: bool = False
) -> Document:
    """All fifteen quotes, to be read under `CONVENTIONS`. `index_scale` multiplies the index's spreads.

    Hazard rates are `flat` between the quoted maturities, or `sloped`: the cumulative hazard grows as t^1.5 to five
    years. The 125 names are equal or, with `sectors`, dispersed and joined by those of `bespoke(40)` and `bespoke(20)`.
    """
    spreads = {tenor: round(index_scale * spread, 10) for tenor, spread in INDEX_SPREADS_BP.items()}
    pools = {size: _sector_pool(size) for size in _POOLS} if sectors else {125: ([None] * 125, np.full(125, 0.034))}
    five_years = {size: -np.log1p(-probabilities) for size, (_, probabilities) in pools.items()}
    if hazards == "sloped":
        curve = _sloped_curve(five_years[125] / five_years[125].mean(), list(spreads.values()))
        five_years[125] *= curve[19] / five_years[125].mean()
    credits = []
    for size, (labels, _) in pools.items():
        for place, (sector, hazard) in enumerate(zip(labels, five_years[size].tolist(), strict=True)):
            flat = {"hazard_rate": round(hazard / 5, 10)}  # the index's adjustment bends it at each maturity
            own = flat if hazards == "flat" else _survival(_QUARTERS.tolist(), hazard * curve / curve[19])
            credits.append({"name": _name(size, place), **({"sector": sector} if sector else {}), **own})
    index = {
        "name": INDEX,
        **({"basket": bespoke(125)} if sectors else {}),
        "quotes": [{"tenor": tenor, "par_spread_bp": spread} for tenor, spread in spreads.items()],
        "tranche_quotes": [quote for tenor in TRANCHE_QUOTES for quote in tranche_quotes(tenor)],
    }
    return _market(_RATE, credits, index)


def mapping_market() -> Document:
    """The sector pools on their stated default probabilities, with the five-year quotes for `STUB_CONVENTIONS`."""
    shape, credits = (np.array(STUB_TIMES) / STUB_TIMES[-1]) ** 1.5, []
    for size in _POOLS:
        for place, (sector, probability) in enumerate(zip(*_sector_pool(size), strict=True)):
            curve = _survival(STUB_TIMES, -np.log1p(-probability) * shape)
            credits.append({"name": _name(size, place), "sector": sector, **curve})
    quotes = [quote | {"maturity": STUB_MATURITY} for quote in tranche_quotes("5Y")]
    return _market(0.055, credits, {"name": INDEX, "basket": bespoke(125), "tranche_quotes": quotes})


def bespoke(size: int) -> Document:
    """The basket of the 40-name or the 20-name example; 125 gives the index's names."""
    return {"constituents": [{"name": _name(size, place)} for place in range(size)]}


def standard_tranches(maturity: str = "5Y") -> list[Document]:
    """The five quoted tranches as trades. The equity has its 500bp coupon."""
    return [
        {"attachment": low, "detachment": high, "maturity": maturity, "coupon_bp": 0 if low else 500}
        for low, high in pairwise(STRIKES)
    ]


def tranche_quotes(tenor: str) -> list[Document]:
    equity, *others = standard_tranches(tenor)
    upfront, *spreads = TRANCHE_QUOTES[tenor]
    terms = [{name: trade[name] for name in trade if name != "coupon_bp"} for trade in others]
    return [equity | {"upfront": upfront}, *(t | {"par_spread_bp": s} for t, s in zip(terms, spreads, strict=True))]


def calibration_request(model: Document, **changes: Any) -> Document:
    """A calibration of `model` to the fifteen quotes on `cdx_market()`, but for `changes`."""
    return {"model": model, "index": INDEX, "conventions": CONVENTIONS, "market": cdx_market(), **changes}


def _market(rate: float, credits: list[Document], index: Document) -> Document:
    return {
        "valuation_date": "2006-05-31",
        "label": "CDX.NA.IG, 31 May 2006",
        "discount": {"type": "flat", "rate": rate},
        "quote_conventions": CONVENTIONS,
        "indices": [index],
        "credits": credits,
    }


def _name(size: int, place: int) -> str:
    return f"{'IG' if size == 125 else f'B{size}'}.{place + 1:03}"


def _survival(times: Sequence[float], hazards: FloatArray) -> Document:
    pairs = zip(times, np.exp(-hazards).round(12).tolist(), strict=True)
    return {"survival": [{"years": time, "probability": probability} for time, probability in pairs]}


def _sector_pool(size: int) -> tuple[Sequence[str | None], FloatArray]:
    """Each name's sector and five-year default probability: lognormal within a sector, with a dispersion of 0.5."""
    counts, shares, mean = _POOLS[size]
    spreads = [np.exp(0.5 * ndtri((np.arange(count) + 0.5) / max(count, 1))) for count in counts]
    weights = np.concatenate([share * each / each.sum() for share, each in zip(shares, spreads, strict=True)])
    return np.repeat(SECTORS, counts).tolist(), weights * size * mean / sum(shares)


def _sloped_curve(multipliers: FloatArray, spreads_bp: Sequence[float]) -> FloatArray:
    """The quarterly cumulative hazard whose multiples give the index's spreads; log-log linear after five years."""
    knots, paid, middle = np.log([0.25, 5, 7, 10]), np.exp(-_RATE * _QUARTERS), np.exp(-_RATE * (_QUARTERS - 0.125))

    def curve(logs: list[float]) -> FloatArray:
        values = [logs[0] + 1.5 * (knots[0] - knots[1]), *logs]
        return np.asarray(np.exp(np.interp(np.log(_QUARTERS), knots[: len(values)], values)))

    def miss(log: float, earlier: list[float], quarters: int, spread_bp: float) -> float:
        alive = np.append(1.0, np.exp(-np.outer(curve([*earlier, log]), multipliers)).mean(axis=1))
        legs = -(1 - _RECOVERY) * middle * np.diff(alive) - spread_bp / 1e4 * paid * (alive[1:] + alive[:-1]) / 8
        return float(legs[:quarters].sum())

    logs: list[float] = []
    for quarters, spread in zip((20, 28, 40), spreads_bp, strict=True):
        logs.append(brentq(miss, -10.0, 1.0, (logs, quarters, spread), xtol=1e-14))
    return curve(logs)
