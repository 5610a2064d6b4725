"""Rough seconds of work on a book, from its document alone."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from app.calculations.calibrations import CALIBRATION
from app.calculations.costs import curve_seconds, trigger_seconds
from app.calculations.desk.models import on_market
from app.calculations.desk.resolved import model_of
from app.families.registry import families
from app.resolve.book_documents import baskets_of
from app.resolve.context import BookContext
from app.resolve.deal import resolve_basket
from pricing.dates.day_count import years_between
from pricing.errors import PricingError
from pricing.market.market import Market
from schemas import books as wire
from schemas.basket import Basket
from schemas.calibration_request import CalibrationRequest
from schemas.desk.base import DeskRequest

_SECONDS_A_TRADE = 1e-4  # to read, strike and write out
_SECONDS_A_CONTRACT = {"cds": 2e-5, "index": 1e-5, "index_option": 5e-5, "cds_option": 5e-5}
_DEARER = {"nth_to_default": 5.0, "cdo_squared": 10.0}  # than a tranche on the same names
_RISK_PRICINGS, _TYPICAL_YEARS = 25, 5.0


class BookCost(NamedTuple):
    once: float  # reading the trades
    fitting: float  # the calibrations on one market
    curves: float  # building the market's again
    pricing: float  # of every contract
    by_name: float  # the repricings that no adjoint saves
    simulating: float  # the part of `pricing` that may be by paths

    @property
    def marks(self) -> float:
        return self.once + self.fitting + self.pricing

    @property
    def repricing(self) -> float:
        return self.curves + self.pricing

    @property
    def risk(self) -> float:
        return self.marks + self.once + _RISK_PRICINGS * self.repricing + self.by_name


def book_cost(request: DeskRequest, context: BookContext) -> BookCost:
    market, trades = context.market(request.market), context.book(request.book).trades
    pools: dict[tuple[Any, ...], list[wire.BookedTrade]] = defaultdict(list)
    plain, pricing, by_name, simulating = set(), 0.0, 0.0, 0.0
    for trade in trades:
        if isinstance(trade, wire.Modelled):
            baskets = [basket for _, basket in baskets_of(trade)]
            index = baskets[0].index if isinstance(baskets[0], Basket) else None
            pools[model_of(trade, index, request.models), trade.product, *map(_identity, baskets)].append(trade)
        else:
            plain.add(
                (
                    trade.product,
                    trade.name,
                    trade.maturity,
                    trade.coupon_bp,
                    getattr(trade, "expiry", None) and trade.id,
                )
            )
    for (name, product, *_), members in pools.items():
        if (spec := request.models.get(name)) is None:
            continue  # the run refuses it
        family, names = families()[spec.kind], _names(members[0], market, context)
        ends = {each.maturity for each in members}
        years = max(
            _TYPICAL_YEARS if isinstance(end, str) else years_between(market.valuation_date, end) for end in ends
        )
        strikes = {(each.maturity, getattr(each, "detachment", None)) for each in members}
        passes = max(1.0, len(strikes) / 6) if family.cost_by_strike else 1.0
        years = min(max(years, 1.0), 40.0) + len(ends) / 4
        # A book's curves come from quotes, and so have steps.
        seconds = passes * _DEARER.get(product, 1.0) * family.cost(spec, names, years) * family.stepped_cost(spec)
        triggered = [each for each in members if isinstance(each, wire.BookedTranche) and each.trigger]
        if triggered:
            seconds += trigger_seconds(spec, triggered, names, years, triggered[0].conventions)
        if product == "tranche_option":
            expiries = {getattr(each, "expiry", None) for each in members}
            seconds = family.decision_seconds(spec, names, years, len(expiries), len(members))
        adjoint = family.adjoint(spec) if product == "tranche" and not triggered else "nothing"
        pricing += seconds
        simulating += seconds * (adjoint == "nothing" and product != "nth_to_default")
        by_name += seconds * names * {"nothing": 3, "spreads": 1, "spreads and jumps": 0}[adjoint]
    pricing += sum(_SECONDS_A_CONTRACT[product] for product, *_ in plain)
    curves = curve_seconds(market, list(market.credits.places))
    return BookCost(
        _SECONDS_A_TRADE * len(trades), sum(_fitting(request, market, context)), curves, pricing, by_name, simulating
    )


def _identity(basket: str | Basket | None) -> Hashable:
    if not isinstance(basket, Basket):
        return basket
    return basket.index or tuple((each.name, each.notional) for each in basket.constituents or ())


def _names(trade: wire.BookedTrade, market: Market, context: BookContext) -> int:
    counts = [1]
    for _, basket in baskets_of(trade):
        with suppress(PricingError):  # the run reports it, in the place where it belongs
            counts.append(market.members(resolve_basket(basket, market, context)).places.size)
    return min(sum(counts), max(len(market.credits.listed), 1))


def _fitting(request: DeskRequest, market: Market, context: BookContext) -> Iterator[float]:
    for name, spec in request.models.items():
        dated = on_market(spec, name, request.market, market)
        for given, own in zip((spec, *spec.parts), (dated, *dated.parts), strict=True):
            if (
                given.calibration != own.calibration
                and isinstance(own.calibration, CalibrationRequest)
                and CALIBRATION.cost
            ):
                with suppress(PricingError):
                    yield CALIBRATION.cost(own.calibration, context)
