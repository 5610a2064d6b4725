"""Markets and baskets: store, list and fetch."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from app.examples.example import Example
from app.http.dependencies import CurrentService
from app.http.posts import Post, add_post
from app.http.storing import as_sent, store
from app.imports.plausibility import suspect_units
from app.resolve.markets import basket_of
from app.store import documents, queries, tables
from app.store.receipts import Reply
from pricing.market.members import require_distinct
from schemas.basket import Basket
from schemas.calculation import AnswerWarning
from schemas.derived_market import DerivedMarket, market_schema
from schemas.listing import (
    BasketPage,
    BasketSummary,
    MarketPage,
    MarketQuery,
    MarketReceipt,
    MarketSummary,
    PageQuery,
    StoredBasket,
    StoredMarket,
)
from schemas.market import Market

router = APIRouter(tags=["Markets and baskets"])

_MARKET = {
    "valuation_date": "2025-02-10",
    "label": "eod",
    "discount": {"type": "flat", "rate": 0.04},
    "credits": [
        {"name": "ALPHA", "recovery": 0.4, "quotes": [{"tenor": "5Y", "par_spread_bp": 85}]},
        {"name": "BETA", "recovery": 0.25, "quotes": [{"tenor": "5Y", "upfront": 0.12, "coupon_bp": 500}]},
        {"name": "GAMMA", "recovery": 0.4, "hazard_rate": 0.01},
    ],
}
_BASKET = {"constituents": [{"name": "ALPHA", "notional": 10}, {"name": "BETA", "notional": 5}]}


def _store_market(post: Post[Any]) -> Reply:
    repository = post.service.repository
    derived = isinstance(post.body, DerivedMarket)
    identifier, document = repository.derive(post.body) if derived else (documents.id_of(post.body), post.body)
    notices = [*repository.market(identifier, inline=document).market.notices, *suspect_units(document)]
    warnings = [AnswerWarning(code=notice.code, message=notice.message) for notice in notices]
    return store(replace(post, body=document), identifier, tables.markets, MarketReceipt, warnings=warnings)


def _store_basket(post: Post[Basket]) -> Reply:
    require_distinct(basket_of(post.body).constituents or (), "constituents")
    return store(post, documents.id_of(post.body), tables.baskets, BasketSummary)


add_post(
    router,
    "/v1/markets",
    Market | DerivedMarket,
    _store_market,
    {"three_credits": Example("A par spread, an upfront and a hazard rate", _MARKET)},
    market_schema,
    name="store_market",
    description="Build a market's curves and store it. It never changes, and the same content gets the same id. "
    "With a `base`, send only what differs from that stored market.",
    status_code=201,
    response_model=MarketReceipt,
    responses={200: {"model": MarketReceipt, "description": "It was stored already."}},
)
add_post(
    router,
    "/v1/baskets",
    Basket,
    _store_basket,
    {"two_names": Example("Two names of unequal size", _BASKET)},
    name="store_basket",
    description="Store a basket, for use on any market that has its names. The same content gets the same id.",
    status_code=201,
    response_model=BasketSummary,
    responses={200: {"model": BasketSummary, "description": "It was stored already."}},
)


@router.get("/v1/markets")
def list_markets(query: Annotated[MarketQuery, Query()], service: CurrentService) -> MarketPage:
    """The stored markets, newest first."""
    with service.database.read() as connection:
        return MarketPage(**queries.page(connection, tables.markets, query, MarketSummary.model_fields))


@router.get("/v1/markets/{id}", response_model=StoredMarket)
def get_market(id: str, service: CurrentService) -> Response:
    """A market as it was sent."""
    return as_sent(service, tables.markets, id)


@router.get("/v1/baskets")
def list_baskets(query: Annotated[PageQuery, Query()], service: CurrentService) -> BasketPage:
    """The stored baskets, newest first."""
    with service.database.read() as connection:
        return BasketPage(**queries.page(connection, tables.baskets, query, BasketSummary.model_fields))


@router.get("/v1/baskets/{id}", response_model=StoredBasket)
def get_basket(id: str, service: CurrentService) -> Response:
    """A basket as it was sent."""
    return as_sent(service, tables.baskets, id)
