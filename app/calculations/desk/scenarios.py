"""A book repriced under named scenarios, ladders and two-way grids."""

import numpy as np

from app.calculations.desk.costs import book_cost
from app.calculations.desk.groups import Grouping
from app.calculations.desk.resolved import ResolvedBook
from app.calculations.moves import (
    DocumentShift,
    require_room,
    results_of,
    scenarios_of,
    shift_of,
    targets_of,
    with_nulls,
)
from app.examples.books import book_request
from app.examples.example import Example
from app.examples.scenarios import scenarios_request
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import BookContext
from pricing.desk.marks import marks_of
from pricing.desk.stress import check_book_shift, stress_book
from pricing.errors import PricingError, listed
from schemas.desk.base import MarkedTrade
from schemas.desk.scenarios import BookScenariosAnswer, BookScenariosRequest, GroupScenarios
from schemas.scenarios import Shift

_MAX_WITHOUT_TRADES = 10_000_000  # repricings x trades


def reprice(request: BookScenariosRequest, context: BookContext) -> BookScenariosAnswer:
    """Reprice a whole book in full on shifted markets. Each shift moves the trades that it applies to, and a warning
    says when that was none. Profit is the change in dirty value plus the cash on the way."""
    resolved = ResolvedBook.of(request, context)
    grouping, setups = Grouping(request.group_by, resolved.document.trades, context), resolved.models.setups
    marks = marks_of(resolved.book.strike(resolved.market, request.skew), request.partial)
    context.warn(*marks.notices, *marks.book.valuation.idle_settings, *resolved.models.unused())
    for field, target in targets_of(request):
        if target.model is not None and target.model not in request.models:
            message = f"no model is named {target.model!r}; `models` has {listed(list(request.models)) or 'none'}"
            raise PricingError("unknown_model", message, f"{field}.model")
        own = (
            Shift(type="parameter", parameter=target.parameter, model=target.model, value=0.0)
            if target.parameter
            else None
        )
        context.warn(
            *check_book_shift(marks.book, DocumentShift(setups, [own]) if own else shift_of(target, 0.0), field)
        )
    readjust = request.index_adjustment == "solved"
    found = stress_book(marks, scenarios_of(request, setups), readjust=readjust, checked=True, partial=request.partial)
    context.warn(*found.notices)
    totals, named = found.total(np.array([found.pv, found.cash, found.pnl])), found.pnl[: len(request.scenarios)]
    by_trade = found.of_holdings(found.pnl) if request.by_trade else None
    return to_wire(
        BookScenariosAnswer,
        resolved.heading,
        pv=marks.total,
        trades=resolved.entries(MarkedTrade, marks),
        groups=[
            GroupScenarios(**part.fields(marks.pv), scenario_pnl=with_nulls(found.total(named, part.places)))
            for part in resolved.parts(grouping, marks)
        ],
        **results_of(request, totals, by_trade, marks.book.outcomes, found.errors),
    )


def _seconds(request: BookScenariosRequest, context: BookContext) -> float:
    count = len(context.book(request.book).trades)
    if request.by_trade:
        require_room(request, count, "Set `by_trade` to false, or split the request")
    require_room(request, count, "Split the request", _MAX_WITHOUT_TRADES)
    cost = book_cost(request, context)
    return cost.marks + request.repricings * cost.repricing


def _examples() -> dict[str, Example]:
    moves = {name: scenarios_request()[name] for name in ("scenarios", "ladders")}
    return {"hedged_equity": Example("Two tranches and their hedges: stresses and a ladder", moves | book_request())}


BOOK_SCENARIOS = Calculation(
    "book_scenarios",
    "/v1/books/scenarios",
    "Stress a stored book",
    BookScenariosRequest,
    BookScenariosAnswer,
    reprice,
    _examples,
    _seconds,
)
