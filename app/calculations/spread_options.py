"""Pricing options on indices and single names from quoted volatilities."""

from collections.abc import Sequence

from app.calculations.books import currency_of
from app.calculations.costs import curve_seconds
from app.calculations.risk import require_room
from app.examples.example import Example
from app.examples.options import cds_option_request, index_option_request
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.trades import trade_of
from pricing.book.cds_option import CdsOptionTrade
from pricing.book.index_option import IndexOptionTrade
from pricing.book.option_risk import option_risks
from pricing.book.outcomes import Outcomes
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.valuation import Valuation
from pricing.market.market import Market
from pricing.market.surface import Surface
from schemas import spread_options as wire
from schemas.trade import FailedTrade

Request = wire.IndexOptionRequest | wire.CdsOptionRequest
_REBUILDS, _SECONDS_AN_OPTION, _SECONDS_A_NAME = 6, 1e-3, 5e-6


def price_index_options(request: wire.IndexOptionRequest, context: Context) -> wire.IndexOptionAnswer:
    """Price payer and receiver options on indices, allowing for front-end protection and for the defaults since their
    trade dates. Give each option a volatility, or a premium from which to imply one. With neither, the volatility is
    read from the index's surface."""
    options, surfaces = _priced(IndexOptionTrade, request, context), context.market(request.market).surfaces
    names = dict.fromkeys(option.name for option in request.options)
    return wire.IndexOptionAnswer(options=options, surfaces=[_surface(surfaces[at]) for at in names if at in surfaces])


def price_cds_options(request: wire.CdsOptionRequest, context: Context) -> wire.SpreadOptionAnswer:
    """Price options on single-name CDS by Black's formula, or imply their volatilities from premiums. An option may or
    may not be cancelled by a default before its expiry."""
    return wire.SpreadOptionAnswer(options=_priced(CdsOptionTrade, request, context))


def _priced(
    product: type[SpreadOptionTrade], request: Request, context: Context
) -> list[wire.PricedSpreadOption | FailedTrade]:
    market = context.market(request.market)
    documents: Sequence[wire.SpreadOption] = request.options
    outcomes = Outcomes.of(documents, "options", lambda each: trade_of(product, each).strike(market, None))
    valuation = Valuation(market, outcomes.required(request.partial))
    context.warn(*valuation.notices)
    if request.measures is None or "names" in request.measures:
        require_room(_names(request, market), "leave `names` out of the `measures`", "measures")
    rows = zip(valuation.positions, valuation.prices(), option_risks(valuation, request.measures), strict=True)
    priced = (
        to_wire(
            wire.PricedSpreadOption,
            price,
            risk,
            position.trade,
            currency=currency_of(valuation, position),
            names=(risk.names and [{"name": name, "cs01": cs01 + 0.0} for name, cs01 in risk.names.items()]) or None,
        )
        for position, price, risk in rows
    )
    return entries(outcomes, priced)


def _surface(surface: Surface) -> wire.Surface:
    points = [
        wire.SurfacePoint(
            expiry=smile.expiry,
            maturity=smile.maturity,
            strike_bp=None if surface.by_price else strike,
            strike_price=strike if surface.by_price else None,
            volatility=volatility,
        )
        for smile in surface.smiles
        for strike, volatility in zip(smile.strikes.tolist(), smile.volatilities.tolist(), strict=True)
    ]
    return wire.Surface(name=surface.name, model=surface.model, points=points)


def _names(request: Request, market: Market) -> int:
    """Of all the options together."""
    return sum(
        market.indices[at.name].members.places.size if at.name in market.indices else 1 for at in request.options
    )


def _seconds(request: Request, context: Context) -> float:
    market, names = context.market(request.market), list({option.name for option in request.options})
    curves = _REBUILDS * curve_seconds(market, names, names)
    return curves + _SECONDS_AN_OPTION * len(request.options) + _SECONDS_A_NAME * _names(request, market)


INDEX_OPTION_PRICE = Calculation(
    "index_option_price",
    "/v1/index-options/price",
    "Price index options",
    wire.IndexOptionRequest,
    wire.IndexOptionAnswer,
    price_index_options,
    lambda: {"three_ways": Example("From a volatility, from a premium, and from the surface", index_option_request())},
    _seconds,
)

CDS_OPTION_PRICE = Calculation(
    "cds_option_price",
    "/v1/cds-options/price",
    "Price single-name options",
    wire.CdsOptionRequest,
    wire.SpreadOptionAnswer,
    price_cds_options,
    lambda: {"two_payers": Example("A payer that knocks out, and one that does not", cds_option_request())},
    _seconds,
)
