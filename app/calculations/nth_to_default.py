"""Pricing nth-to-default swaps."""

from collections.abc import Mapping

from app.calculations.books import model_summary, priced_entry, strike_nth_to_default
from app.calculations.costs import nth_to_default_seconds
from app.examples.example import Example
from app.examples.markets import small_market
from app.families.products import NTH_TO_DEFAULT
from app.families.setup import ModelSetup
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.valuation import Valuation
from schemas.nth_to_default import NthToDefaultAnswer, NthToDefaultRequest, PricedNthToDefault


def price(request: NthToDefaultRequest, context: Context) -> NthToDefaultAnswer:
    """Price swaps that pay the loss on the basket's nth default, at that name's own recovery."""
    setup = ModelSetup.of(request, request.model, context, NTH_TO_DEFAULT)
    valuation = Valuation(
        setup.deal.market, strike_nth_to_default(setup, request.contracts, "contracts").required(request.partial)
    )
    prices = valuation.prices()
    priced = (
        priced_entry(PricedNthToDefault, *pair, request.include_schedule)
        for pair in zip(valuation.positions, prices, strict=True)
    )
    summary = model_summary(setup, valuation, prices, context)
    return to_wire(NthToDefaultAnswer, summary, contracts=entries(valuation.outcomes, priced))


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
    lambda request, context: nth_to_default_seconds(request, request.model, request.contracts, context),
)
