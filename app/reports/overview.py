"""The books and results that the home page lists, each with its date, label, model and headline figure."""

import logging
import threading
import time
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from cachetools import LRUCache
from sqlalchemy import func, or_, select

from app.calculations.registry import calculations
from app.reports.caveats import grouped
from app.reports.contents import contents_of
from app.reports.grids import Tile, tile_of
from app.reports.labels import counted, title_of
from app.reports.summary import Figure
from app.reports.tables import Cell
from app.reports.units import MONEY
from app.reports.writing import SMALLEST_WHOLE, Writing
from app.running.repository import Repository
from app.store import books, marks, queries, tables
from app.store.database import Database
from schemas.listing import PageQuery

BOOKS_A_PAGE, RESULTS_A_PAGE = 10, 20
# A headline takes reading the whole answer. Past these limits a result is listed without one, so the page stays quick.
_MAX_CHARACTERS, _MAX_SECONDS = 3_000_000, 3.0


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    stored_at: datetime
    detail: str = ""
    day: date | str = ""
    label: str = ""
    model: str = ""
    headline: Tile | None = None
    warnings: str = ""
    has_files: bool = False


@dataclass(frozen=True)
class Overview:
    search: str
    books: list[Entry]
    results: list[Entry]
    book_pages: dict[str, dict[str, Any]]  # each link's text and query
    result_pages: dict[str, dict[str, Any]]


_READ = LRUCache[str, Entry](2000)  # by the id of a result, which never changes
_LOCK = threading.Lock()


def overview_of(
    database: Database, repository: Repository, search: str, books_from: int, cursor: str | None
) -> Overview:
    """`search` is part of the id of a result, its market or a book, or part of a book's name."""
    column = tables.results.c
    matches = [or_(*(each.contains(search, autoescape=True) for each in (column.id, column.market_id)))] * bool(search)
    with database.read() as connection:
        names = books.names(connection, search, books_from, BOOKS_A_PAGE + 1)
        marked = [
            (books.newest_version(connection, name), marks.latest(connection, name)) for name in names[:BOOKS_A_PAGE]
        ]
        query = PageQuery(cursor=cursor, limit=RESULTS_A_PAGE)
        page = queries.page(connection, tables.results, query, ["id", "created_at"], *matches)
    deadline = time.monotonic() + _MAX_SECONDS

    def entry_of(result_id: str) -> Entry | None:
        return _result_entry(database, repository, result_id, time.monotonic() < deadline)

    def link(**changes: Any) -> dict[str, Any]:
        return {
            name: value
            for name, value in ({"search": search, "books": books_from, "cursor": cursor} | changes).items()
            if value
        }

    book_pages = {"Newer books": link(books=max(0, books_from - BOOKS_A_PAGE))} if books_from else {}
    if len(names) > BOOKS_A_PAGE:
        book_pages["Older books"] = link(books=books_from + BOOKS_A_PAGE)
    result_pages = {"Newest results": link(cursor=None)} if cursor else {}
    if page["next_cursor"]:
        result_pages["Older results"] = link(cursor=page["next_cursor"])
    return Overview(
        search,
        [_book_entry(version, mark, mark and entry_of(mark.result_id)) for version, mark in marked],
        [entry for item in page["items"] if (entry := entry_of(item["id"]))],
        book_pages,
        result_pages,
    )


def _book_entry(version: Any, mark: Any, marking: Entry | None) -> Entry:
    own = {"id": version.id, "title": version.name, "detail": counted(version.trade_count, "trade")}
    if marking is None:
        return Entry(**own, stored_at=version.created_at, day="Not yet")
    value = tile_of(Figure("Value", Cell(mark.pv, MONEY)), Writing(mark.currency, abs(mark.pv) >= SMALLEST_WHOLE))
    lacking = f"without {counted(mark.left_out, 'trade')}" if mark.left_out else marking.warnings
    return replace(marking, **own, headline=marking.headline or value, warnings=lacking)


def _result_entry(database: Database, repository: Repository, result_id: str, has_time: bool) -> Entry | None:
    """None if it has just been pruned."""
    with _LOCK:
        if result_id in _READ:
            return _READ[result_id]
    results, markets = tables.results, tables.markets
    size = func.length(results.c.answer) + func.length(results.c.request)
    size += func.coalesce(func.length(markets.c.document), 0)
    statement = select(
        results.c.kind, results.c.created_at, size.label("size"), markets.c.valuation_date, markets.c.label
    )
    statement = statement.outerjoin(markets, markets.c.id == results.c.market_id).where(results.c.id == result_id)
    with database.read() as connection:
        if (row := connection.execute(statement).first()) is None:
            return None
    entry = Entry(result_id, title_of(row.kind), row.created_at, "", row.valuation_date or "", row.label or "")
    entry = replace(entry, has_files=row.kind in calculations())
    if entry.has_files and row.size <= _MAX_CHARACTERS:
        if not has_time:
            return entry
        try:
            entry = _with_headline(entry, repository)
        except Exception:  # one result must not hide all the others
            logging.getLogger(__name__).exception("No headline for %s", result_id)
            return entry
    with _LOCK:
        _READ[result_id] = entry
    return entry


def _with_headline(entry: Entry, repository: Repository) -> Entry:
    contents = contents_of(repository, entry.id)
    setting, caveats = contents.setting, grouped(contents.caveats)
    return replace(
        entry,
        detail=setting.what,
        day=getattr(contents.subject.answer, "to_date", entry.day),
        model=setting.model_types,
        headline=next((tile_of(figure, setting.writing) for figure in contents.summary.figures), None),
        warnings=counted(len(caveats), "warning") if caveats else "",
    )
