"""Single-name CDS prices."""

import numpy as np

from app.calculations.context import Context
from app.calculations.declaration import Calculation, Example
from app.calculations.outcomes import Outcomes
from app.examples.markets import small_market
from app.market.conventions import resolve_conventions
from app.market.swaps import SwapBatch
from pricing.products.cds import paired_legs
from pricing.products.schedule import Schedule
from schemas.cds import CdsContract, CdsPrice, CdsPriceAnswer, CdsPriceRequest


def price_cds(request: CdsPriceRequest, context: Context) -> CdsPriceAnswer:
    """Price credit default swaps by the ISDA model. Each answer gives the spread, the upfront and the price, so a
    credit quoted in any one of them is converted to the others."""
    market = context.market(request.market)
    credits, conventions = market.credits, resolve_conventions(request.conventions)

    def prepare(contract: CdsContract) -> tuple[CdsContract, Schedule]:
        schedule = market.schedule(contract.maturity, conventions)
        credits.find(contract.name, schedule.maturity)
        return contract, schedule

    outcomes = Outcomes(request.contracts, "contracts", prepare, partial=request.partial)
    places = np.array([credits.places[contract.name] for contract, _ in outcomes.prepared], dtype=np.int64)
    context.warn(*credits.dropped(np.unique(places).tolist()))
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
