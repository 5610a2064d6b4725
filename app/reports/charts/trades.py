"""Prices, trade by trade."""

from collections.abc import Sequence
from typing import Any

from app.reports.catalogue import Offers, charts_for
from app.reports.labels import labels_of, sided_labels_of, with_bump, words
from app.reports.pictures import TIME, Axis, Bars, HeatMap, Lines, Picture, Series
from app.reports.units import BASIS_POINTS, MONEY, PERCENT, POINTS, unit_of
from app.running.run import Subject
from schemas.trade import FailedTrade

MAX_BARS = 20
PAR_SPREAD = Axis("Par spread", BASIS_POINTS, logarithmic=True)


def any_priced(trades: Sequence[Any]) -> bool:
    return any(not isinstance(trade, FailedTrade) for trade in trades)


def priced(trades: Sequence[Any]) -> list[Any]:
    return [trade for trade in trades if not isinstance(trade, FailedTrade)]


def bars_of(records: Sequence[Any], name: str, *fields: str, logarithmic: bool = False) -> Bars:
    """A row for each record that did not fail, and a series for each field. The fields share a unit."""
    records = priced(records)
    series = [(words(field) if len(fields) > 1 else "", [getattr(r, field) for r in records]) for field in fields]
    unit = unit_of(records[0], fields[0])
    return Bars(Axis(name, unit, logarithmic), (sided_labels_of if unit is MONEY else labels_of)(records), series)


def largest_of(title: str, records: Sequence[Any], field: str) -> Picture:
    chosen = sorted(records, key=lambda record: -abs(getattr(record, field) or 0))[:MAX_BARS]
    note = f"The {MAX_BARS} largest of {len(records):,}, in size." if len(records) > MAX_BARS else ""
    return Picture(title, [bars_of(chosen, with_bump(field), field)], note)


@charts_for("tranche_price", "cdo_squared_price", "nth_to_default_price")
def _portfolio_prices(subject: Subject) -> Offers:
    trades = getattr(subject.answer, "tranches", None) or subject.answer.contracts
    if not any_priced(trades):
        return
    yield "prices", lambda: _prices(trades)
    if subject.request.include_schedule and any(getattr(trade, "schedule", None) for trade in trades):
        yield "losses-through-time", lambda: _losses_through_time(priced(trades))


def _prices(trades: Sequence[Any]) -> Picture:
    spreads = bars_of(trades, "Par spread", "par_spread_bp", logarithmic=True)
    if len(spreads.categories) > 25:
        return Picture("Par spreads", [spreads])
    return Picture("Par spreads and expected losses", [spreads, bars_of(trades, "Expected loss", "expected_loss")])


def _losses_through_time(trades: Sequence[Any]) -> Picture:
    series = [
        Series(label, [0, *(p.years for p in trade.schedule)], [0, *(p.expected_loss for p in trade.schedule)])
        for label, trade in zip(labels_of(trades), trades, strict=True)
        if trade.schedule
    ]
    return Picture("Expected loss through time", [Lines(TIME, Axis("Share of outstanding notional", PERCENT), series)])


@charts_for("cdo_squared_price")
def _overlap(subject: Subject) -> Offers:
    matrix = subject.answer.overlap.matrix
    children = range(1, len(matrix) + 1)
    if len(matrix) > 1:
        heat_map = HeatMap(Axis("Child"), Axis("Child"), Axis("Overlap", PERCENT), children, children, matrix)
        yield "overlap", lambda: Picture("Overlap of the children's baskets", [heat_map])


@charts_for("cds_price")
def _cds_prices(subject: Subject) -> Offers:
    if any_priced(contracts := subject.answer.contracts):
        yield "prices", lambda: Picture("Par spreads", [bars_of(contracts, "Par spread", "par_spread_bp")])


@charts_for("index_price")
def _index_prices(subject: Subject) -> Offers:
    fields = "par_spread_bp", "intrinsic_par_spread_bp"
    if any_priced(contracts := subject.answer.contracts):
        yield "prices", lambda: Picture("The index against its names", [bars_of(contracts, "Par spread", *fields)])


@charts_for("tranche_option_price")
def _option_prices(subject: Subject) -> Offers:
    def describe() -> Picture:
        values = bars_of(options, "Value", "value")
        return Picture("Option values", [values, bars_of(options, "Exercise probability", "exercise_probability")])

    if any_priced(options := subject.answer.options):
        yield "prices", describe


@charts_for("tranche_bounds")
def _bounds(subject: Subject) -> Offers:
    def ranges(axis: Axis, field: str) -> Bars:
        tranches = priced(subject.answer.tranches)
        series = [(words(end), [getattr(getattr(each, end), field) for each in tranches]) for end in ("low", "high")]
        return Bars(axis, labels_of(tranches), series, "ranges")

    def describe() -> Picture:
        panels = [ranges(PAR_SPREAD, "par_spread_bp"), ranges(Axis("Upfront", POINTS), "upfront")]
        return Picture("The prices that the quotes allow", panels)

    if any_priced(subject.answer.tranches):
        yield "bounds", describe
