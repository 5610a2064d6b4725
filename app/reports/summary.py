"""The few numbers that answer a request, as plain data. `app.reports.summaries` has them for each kind of result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from app.discovery import modules_of
from app.reports.labels import BUMPS, Heading, heading_of, labels_of, words
from app.reports.tables import Cell, Row
from app.reports.units import PLAIN, unit_of
from app.running.run import Subject

MAX_ROWS = 10
_MAX_FIGURES = 6


@dataclass(frozen=True)
class Figure:
    label: str
    cell: Cell
    note: str = ""
    error: Cell | None = None


@dataclass(frozen=True)
class Listing:
    """A short table."""

    title: str
    rows: list[Row]
    note: str = ""
    bar: str = ""  # the heading of a column that is also drawn
    total: Row = field(default_factory=dict)


# The first figure is the headline. A None stands for what this answer lacks, and is passed over.
Parts = Iterable[Figure | Listing | None]
Summariser = Callable[[Subject], Parts]


@dataclass(frozen=True)
class Summary:
    figures: list[Figure]
    listings: list[Listing]


_SUMMARISERS: dict[str, Summariser] = {}


def summary_for(*kinds: str) -> Callable[[Summariser], Summariser]:
    """Marks a function in `app.reports.summaries` that yields the first screen of results of these kinds."""

    def register(summariser: Summariser) -> Summariser:
        _SUMMARISERS.update(dict.fromkeys(kinds, summariser))
        return summariser

    return register


@cache
def summarisers() -> Mapping[str, Summariser]:
    list(modules_of("app.reports.summaries"))
    return _SUMMARISERS


def summary_of(kind: str, subject: Subject) -> Summary:
    parts = list(summarisers().get(kind, _own_figures)(subject))
    listings = [each for each in parts if isinstance(each, Listing) and each.rows]
    return Summary([each for each in parts if isinstance(each, Figure)][:_MAX_FIGURES], listings)


def _own_figures(subject: Subject) -> Parts:
    """For a kind with no summary of its own."""
    record = getattr(subject.answer, "total", subject.answer)
    return (figure(record, name) for name, value in vars(record).items() if isinstance(value, float))


def cell(record: Any, name: str, path: tuple[str, ...] = ()) -> Cell | None:
    value = getattr(record, name, None)
    return None if value is None else Cell(value, unit_of(record, name, path) if isinstance(value, float) else PLAIN)


def figure(record: Any, name: str, label: str = "", note: str = "", error: Cell | None = None) -> Figure | None:
    found = cell(record, name)
    error = error or cell(getattr(record, "errors", None), name)
    return found and Figure(label or words(name), found, note or BUMPS.get(name, ""), error)


def row_of(cells: Mapping[str, Cell | str | None]) -> Row:
    return {name: Cell(each) if isinstance(each, str) else each for name, each in cells.items() if each is not None}


def cells(record: Any, *names: str, **headed: str) -> Row:
    """The fields that the record has. Those in `headed` get a heading of their own."""
    headings = [*(Heading(text, name) for name, text in headed.items()), *map(heading_of, names)]
    return {heading: found for heading in headings if (found := cell(record, heading.field))}


def listing(title: str, first: str, records: Sequence[Any], *names: str, **headed: str) -> Listing:
    """The first records, each named under the heading `first`."""
    shown = records[:MAX_ROWS]
    pairs = zip(labels_of(shown), shown, strict=True)
    rows = [{first: Cell(label)} | cells(each, *names, **headed) for label, each in pairs]
    return Listing(title, rows, some_of(len(rows), len(records)))


def trade_cells(trade: Any) -> Row:
    name = f"{trade.id}: {trade.trade}" if trade.id else trade.trade
    return {"Trade": Cell(name)} | cells(trade, "side", "notional")


def largest(records: Iterable[Any] | None, name: str, most: int = MAX_ROWS) -> list[Any]:
    """In size, whether gains or losses."""
    having = [each for each in records or () if getattr(each, name, None) is not None]
    return sorted(having, key=lambda each: -abs(getattr(each, name)))[:most]


def some_of(shown: int, count: int, which: str = "first") -> str:
    return f"The {which} {shown} of {count:,}." if count > shown else ""
