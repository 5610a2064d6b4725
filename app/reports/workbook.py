"""The whole of a result as an xlsx file. Cells hold the API's own numbers; only their formats differ."""

import io
import re
from datetime import date, datetime
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from app.reports.contents import Contents
from app.reports.labels import in_a_sentence
from app.reports.tables import Cell, Row, Table
from app.reports.units import Unit
from pricing.numerics.checkpoints import checkpoint

ROWS_A_SHEET = 1_000_000  # Excel has 1,048,576
_MAX_SHEET_NAME = 31
_BYTES_A_CELL = 350
_PREFIXES = {"Inputs": "Input ", "Market": "Market "}


def xlsx_of(contents: Contents) -> bytes:
    rows = (row for part in contents.parts.values() for table in part for row in table.rows)
    checkpoint(_BYTES_A_CELL * sum(map(len, rows)))
    output = io.BytesIO()
    book = xlsxwriter.Workbook(output, {"in_memory": True})  # not in a `with`, which would write out stopped work
    book.set_properties({"title": contents.title, "created": contents.facts["Calculated (UTC)"].value})
    writer = _Writer(book)
    blocks = [(contents.title, contents.facts)]
    if contents.warnings:
        numbered = enumerate(contents.warnings, start=1)
        blocks.append(("Warnings", {f"{place}. {each.code}": Cell(each.message) for place, each in numbered}))
    for part, tables in contents.parts.items():
        blocks += [(f"{part}: {in_a_sentence(table.title)}", table.rows[0]) for table in tables if table.single]
    writer.add_summary(blocks)
    for part, tables in contents.parts.items():
        for table in tables:
            if not table.single:
                writer.add_table(_PREFIXES.get(part, ""), table)
    book.close()
    return output.getvalue()


class _Sheet(Worksheet):  # type: ignore[misc]
    def _write_row(self, *arguments: Any) -> None:
        """Most of a workbook's time goes on closing it, which calls this for each row."""
        checkpoint()
        super()._write_row(*arguments)


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[str, Any] = {}
        self._sheet_names: set[str] = set()
        self._heading = book.add_format({"bold": True, "bg_color": "#e8eef5", "text_wrap": True, "valign": "top"})

    def add_summary(self, blocks: list[tuple[str, Row]]) -> None:
        sheet = self._new_sheet("Summary")
        sheet.set_column(0, 0, 44)
        sheet.set_column(1, 1, 40)
        line = 0
        for title, row in blocks:
            sheet.write_string(line, 0, title, self._heading)
            sheet.write_blank(line, 1, None, self._heading)
            for offset, (heading, cell) in enumerate(row.items(), start=1):
                sheet.write_string(line + offset, 0, _titled(heading, cell.unit))
                self._write(sheet, line + offset, 1, cell)
            line += len(row) + 2

    def add_table(self, prefix: str, table: Table) -> None:
        units = table.columns()
        places = {heading: place for place, heading in enumerate(units)}
        title = table.title.replace(":", "")
        for start in range(0, len(table.rows), ROWS_A_SHEET):
            rows = table.rows[start : start + ROWS_A_SHEET]
            sheet = self._new_sheet(prefix + in_a_sentence(title) if prefix else title)
            for place, (heading, unit) in enumerate(units.items()):
                _write_text(sheet, 0, place, _titled(heading, unit), self._heading)
                texts = [len(row[heading].value) for row in rows[:200] if isinstance(row.get(heading, (0,))[0], str)]
                sheet.set_column(place, place, min(max([15, *texts]) + 3, 60))
            sheet.set_row(0, 32)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows), len(units) - 1)
            for line, row in enumerate(rows, start=1):
                checkpoint()
                for heading, cell in row.items():
                    self._write(sheet, line, places[heading], cell)

    def _write(self, sheet: Any, line: int, place: int, cell: Cell) -> None:
        value = cell.value
        if isinstance(value, bool):
            sheet.write_boolean(line, place, value)
        elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):  # Excel keeps 15 digits
            pattern = cell.unit.cell_format  # its optional decimals are for small numbers
            sheet.write_number(line, place, value, self._format(pattern if abs(value) < 10 else pattern.rstrip("#")))
        elif isinstance(value, date):
            pattern = "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"
            sheet.write_datetime(line, place, value, self._format(pattern))
        else:
            _write_text(sheet, line, place, str(value), self._format("@"))

    def _format(self, pattern: str) -> Any:
        if pattern not in self._formats:
            self._formats[pattern] = self._book.add_format({"num_format": pattern})
        return self._formats[pattern]

    def _new_sheet(self, title: str) -> Any:
        title = re.sub(r"[^\w &]", "", title)
        name, copy = title[:_MAX_SHEET_NAME].strip(), 1
        while name.lower() in self._sheet_names:
            copy += 1
            name = f"{title[: _MAX_SHEET_NAME - 3].strip()} {copy}"
        self._sheet_names.add(name.lower())
        sheet = self._book.add_worksheet(name, _Sheet)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet


def _write_text(sheet: Any, line: int, place: int, text: str, look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it into the file as markup
        sheet.write_rich_string(line, place, text[:1], text[1:2], text[2:], look)
    else:
        sheet.write_string(line, place, text, look)


def _titled(heading: str, unit: Unit | None) -> str:
    """A fraction's format shows its percent sign, so only unscaled units are named."""
    named = unit and unit.label and unit.scale == 1 and unit.label not in heading.lower()
    return f"{heading} ({unit.label})" if unit and named else heading
