"""Bringing a table to one quote a row, and one value a cell."""

import re
from collections import defaultdict
from dataclasses import replace

from app.imports.cells import Cell, Row, Source, Uncalculated, listed, text_of
from app.imports.headings import STRIKES, TENOR_IN_TEXT, Heading
from app.imports.layouts import CREDITS, KINDS, TERM_ROLES, roles_of, with_sides
from app.imports.numbers import is_blank, is_number
from app.imports.table import Table
from app.imports.tenors import read_tenor
from schemas.imports import Unit

_TWO_WAY = re.compile(r"([-+(]?[0-9][0-9.,]*\)?) ?(%|bps?)? ?/ ?([-+(]?[0-9][0-9.,]*\)?) ?(%|bps?)?", re.IGNORECASE)
_LONGEST_TICKER = 4  # RR and RED are headings, but across the top they are more likely names
# Beside these columns, a heading such as 5Y or USD is no column of quotes.
_SETTLED_BY = {"tenor": TERM_ROLES, "tranche": {"attachment"}, "currency": {"rate", "zero_rate", "discount_factor"}}
_TRAITS = ("recovery", "quote_recovery", "sector", "rating", "weight", "currency", "coupon", "tier", "doc_clause")


def as_names_across(header: Row, headings: list[Heading], below: list[Row], supplied: list[Heading]) -> list[Heading]:
    """The headings of a table with a column for each name, and a row for each tenor or day; else none."""
    titles = [text_of(cell)[:200] for cell in header.cells]
    headings = list(headings)
    if not roles_of(headings) & {*TERM_ROLES, "date"}:
        if headings[0].role not in (None, "name") or not any(read_tenor(text_of(row.at(0))[:60]) for row in below):
            return []
        headings[0] = Heading("tenor")
    has_term = bool(roles_of([*(each for each in headings if not each.keys), *supplied]) & TERM_ROLES)
    names, notes = 0, 0
    for column, (title, heading) in enumerate(zip(titles, headings, strict=True)):
        is_ticker = len(title) <= _LONGEST_TICKER and heading.role in ("name", "recovery", "spread")
        if not (title and (heading.role is None or is_ticker)):
            if heading.role in ("name", *with_sides(*KINDS, "rate")):
                return []
            continue
        cells = [row.at(column) for row in below if not is_blank(row.at(column))]
        is_quoted = any(is_number(cell) or _sides(cell) or isinstance(cell, Uncalculated) for cell in cells)
        if cells and not is_quoted:
            notes += 1
        else:
            names += is_quoted
            headings[column] = _name_heading(title, heading, has_term)
    return headings if names > notes else []


def _name_heading(title: str, heading: Heading, has_term: bool) -> Heading:
    """Such as ORCHID or ORCHID (%), or where no column gives the tenor, ORCHID 5Y. A name may itself end in BP."""
    unit = heading.unit if title.endswith((")", "%")) else None
    name = re.sub(r"\s*(\([^()]*\)|%)$", "", title) if unit else title
    found = None if has_term else TENOR_IN_TEXT.search(name)
    if found and (tenor := read_tenor(found[0])):
        name = " ".join(name.replace(found[0], " ").split()).strip(" _-")
        return Heading("level", unit=unit, keys=(("name", name or title), ("tenor", tenor)))
    return Heading("level", unit=unit, keys=(("name", name or title),))


