"""Index prices, with their intrinsic values."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.examples.example import Example
from app.examples.markets import INDEX, index_market
from app.market.built import BuiltMarket, ResolvedPool
from app.market.swaps import SwapBatch
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.outcomes import Outcomes
from pricing.errors import PricingError
from pricing.products.index import index_legs
from pricing.products.schedule import Schedule
from schemas.basket import Basket
from schemas.cds import CdsContract, CdsPriceRequest
from schemas.indices import IndexPrice, IndexPriceAnswer
from schemas.scenarios import BookRequest

_SECONDS_A_NAME = 2e-6  # one contract's legs, adjusted and intrinsic


def index_outcomes(
    contracts: Sequence[CdsContract], field: str, request: CdsPriceRequest | BookRequest, context: Context
) -> Outcomes[tuple[CdsContract, Schedule]]:
    """Check each contract against the request's market."""
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)

    def prepare(contract: CdsContract) -> tuple[CdsContract, Schedule]:
        market.index(contract.name, "name")
        schedule = market.schedule(contract.maturity, conventions)
        resolved = market.pool(Basket(index=contract.name), schedule.maturity)
        if not resolved.pool.names:
            raise PricingError("defaulted_credit", f"every name of {contract.name} has defaulted", "name")
        context.warn(*resolved.notices)
        return contract, schedule

    return Outcomes(contracts, field, prepare, partial=request.partial)


def price_indices(request: CdsPriceRequest, context: Context) -> IndexPriceAnswer:
    """Price index contracts on the names' curves, adjusted so that the index quotes reprice. Each answer also gives
    the intrinsic value, on the names' own curves, and the basis between the two."""
    market, outcomes = context.market(request.market), index_outcomes(request.contracts, "contracts", request, context)
    pools = {contract.name: market.pool(Basket(index=contract.name), 0.0) for contract, _ in outcomes.prepared}
    prices = {}
    for name, resolved in pools.items():
        prices[name] = _price(market, name, resolved, [trade for trade in outcomes.prepared if trade[0].name == name])
    return IndexPriceAnswer(
        contracts=outcomes.merge(next(prices[contract.name]) for contract, _ in outcomes.prepared),
        adjustments=[resolved.adjustment for resolved in pools.values() if resolved.adjustment],
    )


def _price(
    market: BuiltMarket, name: str, resolved: ResolvedPool, trades: list[tuple[CdsContract, Schedule]]
) -> Iterator[IndexPrice]:
    index, batch = market.index(name), SwapBatch(trades, market.discount)
    recoveries, factors = np.full(len(trades), index.document.recovery), np.full(len(trades), resolved.pool.factor)
    adjusted, intrinsic = (
        batch.prices(index_legs(batch.contracts, batch.which, pool), recoveries, factors)
        for pool in (resolved.pool, index.members.pool(market.credits)[0])
    )
    for fields, own in zip(adjusted, intrinsic, strict=True):
        spreads = fields["quoted_spread_bp"], own["quoted_spread_bp"]
        yield IndexPrice(
            **fields,
            **{f"intrinsic_{key}": own[key] for key in ("upfront", "price", "par_spread_bp", "quoted_spread_bp")},
            factor=resolved.pool.factor,
            basis_upfront=fields["upfront"] - own["upfront"],
            basis_bp=None if None in spreads else spreads[0] - spreads[1],
        )


def _cost(request: CdsPriceRequest, context: Context) -> float:
    sizes = {name: index.members.places.size for name, index in context.market(request.market).indices.items()}
    return _SECONDS_A_NAME * sum(sizes.get(contract.name, 0) for contract in request.contracts)


def _examples() -> dict[str, Example]:
    contract = {"name": INDEX, "maturity": "5Y", "coupon_bp": 100, "notional": 25_000_000}
    body = {"market": index_market(names=10, defaults=1), "contracts": [contract]}
    return {"seasoned_index": Example("An index with one default, and its basis to the names", body)}


INDEX_PRICE = Calculation(
    kind="index_price",
    path="/v1/indices/price",
    summary="Price credit indices",
    request=CdsPriceRequest,
    answer=IndexPriceAnswer,
    run=price_indices,
    examples=_examples,
    cost=_cost,
)
