"""Profit: under scenarios, between two markets, on past days and on simulated paths."""

from operator import itemgetter
from typing import Any, NamedTuple

from app.reports.charts.scenarios import causes_of
from app.reports.labels import counted, percent, words
from app.reports.naming import terms_of
from app.reports.summaries.prices import coverage
from app.reports.summary import (
    MAX_ROWS,
    Figure,
    Listing,
    Parts,
    cell,
    cells,
    figure,
    listing,
    row_of,
    some_of,
    summary_for,
    trade_cells,
)
from app.reports.tables import Cell
from app.reports.units import MONEY, unit_of
from app.running.run import Subject
from schemas.scenarios import ScenarioResult

_MAX_SHIFTS = 4
_MOVED = {"spread": "spreads", "index_spread": "index", "rates": "rates", "fx": "exchange rates"}


class Stress(NamedTuple):
    name: str
    moves: str
    pnl: float


def _move(shift: Any, value: float | None) -> str:
    """Such as "spreads +50 bp (ENERGY)"."""
    moved = shift.type.removesuffix("_bp").removesuffix("_scale")
    moved = _MOVED.get(moved, moved)
    chosen = [*(shift.names or ()), *(shift.sectors or ()), *(shift.ratings or ()), *(shift.tenors or ())]
    chosen += filter(None, [shift.index, shift.model, shift.currency])
    among = f" ({', '.join(chosen[:3])}{', …' * (len(chosen) > 3)})" if chosen else ""
    if value is None:
        return moved + among
    if shift.type in ("days", "defaults"):
        return counted(int(value), moved.removesuffix("s")) + among
    if shift.type == "parameter":
        return f"{shift.parameter} = {value:g}{among}"
    if shift.type.endswith("_scale"):
        return f"{moved} ×{value:g}{among}"
    unit = unit_of(shift, "value" if "value" in vars(shift) else "values")
    return f"{moved} {value * unit.scale:+g} {'points' if unit.label == '%' else unit.label}{among}"


def stresses_of(subject: Subject) -> list[Stress]:
    """Each scenario, and the worst point of each ladder and grid; worst first."""
    found = []
    for scenario, result in zip(subject.request.scenarios, subject.answer.scenarios, strict=True):
        if isinstance(result, ScenarioResult):
            moves = [_move(shift, shift.value) for shift in scenario.shifts[:_MAX_SHIFTS]]
            more = ", …" * (len(scenario.shifts) > _MAX_SHIFTS)
            found.append(Stress(result.name, ", ".join(moves) + more, result.pnl))
    for ladder in subject.answer.ladders:
        steps = [(pnl, value) for pnl, value in zip(ladder.pnl, ladder.axis.values, strict=True) if pnl is not None]
        for pnl, value in sorted(steps)[:1]:
            found.append(Stress(f"{ladder.name}, worst step", _move(ladder.axis, value), pnl))
    for grid in subject.answer.grids:
        points = [
            (pnl, down, across)
            for down, profits in zip(grid.rows.values, grid.pnl, strict=True)
            for across, pnl in zip(grid.columns.values, profits, strict=True)
            if pnl is not None
        ]
        for pnl, down, across in sorted(points)[:1]:
            moved = f"{_move(grid.rows, down)}, {_move(grid.columns, across)}"
            found.append(Stress(f"{grid.name}, worst point", moved, pnl))
    return sorted(found, key=itemgetter(2))


def worst_stress(subject: Subject) -> Figure | None:
    return next((Figure("Worst stress", Cell(each.pnl, MONEY), each.name) for each in stresses_of(subject)), None)


def stresses(subject: Subject) -> Listing:
    found = stresses_of(subject)
    rows = [row_of({"Stress": each.name, "Moves": each.moves, "P&L": Cell(each.pnl, MONEY)}) for each in found]
    return Listing("Stresses", rows[:MAX_ROWS], some_of(MAX_ROWS, len(rows), "worst"), bar="P&L")


@summary_for("scenarios", "book_scenarios")
def _scenarios(subject: Subject) -> Parts:
    yield worst_stress(subject)
    yield figure(subject.answer, "pv", "Value today", coverage(subject.answer.trades))
    yield stresses(subject)


