"""Single-name CDS prices."""

from app.calculations.books import value_swaps
from app.examples.example import Example
from app.examples.markets import small_market
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.cds import CdsTrade
from schemas.cds import CdsPrice, CdsPriceAnswer, SingleNameRequest


def price_cds(request: SingleNameRequest, context: Context) -> CdsPriceAnswer:
    """Price credit default swaps by the ISDA model. Each answer gives the spread, the upfront and the price, so a
    credit quoted in any one of them is converted to the others."""
    valuation = value_swaps(CdsTrade, request, context)
    priced = (
        to_wire(CdsPrice, price, each.trade)
        for each, price in zip(valuation.positions, valuation.prices(), strict=True)
    )
    return CdsPriceAnswer(contracts=entries(valuation.outcomes, priced))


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
    request=SingleNameRequest,
    answer=CdsPriceAnswer,
    run=price_cds,
    examples=_examples,
)
