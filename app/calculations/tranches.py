"""Pricing tranches, spot and forward, under any model."""

from collections.abc import Mapping
from typing import Any

from app.calculations.books import model_summary, priced_entry, strike_tranches
from app.calculations.costs import tranche_price_seconds
from app.examples.example import Example
from app.examples.tranches import tranche_request, tranche_variants
from app.families.registry import families
from app.families.setup import ModelSetup
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.book.valuation import Valuation
from schemas.tranches import PricedTranche, TrancheAnswer, TrancheRequest


def price(request: TrancheRequest, context: Context) -> TrancheAnswer:
    """Price tranches of one basket under one model. Each date's loss distribution serves all of them."""
    setup = ModelSetup.of(request, request.model, context)
    valuation = Valuation(setup.deal.market, strike_tranches(setup, request.tranches).required(request.partial))
    return tranche_answer(request, setup, valuation, context)


def tranche_answer(request: TrancheRequest, setup: ModelSetup, valuation: Valuation, context: Context) -> TrancheAnswer:
    prices = valuation.prices()
    priced = (
        priced_entry(PricedTranche, *pair, request.include_schedule)
        for pair in zip(valuation.positions, prices, strict=True)
    )
    summary = model_summary(setup, valuation, prices, context)
    return to_wire(TrancheAnswer, summary, tranches=entries(valuation.outcomes, priced))


def _examples() -> Mapping[str, Example]:
    bodies: dict[str, tuple[str, Mapping[str, Any]]] = {
        kind: (f"Index tranches under the {kind} model", tranche_request(**family.example()))
        for kind, family in families().items()
    }
    return {name: Example(*entry) for name, entry in (bodies | tranche_variants()).items()}


TRANCHE_PRICE = Calculation(
    "tranche_price",
    "/v1/tranches/price",
    "Price tranches",
    TrancheRequest,
    TrancheAnswer,
    price,
    _examples,
    tranche_price_seconds,
)
