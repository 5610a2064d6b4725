"""A stored book: its marks, net risk, stresses, causes of profit and value at risk."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import bars_of, priced
from app.reports.labels import percent, words
from app.reports.pictures import Axis, Bars, Lines, Picture, Series
from app.reports.units import MONEY
from app.running.run import Subject
from schemas.desk.risk import BookRiskAnswer
from schemas.desk.var import VarAnswer

_LARGEST = 20


def _largest(title: str, records: Sequence[Any], field: str) -> Picture:
    chosen = sorted(records, key=lambda record: -abs(getattr(record, field) or 0))[:_LARGEST]
    note = f"The {_LARGEST} largest of {len(records):,}, in size." if len(records) > _LARGEST else ""
    return Picture(title, [bars_of(chosen, words(field), field)], note)


@charts_for("book_price")
def _marks(subject: Subject) -> Offers:
    if groups := subject.answer.groups:
        yield "groups", partial(_largest, "Value by group", groups, "pv")
    if trades := priced(subject.answer.trades):
        yield "values", partial(_largest, "Value by trade", trades, "pv")


@charts_for("book_risk")
def _risk(subject: Subject) -> Offers:
    answer: BookRiskAnswer = subject.answer
    charts: dict[str, tuple[str, Sequence[Any] | None, str]] = {
        "indices": ("Net risk to each index", answer.indices, "cs01"),
        "deltas-by-name": ("Net risk by name", answer.names, "cs01"),
        "jump-to-default": ("Net jump to default", answer.names, "jump_to_default"),
        "sectors": ("Net risk by sector", [each for each in answer.sectors or () if each.name], "cs01"),
    }
    for name, (title, records, field) in charts.items():
        if records and any(getattr(each, field) for each in records):
            yield name, partial(_largest, title, records, field)
    if tenors := answer.tenors:
        labels = [f"{each.tenor or ''} {each.maturity}".strip() for each in tenors]
        bars = Bars(Axis("CS01", MONEY), labels, [("", [each.cs01 for each in tenors])])
        yield "tenors", partial(Picture, "Net risk by tenor", [bars])
    if points := answer.skew_points:
        labels = [f"{at.index or at.models[0]} {percent(at.detachment)} {at.maturity or ''}".strip() for at in points]
        bars = Bars(Axis("Correlation01", MONEY), labels, [("", [each.correlation01 for each in points])])
        yield "skew-risk", partial(Picture, "Net risk to each point of each skew", [bars])


@charts_for("book_var")
def _value_at_risk(subject: Subject) -> Offers:
    yield "days", partial(_days, subject.answer)


def _days(answer: VarAnswer) -> Picture:
    profits, count = [each.pnl for each in answer.days], len(answer.days)
    days, profit = list(range(1, count + 1)), Axis("Profit", MONEY)
    levels = {"95% value at risk": answer.var_95, "99% value at risk": answer.var_99}
    lines = [Series(label, [1, count], [level, level], "dashed") for label, level in levels.items()]
    in_order = Lines(
        Axis(f"Day, from {answer.days[0].date} to {answer.days[-1].date}"),
        profit,
        [Series("Profit", days, profits, "points"), *lines],
    )
    counts, edges = np.histogram(profits, max(5, round(count**0.5)))
    spread = Lines(
        profit,
        Axis("Days"),
        [Series("", edges.tolist(), counts.astype(float).tolist(), "histogram")],
        list(levels.items()),
    )
    return Picture("The book's profit if today's market moved as each past day did", [in_order, spread])
