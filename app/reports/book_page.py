"""A book's page for the head of its desk, drawn from its latest stored results. It calculates nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from app.calculations.registry import calculation_of
from app.reports.caveats import Caveat, Caveats, grouped
from app.reports.contents import Contents, contents_of
from app.reports.drawing import svg_of
from app.reports.grids import Card, Tile, card_of, tile_of
from app.reports.labels import counted, in_a_sentence
from app.reports.pages import POLICY, Reader, render
from app.reports.pictures import Axis, Lines, Picture, Series
from app.reports.summaries import marks, profits, risk
from app.reports.summary import MAX_ROWS, Figure, Listing, row_of, some_of
from app.reports.tables import Cell
from app.reports.units import DATES, MONEY
from app.reports.writing import Writing
from app.running.repository import Repository
from app.running.run import Subject
from app.store import books, queries, tables
from app.store import marks as stored_marks
from app.store.database import Database
from schemas.desk.marks import MarkQuery, PastMark

_MARKS, _PROFIT, _RISK, _STRESSES, _VAR = (
    "book_price",
    "book_pnl_attribution",
    "book_risk",
    "book_scenarios",
    "book_var",
)
_TRIED = 5  # of the latest results of a kind, since one may have been asked for only some `measures`


class _Part(NamedTuple):
    title: str
    kind: str
    listing: Callable[[Subject], Listing]
    figure: Callable[[Subject], Figure | None] = lambda _: None


_PARTS = (
    _Part("Value", _MARKS, marks.by_group_or_product, lambda of: marks.book_value(of.answer)),
    _Part("P&L by cause", _PROFIT, lambda of: profits.by_cause(of.answer), lambda of: profits.profit(of.answer)),
    _Part("Net risk by index", _RISK, lambda of: risk.by_index(of.answer)),
    _Part("Net risk by skew point", _RISK, lambda of: risk.by_skew_point(of.answer)),
    _Part("Largest names", _RISK, lambda of: risk.largest_names(of.answer), lambda of: risk.net_cs01(of.answer)),
    _Part("Largest jumps", _RISK, lambda of: risk.largest_jumps(of.answer), lambda of: risk.worst_jump(of.answer)),
    _Part("Stresses", _STRESSES, profits.stresses, profits.worst_stress),
    _Part("Value at risk", _VAR, lambda of: profits.tails(of.answer), lambda of: profits.value_at_risk(of.answer, 95)),
)


class Source(NamedTuple):
    result_id: str
    when: str


@dataclass(frozen=True)
class BookPage:
    name: str
    setting: list[tuple[str, str]]
    tiles: list[Tile]
    caveats: list[Caveats]
    missing: dict[str, list[str]]  # the parts that each route would give
    cards: list[tuple[Card, Source]]
    history: Card | None
    history_chart: str | None


def book_html(database: Database, repository: Repository, book_id: str, reader: Reader) -> str:
    return render("book.html", policy=POLICY, reader=reader, page=_page(database, repository, book_id))


def _page(database: Database, repository: Repository, book_id: str) -> BookPage:
    with database.read() as connection:
        name = queries.fetch(connection, tables.books, book_id, ["name"]).name
        newest = books.newest_version(connection, name)
        kinds = {part.kind for part in _PARTS}
        latest = {kind: books.latest_results(connection, name, kind, _TRIED, kind == _PROFIT) for kind in kinds}
        history = stored_marks.history(connection, MarkQuery(book=name))
    history = [mark for mark in history if mark.currency == history[-1].currency]  # others would not compare

    load = cache(partial(contents_of, repository))
    found = {part: source for part in _PARTS if (source := _source(part, map(load, latest[part.kind])))}
    missing = defaultdict(list)
    for part in _PARTS:
        if part not in found:
            missing[calculation_of(part.kind).path].append(in_a_sentence(part.title))
    sources = list({each.stored.id: each for each in found.values()}.values())
    setting = [("Trades", f"{newest.trade_count:,}")]
    if not sources:
        return BookPage(name, setting, [], [], missing, [], None, None)

    lead, today = sources[0], max(map(_date, sources))
    whole = any(each.setting.writing.whole_money for each in sources)
    tiles, cards = [], []
    for part, source in found.items():
        writing = Writing(source.setting.writing.currency, whole)
        if shown := part.figure(source.subject):
            dated = shown if _date(source) == _date(lead) else replace(shown, note=f"{shown.note}; of {_date(source)}")
            tiles.append(tile_of(dated, writing))
        if (listing := part.listing(source.subject)).rows:
            cards.append((card_of(listing, writing), Source(source.stored.id, source.setting.when)))
    caveats = [each._replace(about=each.about or source.title) for source in sources for each in source.caveats] + list(
        _mismatches(sources, today, newest.id)
    )
    currency = lead.setting.writing.currency
    setting += [
        ("Date", lead.setting.when),
        ("Currency", currency or lead.setting.money),
        ("Model", lead.setting.model),
    ]
    past = card_of(_history(history), Writing(history[-1].currency, whole)) if history else None
    return BookPage(name, setting, tiles, grouped(caveats), missing, cards, past, _history_chart(history))


def _source(part: _Part, candidates: Iterator[Contents]) -> Contents | None:
    """The first that has this part, or that would have it if the book had any such risk."""
    for each in candidates:
        if getattr(each.subject.request, "measures", None) is None or part.listing(each.subject).rows:
            return each
    return None


def _date(source: Contents) -> date:
    day: date = getattr(source.subject.answer, "to_date", source.subject.answer.valuation_date)
    return day


def _mismatches(sources: list[Contents], today: date, newest: str) -> Iterator[Caveat]:
    """Where the parts of the page are not of one day and one set of trades."""
    for source in sources:
        request = source.subject.request
        if _date(source) < today:
            yield Caveat("out_of_date", f"Of {_date(source)}, while the latest figures are of {today}.", source.title)
        if (getattr(request, "to_book", None) or request.book) != newest:
            yield Caveat(
                "other_version", "Not calculated on the version of the book that was stored last.", source.title
            )


def _history(history: list[PastMark]) -> Listing:
    rows = []
    for last, mark in zip([None, *history], history, strict=False):
        lacking = f", without {counted(mark.left_out, 'trade')}" if mark.left_out else ""
        change = Cell(mark.pv - last.pv, MONEY) if last else None
        rows.append(
            row_of({"Date": f"{mark.valuation_date}{lacking}", "Value": Cell(mark.pv, MONEY), "Change": change})
        )
    note = f"{some_of(MAX_ROWS, len(rows), 'last')} A change in value is no profit: it leaves out cash and new trades."
    return Listing("History of marks", rows[::-1][:MAX_ROWS], note.strip())


def _history_chart(history: list[PastMark]) -> str | None:
    if len(history) < 2:
        return None
    days, values = [mark.valuation_date.toordinal() for mark in history], [mark.pv for mark in history]
    line = Series("", days, values, "marked" if len(history) <= 30 else "line")
    picture = Picture("Value at each mark", [Lines(Axis("", DATES), Axis("Value", MONEY), [line])])
    return svg_of(picture, history[-1].currency, narrow=True)
