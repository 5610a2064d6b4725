"""Finding the one table in a file: its format, its sheet or delimiter, and its row of headings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from app.imports.cells import Row, Sheet, StoredNumber, Uncalculated, listed, unreadable
from app.imports.columns import ColumnOptions, titles_of
from app.imports.delimited import DELIMITERS, check_size, decode, split_rows
from app.imports.edges import drop_footer, drop_tables_beside, runs
from app.imports.headings import Heading
from app.imports.layouts import CREDITS, Layout
from app.imports.reshaping import as_names_across, split_cells, unpivot
from app.imports.table import Table
from app.imports.workbook import read_workbook
from app.settings import Limits
from pricing.errors import Notice, PricingError
from schemas.imports import ImportOptions

_MAX_TITLE_ROWS = 200
_MAX_TITLE_CELLS = 2**19  # tried as headings, over all sheets or delimiters
_CERTAIN = 2
_HEAD_CHARACTERS = 2**18  # in which the headings of a text file must lie
_ROWS_SAMPLED = 20  # under a row, to tell whether it holds names
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class NoTableError(PricingError):
    """The file has no table of the layout sought."""


class _Header(NamedTuple):
    sheet: Sheet
    position: int
    headings: list[Heading]
    certainty: int  # 2 by listed spellings, 1 by their words, 0 for names across the top

    @property
    def known(self) -> int:
        return len({heading.column for heading in self.headings} - {None})


def find_table(
    content: bytes, options: ImportOptions, limits: Limits, layout: Layout, until: Layout | None = None
) -> Table:
    """`until` is the layout of a second table that the file may hold, under this one or beside it."""
    if content.startswith(_OLD_EXCEL):
        raise unreadable("the file is an xls or password-protected workbook; save it as plain xlsx or CSV")
    columns = ColumnOptions(options, layout)
    if content.startswith(b"PK\x03\x04"):
        sheets = [_headed(sheet, options) for sheet in read_workbook(content, options.sheet, limits.max_body_bytes)]
        header, notices = _choose_sheet(_headers(sheets, layout, columns), layout)
    else:
        text, notices = decode(content, options.encoding)
        check_size(text)
        if options.sheet is not None:
            notices.append(Notice("option_not_used", "The file is text, so the option `sheet` does not apply."))
        header = max(_headers(_heads(text, options), layout, columns), key=lambda at: (at.certainty, at.known))
        rows = list(split_rows(text, header.sheet.delimiter))
        header = header._replace(sheet=_headed(replace(header.sheet, rows=rows), options))
    table = _cut(header, layout, options, columns, until)
    table.notices[:0] = notices
    table.warn_of_errors()
    unpivot(table, columns.supplied)
    columns.supply(table)
    split_cells(table)
    return table


def _heads(text: str, options: ImportOptions) -> list[Sheet]:
    """The first rows under each delimiter, as far as they can be read."""
    heads, failures = [], []
    for delimiter in DELIMITERS:
        heads.append(head := Sheet([], delimiter=delimiter))
        try:
            for row in islice(split_rows(text[:_HEAD_CHARACTERS], delimiter), _MAX_TITLE_ROWS + _ROWS_SAMPLED):
                head.rows.append(row)
        except PricingError as error:
            failures.append(error)
    if failures and not any(head.rows for head in heads):
        raise failures[0]
    if options.headings:  # they would fit under any delimiter, so the rows decide
        return [_headed(max(heads, key=lambda at: (_has_width(at, options), at.delimiter != ",")), options)]
    return heads


def _has_width(sheet: Sheet, options: ImportOptions) -> int:
    width = ",".join(options.headings).count(",") + 1
    return sum(len(row.cells) == width for row in sheet.rows)


def _headed(sheet: Sheet, options: ImportOptions) -> Sheet:
    if not options.headings:
        return sheet
    return replace(
        sheet, rows=[Row(0, [title.strip() for title in ",".join(options.headings).split(",")]), *sheet.rows]
    )


def _headers(sheets: Sequence[Sheet], layout: Layout, columns: ColumnOptions) -> list[_Header]:
    """The likeliest row of headings in each sheet that has one."""
    seen: list[_Header] = []
    found, cells_left = [], _MAX_TITLE_CELLS
    for sheet in sheets:
        graded: list[_Header] = []
        for position, row in enumerate(sheet.rows[:_MAX_TITLE_ROWS]):
            if (cells_left := cells_left - len(row.cells)) < 0 and seen:
                break
            seen.append(_Header(sheet, position, columns.headings(row), 0))
            graded += filter(None, [_graded(seen[-1], layout, columns.supplied)])
            if graded and graded[-1].certainty == _CERTAIN:
                break
        found += [max(graded, key=lambda header: header.certainty)] if graded else []
    if not found:
        raise _no_headings(seen, layout, columns.supplied)
    return found


def _graded(header: _Header, layout: Layout, supplied: list[Heading]) -> _Header | None:
    row = header.sheet.rows[header.position]
    blocks = runs([column for column, cell in enumerate(row.cells) if cell])
    parts = [header.headings, *(header.headings[at.start : at.stop] for at in blocks if len(blocks) > 1)]
    parts = [[*part, *supplied] for part in parts if any(heading.role for heading in part)]
    if any(map(layout.fits, parts)):
        return header._replace(certainty=1 + any(map(layout.fits_plainly, parts)))
    if layout is not CREDITS or len(row.cells) < 2:
        return None
    below = header.sheet.rows[header.position + 1 : header.position + _ROWS_SAMPLED]
    across = as_names_across(row, header.headings, below, supplied)
    return header._replace(headings=across) if across and layout.fits([*across, *supplied]) else None


def _no_headings(rows: list[_Header], layout: Layout, supplied: list[Heading]) -> PricingError:
    if not rows:
        return unreadable("the file is empty")
    best = max(rows, key=lambda row: (row.known, len(row.headings)))
    row = best.sheet.rows[best.position]
    where = f"row {row.number}" + (f" of the sheet {best.sheet.name}" if best.sheet.name else "")
    if formula := next((cell for cell in row.cells if isinstance(cell, Uncalculated)), None):
        return unreadable(f"the formula in {formula} was never calculated; recalculate the workbook and save it")
    lacking = "; ".join(layout.lacks([*best.headings, *supplied]))
    fault = f"It lacks: {lacking}" if lacking else f"Those are not the headings of {layout.name}"
    message = (
        f"no row of headings was found. The nearest is {where}, with "
        f"{listed(repr(title[:40]) for title in titles_of(row) if title)}. {fault}. Give the option `rename` (as "
        "Last=Spread), `supply` (as Tenor=5Y) or `skip`; or `headings`, if the file has none"
    )
    return NoTableError("invalid_file", message, "file")


def _choose_sheet(headers: list[_Header], layout: Layout) -> tuple[_Header, list[Notice]]:
    """One that is named for the file, as Rates is; else the only one with the most certain headings."""
    names = listed(header.sheet.name for header in headers)
    merits = [(header.sheet.name.lower() == layout.name, header.certainty) for header in headers]
    if merits.count(max(merits)) > 1:
        raise PricingError("ambiguous_file", f"the sheets {names} each hold a table; give the option `sheet`", "sheet")
    best = headers[merits.index(max(merits))]
    message = f"Of the sheets {names}, {best.sheet.name} was read; see the option `sheet`."
    return best, [Notice("sheet_chosen", message)] if len(headers) > 1 and not max(merits)[0] else []


def _cut(
    header: _Header, layout: Layout, options: ImportOptions, columns: ColumnOptions, until: Layout | None
) -> Table:
    sheet, top = header.sheet, header.sheet.rows[header.position]
    columns.check(top)
    if formula := next((cell for cell in top.cells if isinstance(cell, Uncalculated)), None):
        raise unreadable(f"the heading in {formula} was never calculated; recalculate the workbook and save it")
    table = Table(sheet, top.number, layout, options)
    table.set_columns(titles_of(top), header.headings)
    for row in sheet.rows[header.position + 1 :]:
        is_text = until and not any(isinstance(cell, StoredNumber) or cell[:1].isdigit() for cell in row.cells)
        if until and is_text and row.cells != top.cells and until.heads(titles_of(row)):
            break
        table.rows += [row] * (row.cells != top.cells)
    table.require_room(len(table.columns))
    drop_tables_beside(table, columns.supplied, until)
    _mind_hidden(table)
    drop_footer(table)
    for row in table.rows:
        if any(row.cells[len(table.titles) :]):
            remedy = "put quotes around any value that holds the delimiter, or give the column a heading"
            place = f"row {row.number}"
            table.refuse(row, PricingError("invalid_file", f"{place} has more cells than headings; {remedy}", place))
    if not table.rows:
        hint = "; with curl use --data-binary, since -d joins the lines" if len(sheet.rows) == 1 else ""
        raise unreadable(f"there are no rows under the headings in row {top.number}{hint}")
    return table


def _mind_hidden(table: Table) -> None:
    shown = [row.number not in table.sheet.hidden_rows for row in table.rows]
    if table.options.hidden_rows == "skip":
        table.keep(shown, "rows_not_chosen", "being hidden")
    elif table.options.hidden_rows is None and not all(shown):
        numbers = listed(str(row.number) for row, is_shown in zip(table.rows, shown, strict=True) if not is_shown)
        table.warn("hidden_rows", f"These hidden rows were read: {numbers}; see the option `hidden_rows`.")
    hidden = {at for each in table.sheet.hidden_columns for at in range(each.start, min(each.stop, len(table.titles)))}
    if titles := [table.titles[column] for column in table.columns.values() if column in hidden]:
        table.warn("hidden_columns", f"These hidden columns were read: {listed(titles)}; see the option `skip`.")
