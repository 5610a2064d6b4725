"""A book repriced under named scenarios, ladders and two-way grids."""

from collections.abc import Iterator

import numpy as np

from app.examples.example import Example
from app.examples.scenarios import scenarios_request
from app.models.family import Product
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.risk.book import Book
from app.risk.parameters import parameter_path, require_correlations
from app.risk.shifts import check_target, chosen
from app.risk.trades import RequestedBook, book_seconds
from pricing.arrays import FloatArray
from pricing.errors import Notice, PricingError
from pricing.numerics.shards import map_shards
from schemas.scenarios import (
    MAX_FIGURES,
    MAX_REPRICINGS,
    Axis,
    GridResult,
    LadderResult,
    ScenarioResult,
    ScenariosAnswer,
    ScenariosRequest,
    Shift,
    ShiftTarget,
)

SCENARIOS_PRODUCT = Product("scenarios", lambda model: True)


def reprice(request: ScenariosRequest, context: Context) -> ScenariosAnswer:
    """Reprice tranches, nth-to-default swaps, CDS and indices in full on shifted markets. Profit is the change in
    dirty value plus the loss payments and coupons on the way."""
    requested = RequestedBook(request, context)
    book = requested.book
    for field, target in _targets(request):
        try:
            _check(book, target, field, context)
        except PricingError as error:
            raise error.within(field) from None
    moves = list(_moves(request))

    def work(number: int) -> FloatArray:
        field, label, shifts = moves[number]
        try:
            return book.values(book.shifted(shifts, solve=request.index_adjustment == "solved"))
        except PricingError as error:
            raise PricingError(error.code, f"In {label}: {error.message}", field) from None

    values = np.array(list(map_shards(work, len(moves))))
    profits = values.sum(axis=1) - requested.today + 0.0
    scenarios = [
        ScenarioResult(
            name=scenario.name, pv=pv.sum(), cash=cash.sum(), pnl=row.sum(), trade_pnl=requested.in_order(row.tolist())
        )
        for scenario, (pv, cash), row in zip(request.scenarios, values, profits, strict=False)
    ]
    sizes = [len(ladder.values) for ladder in request.ladders]
    sizes += [len(grid.rows.values) * len(grid.columns.values) for grid in request.grids]
    blocks = iter(np.split(profits[len(scenarios) :], np.cumsum(sizes, dtype=np.int64)))
    ladders = [
        LadderResult(
            name=ladder.name,
            axis=Axis(**{name: getattr(ladder, name) for name in Axis.model_fields}),
            pnl=block.sum(axis=1).tolist(),
            trade_pnl=requested.in_order(block.T.tolist()),
        )
        for ladder, block in zip(request.ladders, blocks, strict=False)
    ]
    grids = []
    for grid, block in zip(request.grids, blocks, strict=False):
        cells = block.T.reshape(requested.today.size, len(grid.rows.values), len(grid.columns.values))
        by_trade = requested.in_order(cells.tolist())
        grids.append(GridResult(**dict(grid), pnl=cells.sum(axis=0).tolist(), trade_pnl=by_trade))
    return ScenariosAnswer(**requested.fields(), scenarios=scenarios, ladders=ladders, grids=grids)


def _targets(request: ScenariosRequest) -> Iterator[tuple[str, ShiftTarget]]:
    for place, scenario in enumerate(request.scenarios):
        yield from ((f"scenarios[{place}].shifts[{at}]", shift) for at, shift in enumerate(scenario.shifts))
    yield from ((f"ladders[{place}]", ladder) for place, ladder in enumerate(request.ladders))
    for place, grid in enumerate(request.grids):
        yield from ((f"grids[{place}].rows", grid.rows), (f"grids[{place}].columns", grid.columns))


def _moves(request: ScenariosRequest) -> Iterator[tuple[str, str, list[Shift]]]:
    """Each repricing's field to blame, its label and its shifts."""
    for place, scenario in enumerate(request.scenarios):
        yield f"scenarios[{place}]", repr(scenario.name), scenario.shifts
    for place, ladder in enumerate(request.ladders):
        for at, shift in enumerate(ladder.shifts()):
            yield f"ladders[{place}].values[{at}]", f"{ladder.name!r} at {shift.value:g}", [shift]
    for place, grid in enumerate(request.grids):
        columns = grid.columns.shifts()
        for row in grid.rows.shifts():
            for column in columns:
                yield f"grids[{place}]", f"{grid.name!r} at {row.value:g} and {column.value:g}", [row, column]


def _check(book: Book, target: ShiftTarget, field: str, context: Context) -> None:
    if target.type in ("correlation", "parameter"):
        if book.modelled is None:
            raise PricingError("unsupported_by_model", "CDS and indices have no model to shift; remove this", "type")
        if target.parameter is None:
            require_correlations(book.modelled.spec)
        else:
            parameter_path(book.modelled.spec, target.parameter)
    elif book.today.by_rating and ("spread" in target.type or target.type == "rates_bp"):
        message = "The model prices from ratings at its own short rate; shift one of its parameters, or use a copula"
        raise PricingError("unsupported_by_model", message, "type")
    check_target(book.markets, target)
    if (target.names or target.sectors or target.ratings) and not chosen(book.markets.base, target).any():
        context.warn(Notice("nothing_shifted", f"The trades depend on none of the names that {field} chooses."))


def _seconds(request: ScenariosRequest, context: Context) -> float:
    count = request.repricings
    if count > MAX_REPRICINGS or count * request.trade_count > MAX_FIGURES:
        limits = f"the limits are {MAX_REPRICINGS:,} repricings and {MAX_FIGURES:,} figures"
        message = f"there are {count:,} repricings of {request.trade_count:,} trades; {limits}. Split the request"
        raise PricingError(
            "limit_exceeded", message, "grids" if request.grids else "ladders" if request.ladders else "scenarios"
        )
    return (count + 1) * book_seconds(request, request.model, context)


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
