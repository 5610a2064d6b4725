"""Pricing nth-to-default swaps."""

from collections.abc import Mapping

import numpy as np

from app.calculations.portfolio_answers import answer_fields, priced_fields
from app.calculations.tranches import trades_seconds
from app.examples.example import Example
from app.examples.markets import small_market
from app.models.family import Product
from app.models.registry import Modelled
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.outcomes import Outcomes
from pricing.errors import Notice, PricingError
from pricing.interfaces.paths import PathModel
from pricing.pricers.nth_to_default import price_nth_to_default
from pricing.products.contracts import NthToDefault
from schemas.nth_to_default import NthToDefaultAnswer, NthToDefaultRequest, NthToDefaultTrade, PricedNthToDefault

NTH_TO_DEFAULT = Product("nth_to_default", lambda model: issubclass(model, PathModel))


def prepare_contract(modelled: Modelled, trade: NthToDefaultTrade) -> tuple[NthToDefaultTrade, NthToDefault]:
    """Check one trade against the basket. Errors blame fields within the trade."""
    pool = modelled.deal.pool
    if trade.rank > (names := len(pool.names) + len(pool.defaulted_names)):
        raise PricingError("bad_rank", f"rank {trade.rank} is beyond the basket; use 1 to {names}", "rank")
    if pool.names and np.ptp(pool.weights) > 1e-12:
        message = "An nth-to-default pays on its own notional, so the basket's unequal notionals play no part."
        modelled.deal.context.warn(Notice("notionals_not_used", message))
    return trade, NthToDefault(trade.rank, modelled.deal.schedule(trade.maturity))


def price(request: NthToDefaultRequest, context: Context) -> NthToDefaultAnswer:
    """Price swaps that pay the loss on the basket's nth default, at that name's own recovery."""
    modelled = Modelled.of(request, request.model, context, NTH_TO_DEFAULT)
    outcomes = Outcomes(
        request.contracts, "contracts", lambda trade: prepare_contract(modelled, trade), partial=request.partial
    )
    if not outcomes.prepared:
        return NthToDefaultAnswer(contracts=outcomes.merge([]), **answer_fields(modelled, []))
    trades, contracts = zip(*outcomes.prepared, strict=True)
    prices = price_nth_to_default(modelled.model, modelled.deal.pool, modelled.deal.market.discount, contracts)
    schedules = [contract.schedule for contract in contracts]
    rows = priced_fields(modelled, trades, schedules, prices.legs, prices.outstanding, request.include_schedule)
    priced = (PricedNthToDefault(rank=trade.rank, **fields) for trade, fields in zip(trades, rows, strict=True))
    return NthToDefaultAnswer(contracts=outcomes.merge(priced), **answer_fields(modelled, [prices.legs.numerics]))


def _examples() -> Mapping[str, Example]:
    body = {
        "model": {"type": "gaussian", "correlation": 0.3},
        "contracts": [{"rank": rank, "maturity": "5Y", "coupon_bp": 500, "notional": 10_000_000} for rank in (1, 2, 3)],
        "market": small_market(),
    }
    return {"first_three": Example("First, second and third to default of five names with unequal recoveries", body)}


NTH_TO_DEFAULT_PRICE = Calculation(
    "nth_to_default_price",
    "/v1/nth-to-default/price",
    "Price nth-to-default swaps",
    NthToDefaultRequest,
    NthToDefaultAnswer,
    price,
    _examples,
    lambda request, context: 5 * trades_seconds(request, request.model, request.contracts, context),
)
