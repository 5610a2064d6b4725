"""The printable report: one HTML file that needs no other."""

from dataclasses import dataclass, replace

from app.reports.contents import Contents
from app.reports.drawing import svg_of
from app.reports.pages import POLICY, render
from app.reports.tables import LEADING, Cell, Table
from app.reports.thinning import first_of
from app.reports.units import Unit
from pricing.numerics.checkpoints import checkpoint

MAX_ROWS = 150
MAX_COLUMNS = 45
_COLUMNS_A_PAGE = 9
_MAX_NAMING_COLUMNS = 5
_MAX_TURNED_ROWS = 7


@dataclass(frozen=True)
class Text:
    text: str
    numeric: bool = False


@dataclass(frozen=True)
class Grid:
    """As much of a table as fits across a page."""

    headings: list[Text]
    rows: list[list[Text]]
    turned: bool = False  # each row starts with its heading


@dataclass(frozen=True)
class Section:
    title: str
    facts: list[tuple[str, str]]
    grids: list[Grid]
    left_out: str = ""


def html_of(contents: Contents, link_workbook: bool) -> str:
    return render(
        "report.html",
        policy=POLICY,
        contents=contents,
        facts={heading: _text(cell).text for heading, cell in contents.facts.items()},
        charts=[svg_of(describe()) for describe in contents.charts.values()],
        parts={title: [_section(table) for table in tables] for title, tables in contents.parts.items()},
        link_workbook=link_workbook,
    )


def _section(whole: Table) -> Section:
    checkpoint()
    table = replace(whole, rows=whole.rows[:MAX_ROWS])
    units = table.columns()
    if table.single:
        return Section(table.title, [(name, _text(cell, True).text) for name, cell in table.rows[0].items()], [])
    cuts = first_of(MAX_ROWS, len(whole.rows), "rows"), first_of(MAX_COLUMNS, len(units), "columns")
    columns = [_column(table, heading, unit) for heading, unit in list(units.items())[:MAX_COLUMNS]]
    left_out = " ".join(filter(None, cuts))
    if len(columns) > _COLUMNS_A_PAGE and len(table.rows) <= _MAX_TURNED_ROWS:
        rows = [[Text(column[0].text), *(Text(cell.text, True) for cell in column[1:])] for column in columns]
        return Section(table.title, [], [Grid([], rows, turned=True)], left_out)
    # Each further grid repeats the columns that name a row.
    naming = [place for place, name in enumerate(units) if place < table.keys or name.lower() in LEADING]
    naming = naming[:_MAX_NAMING_COLUMNS] or [0]
    named = [columns[place] for place in naming if place < MAX_COLUMNS]
    rest = [column for place, column in enumerate(columns) if place not in naming]
    count = max(1, -(-len(rest) // (_COLUMNS_A_PAGE - len(named))))
    width = max(1, -(-len(rest) // count))
    grids = []
    for start in range(0, max(len(rest), 1), width):
        headings, *rows = map(list, zip(*named, *rest[start : start + width], strict=True))
        grids.append(Grid(headings, rows))
    return Section(table.title, [], grids, left_out)


def _column(table: Table, heading: str, unit: Unit | None) -> list[Text]:
    """Its heading, then its cells."""
    cells = [_text(row[heading], unit is None) if heading in row else Text("") for row in table.rows]
    numeric = any(cell.numeric for cell in cells)
    if numeric and unit and unit.label.lower() not in heading.lower():
        heading = f"{heading} ({unit.label})"
    return [Text(heading, numeric), *cells]


def _text(cell: Cell, with_unit: bool = False) -> Text:
    value, unit = cell
    if isinstance(value, bool):
        return Text("yes" if value else "no")
    if isinstance(value, float):
        suffix = {"%": "%", "money": ""}.get(unit.label, f" {unit.label}") if with_unit else ""
        return Text(unit.text(value) + suffix.rstrip(), True)
    return Text(str(value), isinstance(value, int))
