"""Scenarios, ladders and grids: from their documents to the library's shifts, and back to their results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from app.families.setup import ModelSetup
from app.resolve.answers import figures, to_wire, trade_error
from app.resolve.parameters import has_parameter
from pricing.arrays import FloatArray
from pricing.book.model_shifts import CorrelationShift, ModelShift, ParameterShift, Shift, VolatilityShift
from pricing.book.outcomes import Outcomes
from pricing.book.scenarios import Scenario
from pricing.book.state import PoolModel
from pricing.desk.stress import FxShift
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.market.shifts import Defaults, IndexSpreadShift, RateShift, RecoveryShift, SpreadShift, TimeShift
from schemas import scenarios as wire
from schemas.scenarios import (
    MAX_FIGURES,
    MAX_REPRICINGS,
    Axis,
    FailedScenario,
    GridResult,
    LadderResult,
    Moves,
    ScenarioResult,
    ShiftTarget,
)

Setups = Mapping[PoolModel, ModelSetup]


@dataclass(frozen=True)
class DocumentShift(ModelShift):
    """Sets numbers in models' documents, and builds those models again. It passes over one that lacks them."""

    setups: Setups
    targets: Sequence[wire.Shift]

    def apply(self, model: LossModel) -> LossModel:
        return model

    def moves(self, pool_model: PoolModel) -> bool:
        return bool(self._values(pool_model))

    def of_group(self, pool_model: PoolModel, model: LossModel) -> LossModel:
        values = self._values(pool_model)
        return self.setups[pool_model].rebuilt(values) if values else model

    def _values(self, pool_model: PoolModel) -> list[tuple[str, float]]:
        own = [
            (each.parameter or "", each.value or 0.0) for each in self.targets if each.model in (None, pool_model.name)
        ]
        return [(name, value) for name, value in own if has_parameter(self.setups[pool_model].spec, name)]


@dataclass(frozen=True)
class _SetAgain(ParameterShift):
    def moves(self, pool_model: PoolModel) -> bool:
        return super().moves(pool_model) and self.name in pool_model.model.parameters()


def scenarios_of(request: Moves, setups: Setups) -> list[Scenario]:
    """The named ones, and then each cell of each ladder and grid."""
    return [Scenario(label, _shifts(shifts, setups), field) for field, label, shifts in _repricings(request)]


def results_of(
    request: Moves,
    totals: FloatArray,
    by_trade: FloatArray | None,
    outcomes: Outcomes[Any],
    errors: Mapping[int, PricingError],
) -> dict[str, Any]:
    """The answer's `scenarios`, `ladders` and `grids`. `totals` has rows of values, cash and profits, and `by_trade`
    is (repricings, trades)."""

    def trade_pnl(rows: slice | int, *shape: int) -> Any:
        return (
            []
            if by_trade is None
            else figures(outcomes, with_nulls(by_trade[rows].T.reshape(by_trade.shape[1], *shape)))
        )

    scenarios = [
        FailedScenario(name=each.name, error=trade_error(errors[at]))
        if at in errors
        else ScenarioResult(name=each.name, pv=pv, cash=cash, pnl=pnl, trade_pnl=trade_pnl(at))
        for at, (each, (pv, cash, pnl)) in enumerate(zip(request.scenarios, totals.T.tolist(), strict=False))
    ]
    end = len(scenarios)

    def cells(*shape: int) -> dict[str, Any]:
        nonlocal end
        rows = slice(end, end := end + prod(shape))
        return {"pnl": with_nulls(totals[2, rows].reshape(shape)), "trade_pnl": trade_pnl(rows, *shape)}

    ladders = [
        LadderResult(name=each.name, axis=to_wire(Axis, each), **cells(len(each.values))) for each in request.ladders
    ]
    grids = [
        GridResult(**dict(each), **cells(len(each.rows.values), len(each.columns.values))) for each in request.grids
    ]
    return {"scenarios": scenarios, "ladders": ladders, "grids": grids}


def require_room(request: Moves, trades: int, remedy: str, most: int = MAX_FIGURES) -> None:
    if (count := request.repricings) > MAX_REPRICINGS or count * trades > most:
        limits = f"the limits are {MAX_REPRICINGS:,} repricings and {most:,} figures"
        message = f"there are {count:,} repricings of {trades:,} trades; {limits}. {remedy}"
        field = "grids" if request.grids else "ladders" if request.ladders else "scenarios"
        raise PricingError("limit_exceeded", message, field)


def with_nulls(profits: FloatArray) -> Any:
    """With null for a repricing that failed."""
    return np.where(np.isnan(profits), None, profits.astype(object)).tolist()  # type: ignore[call-overload]


def shift_of(target: ShiftTarget, value: float | None) -> Shift:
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
            return CorrelationShift(size, model=target.model)
        case "parameter":
            return ParameterShift(target.parameter or "", size, model=target.model)
        case "recovery":
            return RecoveryShift(size, **chosen)
        case "rates_bp":
            return RateShift(size)
        case "days":
            return TimeShift(int(size))
        case "defaults":
            return Defaults(None if value is None else int(value), target.recovery, **chosen)
        case "volatility" | "volatility_scale":
            return VolatilityShift(bp, scale, target.names)
        case "fx_scale":
            return FxShift(size, target.currency)


def _shifts(given: Sequence[wire.Shift], setups: Setups) -> list[Shift]:
    """A `parameter` may be any number in a model's document, so the model is first built again with them all.

    One that follows a shift of correlation is then set once more, in case that shift moved it.
    """
    parameters = [each for each in given if each.parameter is not None]
    shifts: list[Shift] = [DocumentShift(setups, parameters)] if parameters else []
    for each in given:
        if each.parameter is None:
            shifts.append(shift_of(each, each.value))
        elif any(isinstance(earlier, CorrelationShift) for earlier in shifts):
            shifts.append(_SetAgain(each.parameter, each.value or 0.0, model=each.model))
    return shifts


def targets_of(request: Moves) -> Iterator[tuple[str, ShiftTarget]]:
    for place, scenario in enumerate(request.scenarios):
        yield from ((f"scenarios[{place}].shifts[{at}]", shift) for at, shift in enumerate(scenario.shifts))
    yield from ((f"ladders[{place}]", ladder) for place, ladder in enumerate(request.ladders))
    for place, grid in enumerate(request.grids):
        yield from ((f"grids[{place}].rows", grid.rows), (f"grids[{place}].columns", grid.columns))


def _repricings(request: Moves) -> Iterator[tuple[str, str, list[wire.Shift]]]:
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
