"""A book's marks."""

from collections import defaultdict
from typing import Any

from app.reports.charts.trades import priced
from app.reports.labels import words
from app.reports.summaries.prices import coverage, trade_listing
from app.reports.summary import Figure, Listing, Parts, cell, cells, figure, largest, row_of, some_of, summary_for
from app.reports.tables import Cell
from app.reports.units import MONEY
from app.running.run import Subject


def book_value(answer: Any) -> Figure | None:
    return figure(answer.total, "pv", "Value", coverage(answer.trades), cell(answer.total, "error_estimate"))


def by_product(answer: Any) -> Listing:
    values = defaultdict(list)
    for trade in priced(answer.trades):
        values[words(trade.product)].append(trade.pv)
    rows = [
        row_of({"Product": product, "Trades": Cell(len(each)), "Value": Cell(sum(each), MONEY)})
        for product, each in values.items()
    ]
    return Listing("Value by product", rows, bar="Value", total=_total("Product", answer))


def by_group(subject: Subject) -> Listing:
    groups, first = subject.answer.groups, ", ".join(subject.request.group_by)
    rows = [cells(each, name="Group", trade_count="Trades", pv="Value") for each in largest(groups, "pv")]
    note = some_of(len(rows), len(groups), "largest")
    return Listing(f"Value by {first}", rows, note, bar="Value", total=_total("Group", subject.answer))


def by_group_or_product(subject: Subject) -> Listing:
    return by_group(subject) if subject.answer.groups else by_product(subject.answer)


def _total(first: str, answer: Any) -> dict[str, Cell]:
    return row_of({first: "Total"}) | cells(answer.total, trade_count="Trades", pv="Value")


@summary_for("book_price")
def _marks(subject: Subject) -> Parts:
    answer = subject.answer
    trades = priced(answer.trades)
    yield book_value(answer)
    for trade in largest(trades, "pv", 1):
        yield figure(trade, "pv", "Largest trade", f"{trade.id}: {trade.side} {trade.trade}")
    yield by_product(answer)
    yield by_group(subject)
    yield trade_listing(trades, par_spread_bp="Par spread", upfront="Upfront", pv="Value", error_estimate="Its error")