def profit(answer: Any) -> Figure | None:
    return figure(answer.total, "pnl", note=f"over {counted(answer.days, 'day')}")


def by_cause(answer: Any) -> Listing:
    """Without the causes that did nothing."""
    noise = 1e-9 * max(abs(answer.pv), abs(answer.to_pv))
    causes = [name for name in causes_of(answer.total) if abs(getattr(answer.total, name)) > noise]
    rows = [row_of({"Cause": words(name), "P&L": cell(answer.total, name)}) for name in causes or ["unexplained"]]
    return Listing("P&L by cause", rows, bar="P&L", total=row_of({"Cause": "Total", "P&L": cell(answer.total, "pnl")}))


@summary_for("pnl_attribution", "book_pnl_attribution")
def _attribution(subject: Subject) -> Parts:
    answer = subject.answer
    yield profit(answer)
    yield figure(answer, "pv", "Value before")
    yield figure(answer, "to_pv", "Value after", coverage(answer.trades))
    yield figure(answer, "cash", "Cash received")
    yield figure(answer.total, "unexplained")
    yield by_cause(answer)
    pairs = [pair for pair in zip(answer.trades, answer.trade_causes, strict=True) if pair[1] is not None]
    pairs.sort(key=lambda pair: -abs(pair[1].pnl))
    rows = [trade_cells(trade) | cells(causes, "pnl") for trade, causes in pairs[:MAX_ROWS]]
    yield Listing("P&L by trade", rows, some_of(len(rows), len(pairs), "largest"))


def value_at_risk(answer: Any, level: int) -> Figure | None:
    return figure(answer, f"var_{level}", f"{level}% value at risk", f"from {counted(len(answer.days), 'past day')}")


def tails(answer: Any) -> Listing:
    rows = [
        row_of({"Level": f"{level}%"})
        | cells(answer, **{f"var_{level}": "Value at risk", f"expected_shortfall_{level}": "Expected shortfall"})
        for level in (95, 99)
    ]
    span = f"{counted(len(answer.days), 'day')}, {answer.days[0].date} to {answer.days[-1].date}"
    method = "repriced in full" if answer.method == "full" else "by sensitivities"
    return Listing("Value at risk", rows, f"{span}, {method}. A loss is negative.")


@summary_for("book_var")
def _historical(subject: Subject) -> Parts:
    answer = subject.answer
    worst = sorted(answer.days, key=lambda day: day.pnl)[:5]
    yield from (value_at_risk(answer, level) for level in (95, 99))
    yield figure(worst[0], "pnl", "Worst day", str(worst[0].date))
    yield figure(answer, "pv", "Value today")
    yield tails(answer)
    yield Listing("Worst days", [cells(day, "date", "pnl") for day in worst], bar="P&L")
    yield listing("By group", "Group", answer.groups, pv="Value", var_95="95% VaR", var_99="99% VaR")


@summary_for("simulation")
def _simulation(subject: Subject) -> Parts:
    answer, tranche = subject.answer, subject.request.tranche
    covers = f"{'credit events alone' if answer.risk == 'credit' else 'credit and market moves'}, to {answer.horizon}"
    yield figure(answer, "var_99", "99% value at risk", covers)
    yield figure(answer, "var_95", "95% value at risk", "a loss is negative")
    yield figure(answer, "mean", "Mean of the cash account", error=cell(answer, "standard_error"))
    for name, label in (("probability_negative", "Chance of a loss"), ("probability_wipe_out", "Chance of wipe-out")):
        yield figure(answer, name, label, error=cell(answer, f"{name}_error"))
    terms = row_of({"Trade": terms_of(tranche)}) | cells(tranche, "side", "notional", "coupon_bp")
    yield Listing("Position", [terms | cells(answer, "upfront", "fair_upfront")])
    rows = [
        row_of({"Worst": percent(each.level)})
        | cells(
            each, value="Account at most", low="Interval from", high="Interval to", expected_shortfall="Mean of them"
        )
        for each in answer.quantiles
        if each.level <= 0.1
    ]
    yield Listing("The worst outcomes", rows[:MAX_ROWS], f"From {answer.paths:,} paths, with 95% intervals.")
