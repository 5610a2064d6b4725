"""Sensitivities: in total, by trade, and netted by index, skew point and name."""

from dataclasses import replace
from typing import Any

from app.reports.charts.trades import priced
from app.reports.labels import Heading, point_label
from app.reports.summaries.prices import coverage, trade_listing, trades_of
from app.reports.summary import Figure, Listing, Parts, cell, cells, figure, largest, row_of, summary_for
from app.running.run import Subject

_INDEX_CS01 = Heading("CS01", "index_cs01")
_MAX_NAMES = 5
_MAX_POINTS = 15


@summary_for("tranche_risk", "nth_to_default_risk", "cds_risk", "index_risk", "book_risk")
def _risk(subject: Subject) -> Parts:
    answer = subject.answer
    every, total = trades_of(answer), answer.total
    if not (trades := priced(every)):
        return
    net = answer if hasattr(answer, "book_name") else total
    yield net_cs01(answer)
    yield figure(total, "pv", "Value", coverage(every))
    yield worst_jump(net)
    yield from (figure(total, name) for name in ("correlation01", "vega", "theta", "gamma", "recovery01", "ir01"))
    by = "pv" if total.cs01 is None else "cs01"
    by_trade = trade_listing(trades, "cs01", "index_delta", "correlation01", "vega", "theta", by=by, pv="Value")
    tables = [by_index(net), by_skew_point(net), largest_names(net), largest_jumps(net)]
    yield from [*tables, by_trade] if net is answer else [by_trade, *tables]


def net_cs01(answer: Any) -> Figure | None:
    return figure(answer.total, "cs01", "Net CS01")


def worst_jump(net: Any) -> Figure | None:
    names = [each for each in net.names or () if each.jump_to_default is not None]
    if not names:
        return None
    worst = min(names, key=lambda each: each.jump_to_default)
    return figure(worst, "jump_to_default", "Worst default", worst.name + ", a gain" * (worst.jump_to_default > 0))


def by_index(net: Any) -> Listing:
    indices = getattr(net, "indices", None) or ()
    rows = [
        row_of({"Index": each.name, _INDEX_CS01: cell(each, "cs01")}) | cells(each, hedge_notional="Protection to buy")
        for each in indices
    ]
    return Listing(
        "Net risk by index", rows, "Its names move with it. The hedge is in its currency; negative is to sell."
    )


def by_skew_point(net: Any) -> Listing:
    points = getattr(net, "skew_points", None) or ()
    kept = {id(each) for each in largest(points, "correlation01", _MAX_POINTS)}
    rows = [row_of({"Point": point_label(each)}) | cells(each, "correlation01") for each in points if id(each) in kept]
    note = f"The {len(rows)} largest of {len(points)}." if len(points) > _MAX_POINTS else ""
    return Listing("Net risk by skew point", rows, note, bar="Correlation01")


def largest_names(net: Any) -> Listing:
    return replace(_by_name("Largest names", net, "cs01"), bar="CS01")


def largest_jumps(net: Any) -> Listing:
    return replace(_by_name("Largest jumps to default", net, "jump_to_default"), bar="Jump to default")


def _by_name(title: str, net: Any, field: str) -> Listing:
    rows = [cells(each, "name", field) for each in largest(net.names, field, _MAX_NAMES)]
    count = len(net.names or ())
    return Listing(title, rows, f"The {len(rows)} largest of {count:,}, in size." if count > len(rows) else "")
