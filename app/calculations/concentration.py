"""A pool's concentration by name, sector and rating, alone or beside another's."""

from collections.abc import Mapping

from app.examples.cdx_2006 import INDEX, bespoke, cdx_market
from app.examples.example import Example
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.deal import Deal, resolve_basket
from pricing.dates.day_count import date_after
from pricing.market.basket_pool import BasketPool
from pricing.models.copulas.structure import Sectors
from pricing.risk.pool_report import PoolConcentration, compare_pools, pool_concentration
from schemas.concentration import ConcentrationAnswer, ConcentrationRequest


def measure(request: ConcentrationRequest, context: Context) -> ConcentrationAnswer:
    """Measure how concentrated a pool is, and compare it with a second pool if one is given. The answer has weights,
    Herfindahl indices, the average correlation, a granularity adjustment and diversification factors."""
    deal, sectors = Deal.of(request, context), Sectors(request.sectors.intra, request.sectors.cross)
    market, years = deal.market, deal.horizon(request.horizon, "horizon")

    def describe(found: BasketPool, field: str) -> PoolConcentration:
        described = pool_concentration(found.pool, years, sectors, request.confidence, field)
        context.warn(*found.notices, *described.notices)
        return described

    ours, theirs = describe(deal.pool, "basket"), None
    if request.reference is not None:
        basket = resolve_basket(request.reference, market, context, "reference")
        theirs = describe(market.pool(basket, years, field="reference"), "reference")
    day, comparison = date_after(market.valuation_date, years), compare_pools(ours, theirs) if theirs else None
    return to_wire(ConcentrationAnswer, horizon=day, basket=ours, reference=theirs, comparison=comparison)


def _examples() -> Mapping[str, Example]:
    body = {"basket": bespoke(20), "reference": {"index": INDEX}, "market": cdx_market(sectors=True)}
    return {"bespoke": Example("Twenty names in two sectors, beside their index", body)}


CONCENTRATION = Calculation(
    "concentration",
    "/v1/concentration",
    "Measure concentration",
    ConcentrationRequest,
    ConcentrationAnswer,
    measure,
    _examples,
)
