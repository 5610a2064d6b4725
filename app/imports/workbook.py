"""The cells of an xlsx workbook, streamed within fixed bounds.

The spreadsheet libraries are not used, for two reasons. Some drop number formats, and only its format tells 0.55% from
0.0055bp. And they allocate a sheet's whole rectangle, so that one far cell in a tiny file can exhaust the memory.
"""

import io
import posixpath
import re
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from math import isfinite
from urllib.parse import unquote
from xml.parsers import expat

from app.imports.cells import (
    MAX_CELLS,
    Cell,
    Row,
    Sheet,
    StoredNumber,
    Uncalculated,
    column_letters,
    listed,
    too_many_cells,
    unreadable,
)
from app.imports.numbers import CURRENCIES, CURRENCY_SIGNS
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint
from schemas.imports import Unit

_MAX_INFLATION = 5  # times the limit on a body
_MAX_RATIO = 100  # real sheets deflate about tenfold
_SMALL_BYTES = 2**22  # any ratio is harmless below this
_MAX_DEPTH = 64
_MAX_HIDDEN_RANGES = 2**14  # a sheet has no more columns
_TRUE = ("1", "true")
_AREA = re.compile("([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)")
_LONGEST_FORMAT = 255  # Excel's own limit
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}  # the others show no unit
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')  # parts of a number format that are only displayed
_PADDING = re.compile("0+")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_BROKEN = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, ValueError, RuntimeError, OSError)

Attributes = dict[str, str]


