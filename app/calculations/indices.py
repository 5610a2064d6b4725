"""Index prices, with their intrinsic values."""

from typing import cast

from app.calculations.books import value_swaps
from app.examples.example import Example
from app.examples.markets import INDEX, index_market
from app.resolve.answers import adjustment_of, entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.index import IndexTrade
from schemas.cds import CdsPriceRequest
from schemas.indices import IndexPrice, IndexPriceAnswer

_SECONDS_A_NAME = 2e-6  # one contract's legs, adjusted and intrinsic


def price_indices(request: CdsPriceRequest, context: Context) -> IndexPriceAnswer:
    """Price index contracts on the names' curves, adjusted so that the index quotes reprice. Each answer also gives
    the intrinsic value, on the names' own curves, and the basis between the two."""
    valuation = value_swaps(IndexTrade, request, context)
    trades, priced = [cast(IndexTrade, position.trade) for position in valuation.positions], []
    for trade, price in zip(trades, valuation.prices(), strict=True):
        intrinsic = {
            f"intrinsic_{name}": getattr(price.intrinsic, name, None)
            for name in ("upfront", "price", "par_spread_bp", "quoted_spread_bp")
        }
        priced.append(to_wire(IndexPrice, price.adjusted, price, id=trade.id, name=trade.index, **intrinsic))
    adjustments = (
        adjustment_of(valuation.market.index(name)) for name in dict.fromkeys(each.basket.index for each in trades)
    )
    return IndexPriceAnswer(contracts=entries(valuation.outcomes, priced), adjustments=list(filter(None, adjustments)))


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
