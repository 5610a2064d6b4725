"""A book's profit under shifted markets, and its causes between two real ones."""

from collections.abc import Sequence
from functools import partial

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import bars_of
from app.reports.labels import sided_labels_of, words
from app.reports.pictures import Axis, Bars, HeatMap, Lines, Picture, Series
from app.reports.thinning import MAX_LINES
from app.reports.units import MONEY, unit_of
from app.running.run import Subject
from schemas import scenarios
from schemas.scenarios import GridResult, ScenarioResult, ScenariosAnswer

_PROFIT = Axis("Profit", MONEY)
_MOVES = {
    "spread_bp": "Change in spreads",
    "spread_scale": "Multiple of spreads",
    "index_spread_bp": "Change in index spreads",
    "index_spread_scale": "Multiple of index spreads",
    "correlation": "Change in correlation",
    "recovery": "Change in recoveries",
    "rates_bp": "Change in rates",
    "volatility": "Change in volatilities",
    "volatility_scale": "Multiple of volatilities",
    "fx_scale": "Multiple of exchange rates",
}


@charts_for("scenarios", "book_scenarios")
def _scenarios(subject: Subject) -> Offers:
    answer: ScenariosAnswer = subject.answer
    if priced := [each for each in answer.scenarios if isinstance(each, ScenarioResult)]:
        yield "scenarios", partial(_named, priced)
    if answer.ladders:
        yield "ladders", partial(_ladders, answer)
    if answer.grids:
        yield "grids", partial(_grids, answer.grids)


def _move(axis: scenarios.Axis) -> Axis:
    return Axis(axis.parameter or _MOVES.get(axis.type) or words(axis.type), unit_of(axis, "values"))


def _named(results: Sequence[ScenarioResult]) -> Picture:
    worst_first = sorted(results, key=lambda result: result.pnl)
    return Picture("The book's profit in each scenario, worst first", [bars_of(worst_first, "Profit", "pnl")])


def _ladders(answer: ScenariosAnswer) -> Picture:
    by_trade = 1 < len(answer.trades) < MAX_LINES
    panels = []
    for ladder in answer.ladders:
        series = [Series("The whole book", ladder.axis.values, ladder.pnl, "marked")]
        if by_trade and ladder.trade_pnl:
            trades = zip(sided_labels_of(answer.trades), ladder.trade_pnl, strict=True)
            series += [Series(label, ladder.axis.values, profits, "dashed") for label, profits in trades if profits]
        panels.append(Lines(_move(ladder.axis), _PROFIT, series, title=ladder.name))
    return Picture("Ladders", panels)


def _grids(grids: Sequence[GridResult]) -> Picture:
    panels = [
        HeatMap(_move(g.columns), _move(g.rows), _PROFIT, g.columns.values, g.rows.values, g.pnl, g.name) for g in grids
    ]
    return Picture("The book's profit under two moves", panels)


def causes_of(total: scenarios.Causes) -> list[str]:
    return [*(name for name in type(total).model_fields if name not in ("pnl", "unexplained")), "unexplained"]


@charts_for("pnl_attribution", "book_pnl_attribution")
def _attribution(subject: Subject) -> Offers:
    def describe() -> Picture:
        causes = causes_of(subject.answer.total)
        values = [getattr(subject.answer.total, name) for name in (*causes, "pnl")]
        return Picture("Profit by cause", [Bars(_PROFIT, [*map(words, causes), "Total"], [("", values)])])

    yield "causes", describe