def read_workbook(content: bytes, wanted: str | None, max_bytes: int) -> list[Sheet]:
    """The sheet named `wanted`, or every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # A part is never inflated beyond the size that it declares.
            inflated = sum(part.file_size for part in archive.infolist())
            if inflated > (limit := min(_MAX_INFLATION * max_bytes, max(_MAX_RATIO * len(content), _SMALL_BYTES))):
                message = f"the workbook inflates to {inflated:,} bytes, over its limit of {limit:,}; save it as CSV"
                raise PricingError("limit_exceeded", message, "file")
            return _Workbook(archive).sheets(wanted)
    except _BROKEN:
        raise unreadable("the file is a damaged workbook, or another kind of archive; save it as xlsx or CSV") from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {_part_name(member.filename): member for member in archive.infolist()}
        self._cells_left = MAX_CELLS
        root = dict(self._links("").values()) if "_rels/.rels" in self._members else {}
        self._book = root.get("officeDocument", "xl/workbook.xml")
        self._parts = self._links(self._book)
        parts = dict(self._parts.values())
        self._strings = self._shared_strings(parts["sharedStrings"]) if "sharedStrings" in parts else []
        self._formats = self._formats_by_style(parts["styles"]) if "styles" in parts else {}
        # Libraries that cannot calculate store 0 for every formula, and set this flag. A spreadsheet clears it.
        self._is_stale = self._is_set("calcPr", "fullCalcOnLoad")

    def sheets(self, wanted: str | None) -> list[Sheet]:
        every = self._elements(self._book, "sheet")
        chosen = [sheet for sheet in every if sheet.get("state", "visible") == "visible"]
        if wanted is not None and not (chosen := [sheet for sheet in every if sheet["name"].lower() == wanted.lower()]):
            names = listed(sheet["name"] for sheet in every)
            raise PricingError("invalid_file", f"the workbook has no sheet {wanted!r}; it has {names}", "sheet")
        from_1904 = self._is_set("workbookPr", "date1904")
        names_by_part = {
            self._parts[link][1]: sheet["name"]
            for sheet in chosen
            for key, link in sheet.items()
            if key.endswith(":id")
        }
        return [self._filled(Sheet([], name, "", from_1904), part) for part, name in names_by_part.items()]

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        links = self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        return {link["Id"]: (link["Type"].rpartition("/")[2], _part_name(link["Target"], folder)) for link in links}

    def _is_set(self, element: str, flag: str) -> bool:
        return any(each.get(flag) in _TRUE for each in self._elements(self._book, element))

    def _walk(self, part: str, visit: Callable[[str, str, Attributes, str], None]) -> None:
        """Call `visit(parent, tag, attributes, text)` as each element ends."""
        stack: list[tuple[str, Attributes]] = [("", {})]
        text: list[str] = []

        def start(tag: str, attributes: Attributes) -> None:
            stack.append((tag.rpartition(":")[2], attributes))
            text.clear()
            if len(stack) > _MAX_DEPTH:
                raise ValueError("nested too deeply")

        def end(_: str) -> None:
            tag, attributes = stack.pop()
            visit(stack[-1][0], tag, attributes, "".join(text))
            text.clear()

        def refuse(*_: object) -> None:
            raise ValueError("a workbook declares no entities")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse
        with self._archive.open(self._members[part]) as stream:
            while chunk := stream.read(2**20):
                checkpoint()
                parser.Parse(chunk)
        parser.Parse(b"", True)

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise too_many_cells()

    def _elements(self, part: str, wanted: str, within: str | None = None) -> list[Attributes]:
        found = []

        def visit(parent: str, tag: str, attributes: Attributes, _: str) -> None:
            if tag == wanted and within in (None, parent):
                self._spend(10)
                found.append(attributes)

        self._walk(part, visit)
        return found

    def _shared_strings(self, part: str) -> list[str]:
        strings: list[str] = []
        runs: list[str] = []

        def visit(parent: str, tag: str, _: Attributes, text: str) -> None:
            if tag == "t" and parent != "rPh":  # not a guide to pronunciation
                runs.append(text)
            elif tag == "si":
                self._spend(1)
                strings.append(_unescaped("".join(runs)))
                runs.clear()

        self._walk(part, visit)
        return strings

    def _formats_by_style(self, part: str) -> dict[str, str]:
        custom = self._elements(part, "numFmt", "numFmts")
        formats = _BUILT_IN_FORMATS | {each["numFmtId"]: each["formatCode"][:_LONGEST_FORMAT] for each in custom}
        styles = enumerate(self._elements(part, "xf", "cellXfs"))
        return {str(index): formats.get(style.get("numFmtId", ""), "") for index, style in styles}

    def _filled(self, sheet: Sheet, part: str) -> Sheet:
        cells: list[Cell] = []
        runs: list[str] = []  # of an inline string, which some writers repeat as the stored value
        merged: list[str] = []
        row, column, stored, has_formula = 0, -1, "", False

        def visit(parent: str, tag: str, attributes: Attributes, text: str) -> None:
            nonlocal row, column, cells, stored, has_formula
            if tag == "v":
                stored = text
            elif tag == "t" and parent != "rPh":
                runs.append(text)
            elif tag == "f":
                has_formula = parent == "c"
            elif tag == "c":
                letters = attributes.get("r", "").rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                value = "".join(runs) or stored
                cell = self._cell(value, attributes) if value else ""
                if has_formula and (self._is_stale and value == "0" if value else attributes.get("t") != "str"):
                    cell = Uncalculated(attributes.get("r") or f"{column_letters(column)}{row + 1}")
                self._spend(1)
                if cell:
                    self._put(cells, column, cell)
                runs.clear()
                stored, has_formula = "", False
            elif tag == "row":
                row = int(attributes.get("r", row + 1))
                if cells:
                    sheet.rows.append(Row(row, cells))
                    if attributes.get("hidden") in _TRUE:
                        sheet.hidden_rows.add(row)
                cells, column = [], -1
            elif tag == "col" and attributes.get("hidden") in _TRUE and len(sheet.hidden_columns) < _MAX_HIDDEN_RANGES:
                sheet.hidden_columns.append(range(int(attributes["min"]) - 1, int(attributes["max"])))
            elif tag == "mergeCell":
                self._spend(1)
                merged.append(attributes["ref"])

        self._walk(part, visit)
        numbers = [each.number for each in sheet.rows]
        for area in filter(None, map(_AREA.fullmatch, merged)):
            rows = sheet.rows[bisect_left(numbers, int(area[2])) : bisect_right(numbers, int(area[4]))]
            self._spend(len(rows))
            if rows and rows[0].number == int(area[2]):
                self._unmerge(rows, _column_number(area[1]), _column_number(area[3]))
        return sheet

    def _unmerge(self, rows: list[Row], left: int, right: int) -> None:
        """Only the top left cell holds the value. Text merged sideways is a title, and is not repeated that way."""
        if cell := rows[0].at(left):
            columns = range(left, (right if isinstance(cell, StoredNumber) else left) + 1)
            self._spend(len(rows) * len(columns))
            for row, column in product(rows, columns):
                self._put(row.cells, column, cell)

    def _put(self, cells: list[Cell], column: int, cell: Cell) -> None:
        if column > len(cells):
            self._spend(column - len(cells))
        cells += [""] * (column + 1 - len(cells))
        cells[column] = cell

    def _cell(self, value: str, attributes: Attributes) -> Cell:
        kind = attributes.get("t", "n")
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        if kind == "n" and isfinite(number := float(value)):
            shown = self._formats.get(attributes.get("s", "0"), "")
            if _PADDING.fullmatch(shown) and value.isdigit() and len(value) < len(shown):
                return value.zfill(len(shown))  # a code such as 007123
            return StoredNumber(number, *_shown(shown))
        return _unescaped(value)


def _part_name(name: str, folder: str = "") -> str:
    """Part names match in any letter case (ECMA-376 part 2, 6.2.2.3). Some writers use backslashes in them."""
    return posixpath.normpath(posixpath.join("/", folder, unquote(name).replace("\\", "/"))).lstrip("/").lower()


@lru_cache(maxsize=1024)
def _shown(number_format: str) -> tuple[Unit | None, str | None]:
    """The unit and the currency. A bare % multiplies the stored number by 100; a quoted one only labels it."""
    if "%" in _LITERALS.sub("", number_format):
        return "fraction", None
    words = re.findall("[A-Z]+|[%£€]", re.sub(r'[_*].|["\\]', "", number_format).upper())
    currency = next((CURRENCY_SIGNS.get(word, word) for word in words if word in {*CURRENCIES, *CURRENCY_SIGNS}), None)
    return "percent" if "%" in words else "bp" if {"BP", "BPS"}.intersection(words) else None, currency


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    """From 0: "A" is 0 and "AA" is 26."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return sum((ord(letter) - 64) * int(26**power) for power, letter in enumerate(reversed(letters))) - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).strip()
