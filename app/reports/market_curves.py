"""A built market laid open: its curves, and each quote repriced on them."""

import numpy as np

from app.resolve.answers import adjustment_of, to_wire
from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurve
from pricing.dates.day_count import date_after, years_between
from pricing.dates.tenor import Tenor
from pricing.errors import PricingError
from pricing.market.credits import no_such_credit
from pricing.market.data import BASIS_POINT
from pricing.market.indices import AdjustedIndex
from pricing.market.market import Market
from pricing.market.rates import FlatRate
from pricing.market.repricing import reprice_credits, reprice_index
from schemas.calculation import AnswerWarning
from schemas.curves import (
    CreditReport,
    CurvesQuery,
    DiscountPoint,
    DiscountReport,
    HazardPoint,
    IndexReport,
    MarketCurves,
    RateFit,
)

_FLAT_CURVE_YEARS = np.array([1.0, 2.0, 3.0, 5.0, 7.0, 10.0])  # where a curve without knots is shown
_MAX_POINTS = 200_000  # a page ends early once it has this many


def report_curves(identifier: str, market: Market, query: CurvesQuery) -> MarketCurves:
    credits, wanted = market.credits, set(query.name)
    if unknown := sorted(wanted - credits.places.keys() - market.indices.keys()):
        raise PricingError("unknown_name", no_such_credit(*unknown), "name")
    times = _requested_times(market, query)
    places = [place for name, place in credits.places.items() if not wanted or name in wanted]
    page = np.array(places[query.offset : query.offset + query.limit], dtype=np.int64)
    sizes = np.diff(credits.curves.offsets)[page] if times is None else np.full(page.size, times.size)
    page = page[np.cumsum(sizes) <= _MAX_POINTS]
    return MarketCurves(
        market_id=identifier,
        valuation_date=market.valuation_date,
        discount=_discount(market, times),
        currencies={code: _discount(market.seen_by(code), times) for code in market.currencies if code},
        credits=_credits(market, page, times),
        next_offset=end if (end := query.offset + page.size) < len(places) else None,
        indices=[_index(market, index) for name, index in market.indices.items() if not wanted or name in wanted],
        warnings=[AnswerWarning(code=notice.code, message=notice.message) for notice in market.notices],
    )


def _requested_times(market: Market, query: CurvesQuery) -> FloatArray | None:
    today = market.valuation_date
    days = [Tenor.parse(when, "at").after(today) if isinstance(when, str) else when for when in query.at]
    if outside := [day for day in days if not 0 < years_between(today, day) <= 100]:
        raise PricingError("invalid_request", f"{outside[0]} is not within 100 years after {today}", "at")
    return np.unique([years_between(today, day) for day in days]) if days else None


def _rates_before(knots: FloatArray, integrals: FloatArray, times: FloatArray) -> list[float]:
    segments = np.minimum(np.searchsorted(knots, times), knots.size - 1) - 1
    return list((np.diff(integrals) / np.diff(knots))[segments])


def _discount(market: Market, times: FloatArray | None) -> DiscountReport:
    curve = market.discount
    if times is None:
        times = _FLAT_CURVE_YEARS if isinstance(market.rates, FlatRate) else curve.times[1:]
    forwards = _rates_before(curve.times, curve.integrated_rates, times)
    points = [
        DiscountPoint(
            years=time,
            date=date_after(market.valuation_date, time),
            discount_factor=np.exp(-integral),
            zero_rate=integral / time,
            forward_rate=forward,
        )
        for time, integral, forward in zip(times, curve.integrated_rates_at(times), forwards, strict=True)
    ]
    fits = [
        RateFit(
            instrument=instrument.label,
            maturity=instrument.maturity_date,
            quoted=instrument.rate,
            repriced=(repriced := instrument.par_rate(curve)),
            miss_bp=(repriced - instrument.rate) / BASIS_POINT,
        )
        for instrument in market.currencies[market.dates.foreign].fitted.instruments
    ]
    return DiscountReport(points=points, quotes=fits)


def _credits(market: Market, places: IntArray, times: FloatArray | None) -> list[CreditReport]:
    credits, reports = market.credits, []
    for place, quotes in zip(places.tolist(), reprice_credits(market, places), strict=True):
        credit, curve = credits.listed[place], credits.curves[place]
        shown = times if times is not None else curve.times[1:] if credit.hazard_rate is None else _FLAT_CURVE_YEARS
        sources = {
            "hazard_rate": credit.hazard_rate is not None,
            "survival": credit.survival,
            "default": credit.default,
            "succession": credit.succession,
        }
        report = to_wire(
            CreditReport,
            name=credit.name,
            recovery=credit.default.recovery if credit.default else credit.recovery,
            source=credits.recipes[place].method if credit.quotes else next(filter(sources.get, sources), "rating"),
            immediate_default=-np.expm1(-curve.cumulative_hazards[0]) + 0.0,
            points=_hazard_points(market, curve, shown[shown <= credits.horizons[place]]),
            quotes=quotes,
        )
        reports.append(report)
    return reports


def _hazard_points(market: Market, curve: SurvivalCurve, times: FloatArray) -> list[HazardPoint]:
    hazards = _rates_before(curve.times, curve.cumulative_hazards, times)
    return [
        HazardPoint(years=time, date=date_after(market.valuation_date, time), survival=survival, hazard_rate=hazard)
        for time, survival, hazard in zip(times.tolist(), curve.survival(times), hazards, strict=True)
    ]


def _index(market: Market, index: AdjustedIndex) -> IndexReport:
    factor, quotes = index.members.pool(market.credits)[0].factor, reprice_index(market, index.name)
    return to_wire(IndexReport, name=index.name, factor=factor, adjustment=adjustment_of(index), quotes=quotes)
