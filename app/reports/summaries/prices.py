"""Prices of trades, and the bounds on them."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from app.reports.charts.trades import priced
from app.reports.labels import counted
from app.reports.naming import TRADE_LISTS
from app.reports.summary import (
    MAX_ROWS,
    Figure,
    Listing,
    Parts,
    cell,
    cells,
    figure,
    largest,
    row_of,
    some_of,
    summary_for,
    trade_cells,
)
from app.reports.tables import Cell
from app.reports.units import MONEY
from app.running.run import Subject

_SWAPS = {"par_spread_bp": "Par spread", "upfront": "Upfront", "expected_loss": "Expected loss"}
_INDICES = {"quoted_spread_bp": "Quoted spread", "intrinsic_quoted_spread_bp": "From its names", "basis_bp": "Basis"}
_OPTIONS = {"premium": "Premium", "value": "Premium", "volatility": "Volatility", "delta": "Delta"}
_ERRORS = {"par_spread_bp": "par_spread_error_bp", "upfront": "upfront_error", "pv": "pv_error"}
_ERRORS |= {"premium": "error_estimate", "value": "error_estimate"}


def trades_of(answer: Any) -> list[Any]:
    """With those that failed."""
    return list(next(value for name, value in vars(answer).items() if name in TRADE_LISTS))


def trade_listing(trades: Sequence[Any], *names: str, by: str = "pv", **headed: str) -> Listing:
    """In the request's order or, of too many, the largest."""
    shown = trades if len(trades) <= MAX_ROWS else largest(trades, by)
    mixed = len({getattr(trade, "currency", None) for trade in shown}) > 1
    own = {"currency": "Currency"} if mixed else {}
    rows = [trade_cells(trade) | cells(trade, *names, **own | headed) for trade in shown]
    order = "value" if by == "pv" else "CS01"
    note = f"The {len(rows)} largest of {len(trades):,} by {order}." if len(rows) < len(trades) else ""
    return Listing("Trades", rows, note)


def coverage(trades: Sequence[Any]) -> str:
    count = len(priced(trades))
    return counted(count, "trade") if count == len(trades) else f"only {count:,} of {counted(len(trades), 'trade')}"


def _share_a_currency(subject: Subject, trades: Sequence[Any]) -> bool:
    """Where the answer does not say, the request does."""
    stating = trades if hasattr(trades[0], "currency") else trades_of(subject.request)
    return len({trade.currency for trade in stating}) == 1


def _prices(subject: Subject, headed: dict[str, str], *others: str) -> Parts:
    every = trades_of(subject.answer)
    if not (trades := priced(every)):
        return
    first, label = next(((name, text) for name, text in headed.items() if cell(trades[0], name)), ("pv", "Value"))
    headed = headed | {"pv": "Value"}
    if len(every) == 1:
        for name, text in headed.items():
            yield figure(trades[0], name, text, error=cell(trades[0], _ERRORS.get(name, "")))
    else:
        if _share_a_currency(subject, trades) and any(trade.notional != 1 for trade in trades):
            errors = [getattr(trade, "pv_error", None) for trade in trades]
            error = None if None in errors else Cell(sum(filter(None, errors), 0.0), MONEY)
            yield Figure("Value", Cell(sum(trade.pv for trade in trades), MONEY), coverage(every), error)
        ranked = sorted((trade for trade in trades if cell(trade, first)), key=attrgetter(first))
        for end, trade in (("Highest", ranked[-1]), ("Lowest", ranked[0]))[: len(ranked)]:
            note = trade_cells(trade)["Trade"].value
            yield figure(trade, first, f"{end} {label.lower()}", note, cell(trade, _ERRORS.get(first, "")))
    terms = {"coupon_bp": "Coupon"} if "upfront" in headed else {}
    yield trade_listing(trades, *others, **terms | headed | {"pv_error": "Its error"})


@summary_for("tranche_price", "nth_to_default_price", "cdo_squared_price")
def _portfolio_swaps(subject: Subject) -> Parts:
    return _prices(subject, _SWAPS)


@summary_for("cds_price")
def _single_names(subject: Subject) -> Parts:
    return _prices(subject, _SWAPS | {"cash_settlement": "Cash to pay"})


@summary_for("index_price")
def _indices(subject: Subject) -> Parts:
    return _prices(subject, _INDICES | {"upfront": "Upfront"})


@summary_for("tranche_option_price")
def _tranche_options(subject: Subject) -> Parts:
    return _prices(subject, _OPTIONS | {"forward_spread_bp": "Forward", "exercise_probability": "Chance of exercise"})


@summary_for("index_option_price", "cds_option_price")
def _spread_options(subject: Subject) -> Parts:
    return _prices(subject, _OPTIONS, "cs01", "vega")


@summary_for("tranche_bounds")
def _bounds(subject: Subject) -> Parts:
    tranches = priced(subject.answer.tranches)
    for tranche in tranches[:1]:
        yield figure(tranche.low, "par_spread_bp", "Lowest par spread", tranche.trade)
        yield figure(tranche.high, "par_spread_bp", "Highest par spread", tranche.trade)
    yield figure(subject.answer, "quotes_used")
    rows = [
        trade_cells(each)
        | row_of(
            {
                f"{end}est {text}": cell(getattr(each, end.lower()), name)
                for name, text in (("par_spread_bp", "par spread"), ("upfront", "upfront"))
                for end in ("Low", "High")
            }
        )
        for each in tranches[:MAX_ROWS]
    ]
    yield Listing("The prices that the quotes allow", rows, some_of(len(rows), len(tranches)))