def unpivot(table: Table, supplied: list[Heading]) -> None:
    """A column headed by a name, a tenor, a tranche or a currency becomes rows."""
    keyed = [(role, column) for role, column in table.columns.items() if table.headings[column].keys]
    if _is_plainly_wide(table, len(keyed), supplied):
        return
    groups: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for role, column in keyed:
        keys = table.headings[column].keys
        if not any(table.columns.keys() & {key, *_SETTLED_BY.get(key, ())} for key, _ in keys):
            table.use(role)
            groups[keys].append(column)
    if not groups:
        return
    traits = _take_traits(table) if "name" in roles_of(table.headings) - table.columns.keys() else {}
    moved = {column for columns in groups.values() for column in columns}
    kept = [
        at for at, each in enumerate(table.headings) if at not in moved and each.role not in ("commentary", "skipped")
    ]
    roles = [key for keys in groups for key, _ in keys] + [str(table.headings[at].role) for at in moved] + list(traits)
    places = {role: place for place, role in enumerate(dict.fromkeys(roles), len(kept))}
    table.require_room(len(groups) * (len(kept) + len(places)))
    shared = [[*map(row.at, kept), *[""] * len(places)] for row in table.rows]
    rows, empty = [], []
    for keys, columns in groups.items():
        title = table.titles[columns[0]]
        fixed: dict[int, Cell] = {places[key]: value for key, value in keys}
        sources = dict.fromkeys(fixed, Source(title, None, table.header_number))
        for role, (row, unit) in traits.items():
            fixed[places[role]], sources[places[role]] = row.at(columns[0]), Source(title, unit, row.number)
        values = {places[str(table.headings[at].role)]: at for at in columns}
        sources |= {place: Source(table.titles[at], table.headings[at].unit) for place, at in values.items()}
        quoted = [at for at, row in enumerate(table.rows) if not all(is_blank(row.at(column)) for column in columns)]
        for at in quoted:
            own = fixed | {place: table.rows[at].at(column) for place, column in values.items()}
            cells = [own.get(place, cell) for place, cell in enumerate(shared[at])]
            rows.append(Row(table.rows[at].number, cells, sources))
        empty += [title] * (not quoted)
    # A row with no such value may be a default. Otherwise its reader will say that it was left out.
    used = {row.number for row in rows}
    table.rows = rows + [
        Row(row.number, at) for row, at in zip(table.rows, shared, strict=True) if row.number not in used
    ]
    if empty:
        table.warn("no_quotes", f"These columns hold no quotes: {listed(empty)}.")
    headings = [
        replace(table.headings[at], role=None, keys=()) if table.headings[at].keys else table.headings[at]
        for at in kept
    ]
    table.set_columns(
        [*(table.titles[at] for at in kept), *places], [*headings, *(Heading(role, -1) for role in places)]
    )
    if names := list(dict.fromkeys(value for keys in groups for key, value in keys if key == "name")):
        table.warn("names_across", f"These headings were read as names: {listed(names)}.")


def _is_plainly_wide(table: Table, keyed: int, supplied: list[Heading]) -> bool:
    """Credits with one spread for each tenor are read as they stand, which is far quicker for a large file."""
    columns = [table.columns[role] for role in table.tenor_roles]
    if table.layout is not CREDITS or not columns:
        return False
    is_plain = keyed == len(columns) and "quote_type" not in roles_of([*table.headings, *supplied])
    return _has_terms(table) or (is_plain and not any(_sides(row.at(at)) for row in table.rows for at in columns))


def _has_terms(table: Table) -> bool:
    return bool(TERM_ROLES & table.columns.keys())


def _take_traits(table: Table) -> dict[str, tuple[Row, Unit | None]]:
    """With names across the top, take out the rows that are labelled Recovery, Sector and so on."""
    role = next(role for role in ("tenor", "maturity", "date") if role in table)
    traits, rows = {}, []
    for row in table.rows:
        label = table.layout.vocabulary.read(text_of(table.cell(row, role))[:200])
        if label.role in _TRAITS and label.role not in traits:
            traits[label.role] = row, label.unit
        else:
            rows.append(row)
    table.rows = rows
    return traits


def split_cells(table: Table) -> None:
    """A tranche such as 0-3% becomes its two strikes, and a quote such as 25/25.5 its two sides."""
    if "tranche" in table and "attachment" not in table and "detachment" not in table:
        _split(table, "tranche", ("attachment", "detachment"), table.read("tranche", _strikes))
    for kind in (*KINDS, "level", "rate", "zero_rate", "volatility", "premium"):
        for role in (kind, f"{kind}_pair"):
            sides = [_sides(table.cell(row, role)) for row in table.rows] if role in table else []
            if any(sides):
                _split(table, role, (f"{kind}_bid", f"{kind}_ask"), sides)


def _strikes(cell: Cell) -> tuple[str, str]:
    if (found := STRIKES.search(text_of(cell)[:200])) is None:
        raise ValueError("is not a tranche such as 3-7%")
    return _sharing_unit(found)


def _sides(cell: Cell) -> tuple[str, str] | None:
    found = _TWO_WAY.fullmatch(cell) if isinstance(cell, str) and "/" in cell else None
    return _sharing_unit(found) if found else None


def _sharing_unit(found: re.Match[str]) -> tuple[str, str]:
    first, first_unit, second, second_unit = found.groups("")
    return first + (first_unit or second_unit), second + (second_unit or first_unit)


def _split(table: Table, role: str, roles: tuple[str, str], halves: list[tuple[str, str] | None]) -> None:
    column, new = table.columns[role], [each for each in roles if each not in table]
    table.set_columns([*table.titles, *[table.titles[column]] * len(new)], [*table.headings, *map(Heading, new)])
    table.require_room(len(table.titles))
    for position, (row, pair) in enumerate(zip(table.rows, halves, strict=True)):
        if pair:
            source = table.source(row, column)
            for each, half in zip(roles, pair, strict=True):
                row = row.holding(table.columns[each], half, source)
            table.rows[position] = row.holding(column, "", source)
