"""Single-name CDS prices."""

from collections.abc import Sequence

import numpy as np

from app.examples.example import Example
from app.examples.markets import small_market
from app.market.swaps import SwapBatch
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.outcomes import Outcomes
from pricing.products.cds import paired_legs
from pricing.products.schedule import Schedule
from schemas.cds import CdsContract, CdsPrice, CdsPriceAnswer, CdsPriceRequest
from schemas.scenarios import BookRequest


def cds_outcomes(
    contracts: Sequence[CdsContract], field: str, request: CdsPriceRequest | BookRequest, context: Context
) -> Outcomes[tuple[CdsContract, Schedule]]:
    """Check each contract against the request's market."""
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)

    def prepare(contract: CdsContract) -> tuple[CdsContract, Schedule]:
        schedule = market.schedule(contract.maturity, conventions)
        market.credits.find(contract.name, schedule.maturity)
        return contract, schedule

    outcomes = Outcomes(contracts, field, prepare, partial=request.partial)
    places = {market.credits.places[contract.name] for contract, _ in outcomes.prepared}
    context.warn(*market.credits.dropped(sorted(places)))
    return outcomes


def price_cds(request: CdsPriceRequest, context: Context) -> CdsPriceAnswer:
    """Price credit default swaps by the ISDA model. Each answer gives the spread, the upfront and the price, so a
    credit quoted in any one of them is converted to the others."""
    market = context.market(request.market)
    credits, outcomes = market.credits, cds_outcomes(request.contracts, "contracts", request, context)
    places = np.array([credits.places[contract.name] for contract, _ in outcomes.prepared], dtype=np.int64)
    batch = SwapBatch(outcomes.prepared, market.discount)
    legs = paired_legs(batch.contracts, batch.which, credits.curves, credits.recoveries, places)
    prices = batch.prices(legs, credits.recoveries[places], np.ones(places.size))
    return CdsPriceAnswer(contracts=outcomes.merge(CdsPrice(**fields) for fields in prices))


def _examples() -> dict[str, Example]:
    contracts = [
        {"name": "ALPHA", "maturity": "5Y", "coupon_bp": 100, "notional": 10_000_000},
        {"name": "BETA", "maturity": "5Y", "coupon_bp": 500, "notional": 5_000_000, "side": "sell"},
    ]
    summary = "A par spread curve to an upfront, and an upfront to a quoted spread"
    return {"standard_contracts": Example(summary, {"market": small_market(), "contracts": contracts})}


CDS_PRICE = Calculation(
    kind="cds_price",
    path="/v1/cds/price",
    summary="Price single-name CDS",
    request=CdsPriceRequest,
    answer=CdsPriceAnswer,
    run=price_cds,
    examples=_examples,
)
