"""Short requests that ask for much work. `size` is a fraction of the most that the limits on sizes let through."""

from datetime import date, timedelta
from typing import Any

from benchmarks import pool
from benchmarks.stress.site import PRICE

Request = tuple[str, dict[str, Any]]  # its path and body

_GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
_POINTS = (0.03, 0.3), (0.07, 0.4), (0.15, 0.55), (0.3, 0.75)
SKEW = {"type": "base_correlation", "points": [{"detachment": at, "correlation": value} for at, value in _POINTS]}


def uneven_pool(names: int = pool.NAMES) -> dict[str, Any]:
    """A market and a basket in which no two names lose the same, so that losses need a grid."""
    market = pool.market(names)
    for place, credit in enumerate(market["credits"]):
        credit["recovery"] = round(0.1 + 0.6 * (0.618 * place % 1), 3)
    sizes = [{"name": each["name"], "notional": 1 + 9 * (0.414 * n % 1)} for n, each in enumerate(market["credits"])]
    return {"market": market, "basket": {"constituents": sizes}}


def thin_tranches(count: int, maturity: str) -> list[dict[str, Any]]:
    width = 0.3 / count
    return [{"attachment": n * width, "detachment": (n + 1) * width, "maturity": maturity} for n in range(count)]


def many_horizons(size: float = 1) -> Request:
    horizons = [f"{months}M" for months in range(120, 0, -3)][:: round(1 / size)]
    return "/v1/loss-distributions", uneven_pool() | {"model": SKEW, "horizons": horizons, "cells": 2000}


def many_tranches_risk(size: float = 1) -> Request:
    tranches = thin_tranches(round(1000 * size), "10Y")
    return "/v1/tranches/risk", uneven_pool() | {"model": _GAUSSIAN, "tranches": tranches}


def long_ladder(size: float = 1) -> Request:
    ladder = {"name": "wider", "type": "spread_scale", "values": [1 + n / 500 for n in range(round(1000 * size))]}
    model = _GAUSSIAN | {"correlation": 0.9}
    return "/v1/scenarios", uneven_pool() | {"model": model, "tranches": pool.tranches(), "ladders": [ladder]}


def many_forwards(size: float = 1) -> Request:
    starts = (date(2025, 4, 1) + timedelta(round(3 * n / size)) for n in range(round(1000 * size)))
    terms = {"attachment": 0.03, "detachment": 0.07, "maturity": "10Y", "reset_losses": True}
    model = {"type": "student_t", "correlation": 0.3, "degrees_of_freedom": 4}
    return PRICE, uneven_pool() | {"model": model, "tranches": [terms | {"start": str(day)} for day in starts]}


def large_schedule(size: float = 1) -> Request:
    monthly = {"include_schedule": True, "conventions": {"payment_times": "monthly"}}
    return PRICE, pool.pricing_request(pool.market()) | monthly | {"tranches": thin_tranches(round(1000 * size), "30Y")}


def nothing_to_lose() -> Request:
    """Base correlation cannot count such a pool's defaults."""
    market = pool.market(3)
    market["credits"] = [each | {"recovery": 1} for each in market["credits"]]
    return "/v1/loss-distributions", {"market": market, "model": SKEW, "horizons": ["5Y"]}


def outcomes_apart_by_rounding() -> Request:
    market = pool.market(2) | {"discount": {"type": "flat", "rate": 1}}
    market["credits"] = [each | {"hazard_rate": rate} for each, rate in zip(market["credits"], (0, 10), strict=True)]
    basket = {"constituents": [{"name": "N0000", "notional": 1e15}, {"name": "N0001", "notional": 1}]}
    tranche = {"attachment": 0, "detachment": 1, "maturity": "1Y", "coupon_bp": 100, "upfront": 0.5, "notional": 1e-300}
    terms = {"tranche": tranche, "paths": 256, "horizon": "1M"}
    return "/v1/simulations", {"market": market, "basket": basket, "model": _GAUSSIAN, **terms}


def large_book_risk(size: float = 1) -> Request:
    """Each tranche is on a pool of its own."""
    pools = uneven_pool()
    sizes = pools["basket"]["constituents"]
    terms = {"product": "tranche", "attachment": 0.03, "detachment": 0.07, "maturity": "5Y", "coupon_bp": 100}
    trades = [
        terms | {"id": f"T{n}", "notional": 1e7, "trade_date": pool.VALUATION_DATE, "basket": {"constituents": names}}
        for n in range(round(100 * size))
        for names in [sizes[:n] + sizes[n + 1 :]]
    ]
    book = {"name": "bespokes", "trades": trades}
    return "/v1/books/risk", {"market": pools["market"], "book": book, "models": {"default": _GAUSSIAN}}


def many_cds(size: float = 1) -> Request:
    terms = {"product": "cds", "maturity": "5Y", "notional": 1e7, "trade_date": pool.VALUATION_DATE}
    trades = [
        terms | {"id": f"T{n}", "name": f"N{n % pool.NAMES:04}", "coupon_bp": 1 + n // pool.NAMES}
        for n in range(round(100_000 * size))
    ]
    return "/v1/books/price", {"market": pool.market(), "book": {"name": "singles", "trades": trades}}


def slow_market(size: float = 1) -> Request:
    market = pool.market(round(20_000 * size), quoted=True)
    return "/v1/markets", market | {"credits": [each | {"method": "spline"} for each in market["credits"]]}


def stiff_chain() -> Request:
    model = {"type": "local_intensity", "period_ends": [0.25], "contagion": [[1.0] * 499 + [3e4]]}
    forward = {"attachment": 0.03, "detachment": 0.07, "start": "3Y", "maturity": "10Y", "reset_losses": True}
    return PRICE, {"market": pool.market(500), "model": model, "tranches": [forward]}


def many_clocks() -> Request:
    market = pool.market()
    for place, credit in enumerate(market["credits"]):
        rate = credit.pop("hazard_rate")
        credit["quotes"] = [{"tenor": f"{n}Y", "par_spread_bp": 6e3 * rate * n**0.2 + place % 7} for n in range(1, 12)]
    gammas = [{"shape": 0.05 * n, "rate": 0.1 * n} for n in range(1, 6)]
    model = {"type": "intensity_gamma", "drift": 1, "gammas": gammas, "paths": 2**20}
    return PRICE, {"market": market, "model": model, "tranches": thin_tranches(5, "10Y")}
