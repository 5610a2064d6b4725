"""A stored book: its marks, net risk, stresses, causes of profit and value at risk."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from app.reports.catalogue import Offers, charts_for
from app.reports.charts.trades import largest_of, priced
from app.reports.labels import point_label, with_bump
from app.reports.pictures import Axis, Bars, Lines, Picture, Series
from app.reports.units import DATES, MONEY
from app.running.run import Subject
from schemas.desk.risk import BookRiskAnswer
from schemas.desk.var import VarAnswer


@charts_for("book_price")
def _marks(subject: Subject) -> Offers:
    if groups := subject.answer.groups:
        yield "groups", partial(largest_of, "Value by group", groups, "pv")
    if trades := priced(subject.answer.trades):
        yield "values", partial(largest_of, "Value by trade", trades, "pv")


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
            yield name, partial(largest_of, title, records, field)
    if tenors := answer.tenors:
        labels = [f"{each.tenor or ''} {each.maturity}".strip() for each in tenors]
        bars = Bars(Axis(with_bump("cs01"), MONEY), labels, [("", [each.cs01 for each in tenors])])
        yield "tenors", partial(Picture, "Net risk by tenor", [bars])
    if points := answer.skew_points:
        labels = list(map(point_label, points))
        bars = Bars(Axis(with_bump("correlation01"), MONEY), labels, [("", [each.correlation01 for each in points])])
        yield "skew-risk", partial(Picture, "Net risk to each point of each skew", [bars])


@charts_for("book_var")
def _value_at_risk(subject: Subject) -> Offers:
    yield "days", partial(_days, subject.answer)


def _days(answer: VarAnswer) -> Picture:
    profits, count = [each.pnl for each in answer.days], len(answer.days)
    days, profit = [each.date.toordinal() for each in answer.days], Axis("Profit", MONEY)
    levels = {"95% value at risk": answer.var_95, "99% value at risk": answer.var_99}
    lines = [Series(label, [days[0], days[-1]], [level, level], "dashed") for label, level in levels.items()]
    in_order = Lines(
        Axis("Day", DATES),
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
