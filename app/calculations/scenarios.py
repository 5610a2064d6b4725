"""A book repriced under named scenarios, ladders and two-way grids."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from app.calculations.books import book_answer, value_book
from app.calculations.costs import book_seconds
from app.examples.example import Example
from app.examples.scenarios import scenarios_request
from app.families.setup import ModelSetup
from app.resolve.answers import figures, to_wire, trade_error
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.parameters import parameter_path
from pricing.arrays import FloatArray
from pricing.book.model_shifts import CorrelationShift, ModelChange, ParameterShift, Shift
from pricing.book.scenarios import Scenario, check_shift, run_scenarios
from pricing.errors import PricingError, blaming
from pricing.market.shifts import Defaults, IndexSpreadShift, RateShift, RecoveryShift, SpreadShift, TimeShift
from schemas import scenarios as wire
from schemas.scenarios import (
    MAX_FIGURES,
    MAX_REPRICINGS,
    Axis,
    FailedScenario,
    GridResult,
    LadderResult,
    ScenarioResult,
    ScenariosAnswer,
    ScenariosRequest,
    ShiftTarget,
)


def reprice(request: ScenariosRequest, context: Context) -> ScenariosAnswer:
    """Reprice tranches, nth-to-default swaps, CDS and indices in full on shifted markets. Profit is the change in
    dirty value plus the loss payments and coupons on the way."""
    valuation, setup = value_book(request, context)
    for field, target in _targets(request):
        if setup is not None and target.parameter is not None:
            with blaming(field):
                parameter_path(setup.spec, target.parameter)
        context.warn(*check_shift(valuation, _shift(target, 0.0), field))
    every = [Scenario(label, _shifts(shifts, setup), field) for field, label, shifts in _repricings(request)]
    found = run_scenarios(
        valuation, every, readjust=request.index_adjustment == "solved", checked=True, partial=request.partial
    )
    context.warn(*found.notices)
    fx = valuation.fx

    in_order = partial(figures, valuation.outcomes)
    scenarios = [
        FailedScenario(name=each.name, error=trade_error(found.errors[at]))
        if at in found.errors
        else ScenarioResult(
            name=each.name,
            pv=found.pv[at] @ fx,
            cash=found.cash[at] @ fx,
            pnl=found.pnl[at] @ fx,
            trade_pnl=in_order(found.pnl[at].tolist()),
        )
        for at, each in enumerate(request.scenarios)
    ]
    sizes = [len(ladder.values) for ladder in request.ladders]
    sizes += [len(grid.rows.values) * len(grid.columns.values) for grid in request.grids]
    blocks = iter(np.split(found.pnl[len(scenarios) :], np.cumsum(sizes, dtype=np.int64)))
    ladders = [
        LadderResult(
            name=ladder.name,
            axis=to_wire(Axis, ladder),
            pnl=_listed(block @ fx),
            trade_pnl=in_order(_listed(block.T)),
        )
        for ladder, block in zip(request.ladders, blocks, strict=False)
    ]
    grids = []
    for grid, block in zip(request.grids, blocks, strict=False):
        cells = block.T.reshape(len(valuation.positions), len(grid.rows.values), len(grid.columns.values))
        grids.append(
            GridResult(**dict(grid), pnl=_listed(np.tensordot(fx, cells, 1)), trade_pnl=in_order(_listed(cells)))
        )
    return to_wire(ScenariosAnswer, book_answer(valuation), scenarios=scenarios, ladders=ladders, grids=grids)


def _listed(profits: FloatArray) -> Any:
    """With null for a repricing that failed."""
    return np.where(np.isnan(profits), None, profits.astype(object)).tolist()  # type: ignore[call-overload]


def _shift(target: ShiftTarget, value: float | None) -> Shift:
    chosen: dict[str, Any] = {"names": target.names, "sectors": target.sectors, "ratings": target.ratings}
    size = value or 0.0
    bp, scale = (0.0, size) if target.type.endswith("scale") else (size, 1.0)
    match target.type:
        case "spread_bp" | "spread_scale":
            return SpreadShift(bp, scale, target.tenors, floor_bp=target.floor_bp, **chosen)
        case "index_spread_bp" | "index_spread_scale":
            return IndexSpreadShift(
                bp, scale, target.tenors, target.index, bool(target.names_follow), floor_bp=target.floor_bp
            )
        case "correlation":
            return CorrelationShift(size)
        case "parameter":
            return ParameterShift(target.parameter or "", size)
        case "recovery":
            return RecoveryShift(size, **chosen)
        case "rates_bp":
            return RateShift(size)
        case "days":
            return TimeShift(int(size))
        case "defaults":
            return Defaults(None if value is None else int(value), target.recovery, **chosen)


def _shifts(given: Sequence[wire.Shift], setup: ModelSetup | None) -> list[Shift]:
    """A `parameter` may be any number in the model's document, so the model is first built again with them all.

    One that follows a shift of correlation is then set once more, in case that shift moved it.
    """
    parameters = [(each.parameter, each.value or 0.0) for each in given if each.parameter is not None]
    if setup is None or not parameters:
        return [_shift(each, each.value) for each in given]
    shifts: list[Shift] = [ModelChange(lambda _: setup.rebuilt(parameters))]
    settable: Collection[str] = ()
    for each in given:
        if each.parameter is None or each.parameter in settable:
            shifts.append(_shift(each, each.value))
        if each.type == "correlation":
            settable = setup.model.parameters()
    return shifts


def _targets(request: ScenariosRequest) -> Iterator[tuple[str, ShiftTarget]]:
    for place, scenario in enumerate(request.scenarios):
        yield from ((f"scenarios[{place}].shifts[{at}]", shift) for at, shift in enumerate(scenario.shifts))
    yield from ((f"ladders[{place}]", ladder) for place, ladder in enumerate(request.ladders))
    for place, grid in enumerate(request.grids):
        yield from ((f"grids[{place}].rows", grid.rows), (f"grids[{place}].columns", grid.columns))


def _repricings(request: ScenariosRequest) -> Iterator[tuple[str, str, list[wire.Shift]]]:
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
