"""A book repriced under named scenarios, ladders and two-way grids."""

import numpy as np

from app.calculations.books import book_answer, value_book
from app.calculations.costs import book_seconds
from app.calculations.moves import require_room, results_of, scenarios_of, shift_of, targets_of
from app.examples.example import Example
from app.examples.scenarios import scenarios_request
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.parameters import parameter_path
from pricing.book.scenarios import check_shift, run_scenarios
from pricing.errors import PricingError, blaming
from schemas.scenarios import (
    OF_BOOKS,
    ScenariosAnswer,
    ScenariosRequest,
)


def reprice(request: ScenariosRequest, context: Context) -> ScenariosAnswer:
    """Reprice tranches, nth-to-default swaps, CDS and indices in full on shifted markets. Profit is the change in dirty
    value, plus the loss payments and coupons received in the scenario."""
    valuation, setup = value_book(request, context)
    for field, target in targets_of(request):
        if target.type in OF_BOOKS or target.model is not None:
            message = "This shift needs a book, with its options, currencies and models; use /v1/books/scenarios"
            raise PricingError("invalid_request", message, f"{field}.{'model' if target.model else 'type'}")
        if setup is not None and target.parameter is not None:
            with blaming(field):
                parameter_path(setup.spec, target.parameter)
        context.warn(*check_shift(valuation, shift_of(target, 0.0), field))
    every = scenarios_of(request, {setup.pool_model: setup} if setup else {})
    readjust, fx = request.index_adjustment == "solved", valuation.fx
    found = run_scenarios(valuation, every, readjust=readjust, checked=True, partial=request.partial)
    context.warn(*found.notices)
    totals = np.array([found.pv @ fx, found.cash @ fx, found.pnl @ fx])
    results = results_of(request, totals, found.pnl, valuation.outcomes, found.errors)
    return to_wire(ScenariosAnswer, book_answer(valuation), **results)


def _seconds(request: ScenariosRequest, context: Context) -> float:
    require_room(request, request.trade_count, "Split the request")
    return (request.repricings + 1) * book_seconds(request, request.model, context)


SCENARIOS = Calculation(
    "scenarios",
    "/v1/scenarios",
    "Reprice a book under scenarios",
    ScenariosRequest,
    ScenariosAnswer,
    reprice,
    lambda: {"hedged_equity": Example("A hedged equity tranche: stresses, a ladder and a grid", scenarios_request())},
    _seconds,
)
