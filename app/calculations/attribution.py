"""A book's profit and loss between two markets, split by cause."""

import numpy as np

from app.calculations.books import book_answer, value_book
from app.calculations.costs import book_seconds
from app.examples.example import Example
from app.examples.scenarios import attribution_request
from app.families.products import NTH_TO_DEFAULT
from app.families.setup import ModelSetup
from app.resolve.answers import figures, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from pricing.arrays import FloatArray
from pricing.book import attribution
from pricing.errors import PricingError
from schemas.scenarios import AttributionAnswer, AttributionRequest, Causes


def attribute(request: AttributionRequest, context: Context) -> AttributionAnswer:
    """Split a book's profit between two markets by cause: time, spreads, index basis, recoveries, rates, defaults and
    the model. Each cause is measured by full repricing. The rest, which comes from the causes acting on each other, is
    reported as `unexplained`."""
    valuation, _ = value_book(request, context)
    later, to_models = context.market(request.to_market, "to_market"), {}
    if request.to_model is not None:
        try:
            setup = ModelSetup.of(
                request,
                request.to_model,
                context,
                NTH_TO_DEFAULT if request.nth_to_default else None,
                later.valuation_date,
            )
        except PricingError as error:
            raise error.relocated(model="to_model") from None
        to_models[setup.pool_model.name] = setup.model
    found = attribution.attribute(valuation, later, to_models)

    def causes(amounts: FloatArray) -> Causes:
        return Causes(**dict(zip(found.causes._fields, amounts.tolist(), strict=True)))

    by_cause = np.array(found.causes)
    return to_wire(
        AttributionAnswer,
        book_answer(valuation),
        found,
        to_pv=found.to_pv @ valuation.fx,
        cash=found.cash @ valuation.fx,
        total=causes(by_cause @ valuation.fx),
        trade_causes=figures(valuation.outcomes, map(causes, by_cause.T)),
    )


def _seconds(request: AttributionRequest, context: Context) -> float:
    specs = (request.model, request.to_model or request.model)
    return len(Causes.model_fields) * max(book_seconds(request, spec, context) for spec in specs)


ATTRIBUTION = Calculation(
    "pnl_attribution",
    "/v1/pnl-attribution",
    "Explain a book's profit and loss between two markets",
    AttributionRequest,
    AttributionAnswer,
    attribute,
    lambda: {"six_weeks": Example("A hedged equity tranche over six weeks with one default", attribution_request())},
    _seconds,
)
