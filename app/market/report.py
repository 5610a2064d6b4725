"""A built market laid open: its curves, and each quote repriced on them."""

from collections.abc import Sequence
from math import isnan

import numpy as np

from app.market.built import BuiltMarket
from app.market.credits import no_such_credit
from app.market.indices import BuiltIndex
from app.market.quotes import BASIS_POINT, quote_term
from pricing.arrays import FloatArray, IntArray
from pricing.curves.survival import SurvivalCurve
from pricing.dates.day_count import date_after, years_between
from pricing.dates.tenor import Tenor
from pricing.errors import PricingError
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts
from pricing.market.bootstrap.quotes import CdsQuotes, QuoteStatus
from pricing.products.cds import CdsLegs, Contracts, pack_contracts, paired_legs
from pricing.products.index import index_legs
from schemas.basket import Basket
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
    RepricedQuote,
)
from schemas.market import FlatDiscount, Quote
from schemas.rules import given

_FLAT_CURVE_YEARS = np.array([1.0, 2.0, 3.0, 5.0, 7.0, 10.0])  # where a curve without knots is shown
_MAX_POINTS = 200_000  # a page ends early once it has this many


def report_curves(identifier: str, market: BuiltMarket, query: CurvesQuery) -> MarketCurves:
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
        credits=_credits(market, page, times),
        next_offset=end if (end := query.offset + page.size) < len(places) else None,
        indices=[_index(market, index) for name, index in market.indices.items() if not wanted or name in wanted],
        warnings=[AnswerWarning(code=notice.code, message=notice.message) for notice in market.warnings],
    )


def _requested_times(market: BuiltMarket, query: CurvesQuery) -> FloatArray | None:
    today = market.valuation_date
    days = [Tenor.parse(when, "at").after(today) if isinstance(when, str) else when for when in query.at]
    if outside := [day for day in days if not 0 < years_between(today, day) <= 100]:
        raise PricingError("invalid_request", f"{outside[0]} is not within 100 years after {today}", "at")
    return np.unique([years_between(today, day) for day in days]) if days else None


def _rates_before(knots: FloatArray, integrals: FloatArray, times: FloatArray) -> list[float]:
    segments = np.minimum(np.searchsorted(knots, times), knots.size - 1) - 1
    return list((np.diff(integrals) / np.diff(knots))[segments])


def _discount(market: BuiltMarket, times: FloatArray | None) -> DiscountReport:
    curve = market.discount
    if times is None:
        times = _FLAT_CURVE_YEARS if isinstance(market.document.discount, FlatDiscount) else curve.times[1:]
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
        for instrument in market.rates.instruments
    ]
    return DiscountReport(points=points, quotes=fits)


def _credits(market: BuiltMarket, places: IntArray, times: FloatArray | None) -> list[CreditReport]:
    credits, table = market.credits, market.credits.table
    quotes = table.quotes.take(places)
    contracts, owners = pack_contracts(quotes.schedules, market.discount), places[quotes.owners]
    legs = paired_legs(contracts, quotes.contracts, credits.curves, credits.recoveries, owners)
    values = _values(quotes, contracts, legs, credits.recoveries[owners])
    reports = []
    for row, place in enumerate(places.tolist()):
        credit, curve, horizon = credits.documents[place], credits.curves[place], credits.horizons[place]
        rows = slice(table.quotes.offsets[place], table.quotes.offsets[place + 1])
        failure = "dropped" if horizon == np.inf else "unfittable"
        statuses = ["fitted" if status == QuoteStatus.FITTED else failure for status in credits.statuses[rows]]
        sent = [(credit.quotes or [])[position] for position in table.positions[rows]]
        shown = times if times is not None else curve.times[1:] if credit.hazard_rate is None else _FLAT_CURVE_YEARS
        sources = [*given(credit, "hazard_rate", "survival", "default"), "rating"]
        report = {
            "name": credit.name,
            "recovery": credit.default.recovery if credit.default else credit.recovery,
            "source": credits.recipes[place].method if credit.quotes else sources[0],
            "immediate_default": -np.expm1(-curve.cumulative_hazards[0]) + 0.0,
            "points": _hazard_points(market, curve, shown[shown <= horizon]),
            "quotes": _fits(quotes, quotes.offsets[row], values, sent, statuses, horizon),
        }
        reports.append(CreditReport.model_validate(report))
    return reports


def _hazard_points(market: BuiltMarket, curve: SurvivalCurve, times: FloatArray) -> list[HazardPoint]:
    hazards = _rates_before(curve.times, curve.cumulative_hazards, times)
    return [
        HazardPoint(years=time, date=date_after(market.valuation_date, time), survival=survival, hazard_rate=hazard)
        for time, survival, hazard in zip(times.tolist(), curve.survival(times), hazards, strict=True)
    ]


def _index(market: BuiltMarket, index: BuiltIndex) -> IndexReport:
    document, quotes = index.document, index.table.quotes
    pool = market.pool(Basket(index=document.name), -np.inf).pool
    contracts = pack_contracts(quotes.schedules, market.discount)
    legs = index_legs(contracts, quotes.contracts, pool)
    values = _values(quotes, contracts, legs, np.full(quotes.coupons.size, document.recovery))
    sent = [(document.quotes or [])[position] for position in index.table.positions]
    statuses = ["fitted"] * len(sent)
    if index.unfitted:
        statuses[index.adjustment.times.size] = "unfittable"
    fits = _fits(quotes, 0, values, sent, statuses, index.horizon)
    return IndexReport(name=document.name, factor=pool.factor, adjustment=index.report(), quotes=fits)


def _values(quotes: CdsQuotes, contracts: Contracts, legs: CdsLegs, recoveries: FloatArray) -> dict[str, FloatArray]:
    """Each contract's value, as each kind of quote."""
    upfronts = legs.upfront(quotes.coupons)
    quoted = quoted_spreads_from_upfronts(contracts, quotes.contracts, quotes.coupons, upfronts, recoveries)
    return {
        "par_spread_bp": legs.par_spread() / BASIS_POINT,
        "quoted_spread_bp": quoted / BASIS_POINT,
        "upfront": upfronts,
        "price": 100 * (1 - upfronts),
    }


def _fits(
    quotes: CdsQuotes,
    first_row: int,
    values: dict[str, FloatArray],
    sent: Sequence[Quote],
    statuses: Sequence[str],
    horizon: float,
) -> list[RepricedQuote]:
    fits = []
    for row, (quote, status) in enumerate(zip(sent, statuses, strict=True), start=first_row):
        schedule, kind, term = quotes.schedules[quotes.contracts[row]], given(quote, *values)[0], quote_term(quote)
        usable = schedule.maturity <= horizon
        repriced = float(values[kind][row]) if usable and not isnan(values[kind][row]) else None
        fit = {
            "tenor": term if isinstance(term, str) else None,
            "maturity": schedule.maturity_date,
            "kind": kind,
            "quoted": getattr(quote, kind),
            "repriced": repriced,
            "miss": None if repriced is None else repriced - getattr(quote, kind),
            "status": status if usable or status != "fitted" else "unused",
        }
        fits.append(RepricedQuote.model_validate(fit))
    return fits
