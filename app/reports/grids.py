"""Tables and figures as the text that a page shows."""

from dataclasses import dataclass, field, replace

from app.reports.labels import field_of
from app.reports.summary import Figure, Listing
from app.reports.tables import LEADING, TRADE, Row, Table
from app.reports.thinning import first_of
from app.reports.units import MONEY
from app.reports.writing import Writing, names_an_error
from pricing.numerics.checkpoints import checkpoint

MAX_ROWS = 150
MAX_RESULT_ROWS = 500  # of the answer's own lists, such as a book's trades
MAX_COLUMNS = 45
_COLUMNS_A_PAGE = 9
_MAX_NAMING_COLUMNS = 5
_MAX_TURNED_ROWS = 7
_MAX_NARROW_COLUMNS = 3  # such a table fits half a page, or a phone
_MAX_UNFOLDED_ROWS = 20


@dataclass(frozen=True)
class Text:
    text: str
    numeric: bool = False
    remark: str = ""  # under a heading


@dataclass(frozen=True)
class Grid:
    """As much of a table as fits across a page."""

    headings: list[Text]
    rows: list[list[Text]]
    turned: bool = False  # each row starts with its heading


@dataclass(frozen=True)
class Section:
    """One table of the detail."""

    title: str
    name: str
    facts: list[tuple[Text, str]]
    grids: list[Grid]
    row_count: int = 1
    left_out: str = ""
    nested: bool = False  # each of its rows belongs to a row of another table

    @property
    def folded(self) -> bool:
        return self.row_count > _MAX_UNFOLDED_ROWS


@dataclass(frozen=True)
class Tile:
    label: str
    number: str
    unit: str
    notes: list[str]


@dataclass(frozen=True)
class Card:
    """A listing of the first screen."""

    title: str
    grid: Grid
    note: str = ""
    bars: list[tuple[float, float, bool]] = field(default_factory=list)  # start and length in percent; is a loss
    has_total: bool = False

    @property
    def wide(self) -> bool:
        return len(self.grid.headings) > _MAX_NARROW_COLUMNS


def tile_of(figure: Figure, writing: Writing) -> Tile:
    writing = replace(writing, brief=True)
    unit = writing.label(figure.cell.unit) if isinstance(figure.cell.value, float) else ""
    error = ""
    if figure.error and figure.error.value:
        error = f"error {writing.with_unit(figure.error._replace(unit=figure.cell.unit), is_error=True)}"
    return Tile(figure.label, writing.text(figure.cell), unit, list(filter(None, [figure.note, error])))


def card_of(listing: Listing, writing: Writing) -> Card:
    writing = replace(writing, brief=True)
    table = Table((), rows=[*listing.rows, *filter(None, [listing.total])])
    columns = [_column(table.rows, heading, writing) for heading in table.columns()]
    headings, *rows = map(list, zip(*columns, strict=True))
    values = [row[listing.bar].value if listing.bar in row else 0.0 for row in listing.rows]
    low, high = min(0.0, *values), max(0.0, *values)
    scale = 100 / (high - low) if high > low else 0
    bars = [(scale * (min(value, 0) - low), scale * abs(value), value < 0) for value in values] if scale else []
    return Card(listing.title, Grid(headings, rows), listing.note, bars, bool(listing.total))


def section_of(whole: Table, writing: Writing, most: int = MAX_ROWS) -> Section:
    checkpoint()
    writing = replace(writing, currency=None)  # the first screen says which; some fields are in a trade's own
    of_errors = any("error" in name for name in whole.path)
    if whole.single:
        facts = [
            (Text(name, remark=writing.remark(name, None)), writing.with_unit(cell, of_errors or names_an_error(name)))
            for name, cell in whole.rows[0].items()
        ]
        return Section(whole.title, whole.name, facts, [])
    table = replace(whole, rows=whole.rows[:most])
    headings = list(table.columns())
    turned = len(headings) > _COLUMNS_A_PAGE and len(table.rows) <= _MAX_TURNED_ROWS
    widest = MAX_RESULT_ROWS if turned else MAX_COLUMNS
    cuts = first_of(most, len(whole.rows), "rows"), first_of(widest, len(headings), "columns")
    length = len(headings) if turned and len(headings) > MAX_COLUMNS else len(whole.rows)
    headings = headings[:widest]
    columns = [_column(table.rows, heading, writing) for heading in headings]
    if turned:
        rows = [[column[0], *(Text(cell.text, True) for cell in column[1:])] for column in columns]
        grids = [Grid([], rows, turned=True)]
    else:
        fields = list(map(field_of, headings))
        naming = TRADE if "trade" in fields[table.keys :] else LEADING
        grids = _across_pages(columns, [at for at, name in enumerate(fields) if at < table.keys or name in naming])
    return Section(table.title, table.name, [], grids, length, " ".join(filter(None, cuts)), bool(table.keys))


def _across_pages(columns: list[list[Text]], naming: list[int]) -> list[Grid]:
    """Each further grid repeats the columns that name a row."""
    naming = naming[:_MAX_NAMING_COLUMNS] or [0]
    named = [columns[place] for place in naming]
    rest = [column for place, column in enumerate(columns) if place not in naming]
    count = max(1, -(-len(rest) // (_COLUMNS_A_PAGE - len(named))))
    width = max(1, -(-len(rest) // count))
    grids = []
    for start in range(0, max(len(rest), 1), width):
        headings, *rows = map(list, zip(*named, *rest[start : start + width], strict=True))
        grids.append(Grid(headings, rows))
    return grids


def _column(rows: list[Row], heading: str, writing: Writing) -> list[Text]:
    """Its heading, then its cells. Where the unit differs from row to row, each cell has its own."""
    checkpoint()
    cells = [row.get(heading) for row in rows]
    units = {cell.unit for cell in cells if cell and isinstance(cell.value, float)}
    unit = next(iter(units)) if len(units) == 1 else None
    numeric = any(cell and type(cell.value) in (int, float) for cell in cells)
    if unit is MONEY and "notional" in field_of(heading):
        writing = replace(writing, currency=None)  # it is in the trade's own
    write, is_error = writing.text if unit else writing.with_unit, names_an_error(heading)
    texts = [Text(write(cell, is_error) if cell else "", numeric) for cell in cells]
    return [Text(heading, numeric, writing.remark(heading, unit)), *texts]
