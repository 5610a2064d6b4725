"""The cells of an xlsx workbook, streamed within fixed bounds.

The spreadsheet libraries are not used, for two reasons. Some drop number formats, and only its format tells 0.55% from
0.0055bp. And they allocate a sheet's whole rectangle, so that one far cell in a tiny file can exhaust the memory.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import lru_cache
from math import isfinite
from xml.parsers import expat

from app.imports.cells import MAX_CELLS, Cell, Row, Sheet, StoredNumber, too_many_cells, unreadable
from pricing.errors import PricingError
from schemas.imports import Unit

_MAX_INFLATION = 5  # times the limit on a body
_MAX_RATIO = 100  # real sheets deflate about tenfold
_SMALL_BYTES = 2**22  # any ratio is harmless below this
_MAX_DEPTH = 64
_LONGEST_FORMAT = 255  # Excel's own limit
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}  # the others show no unit
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')  # parts of a number format that are only displayed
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
        self._cells_left = MAX_CELLS
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        self._paths = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:] for link in links}
        parts = {link["Type"].rpartition("/")[2]: self._paths[link["Id"]] for link in links}
        self._strings = self._shared_strings(parts["sharedStrings"]) if "sharedStrings" in parts else []
        self._formats = self._formats_by_style(parts["styles"]) if "styles" in parts else {}

    def sheets(self, wanted: str | None) -> list[Sheet]:
        listed = self._elements("xl/workbook.xml", "sheet")
        chosen = [sheet for sheet in listed if sheet.get("state", "visible") == "visible"]
        if wanted is not None and not (
            chosen := [sheet for sheet in listed if sheet["name"].lower() == wanted.lower()]
        ):
            names = ", ".join(sheet["name"] for sheet in listed)
            raise PricingError("invalid_file", f"the workbook has no sheet {wanted!r}; it has {names}", "sheet")
        from_1904 = any(
            each.get("date1904") in ("1", "true") for each in self._elements("xl/workbook.xml", "workbookPr")
        )
        names_by_part = {
            self._paths[value]: sheet["name"] for sheet in chosen for key, value in sheet.items() if key.endswith(":id")
        }
        return [Sheet(self._rows(part), name, counts_days_from_1904=from_1904) for part, name in names_by_part.items()]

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
        with self._archive.open(part) as stream:
            while chunk := stream.read(2**20):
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

    def _rows(self, part: str) -> list[Row]:
        rows: list[Row] = []
        cells: list[Cell] = []
        runs: list[str] = []
        row, column, has_formula = 0, -1, False

        def visit(parent: str, tag: str, attributes: Attributes, text: str) -> None:
            nonlocal row, column, cells, has_formula
            if tag == "v" or (tag == "t" and parent != "rPh"):
                runs.append(text)
            elif tag == "f":
                has_formula = True
            elif tag == "c":
                letters = attributes.get("r", "").rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                value = "".join(runs)
                if has_formula and not value and attributes.get("t") != "str":
                    raise unreadable(f"the formula in {attributes.get('r')} has no value; open and save the workbook")
                cell = self._cell(value, attributes) if value else ""
                self._spend(max(column + 1 - len(cells), 1) if cell else 1)
                if cell:
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = cell
                runs.clear()
                has_formula = False
            elif tag == "row":
                row = int(attributes.get("r", row + 1))
                if cells:
                    rows.append(Row(row, cells))
                cells, column = [], -1

        self._walk(part, visit)
        return rows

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
            return StoredNumber(number, _unit_shown(shown))
        return _unescaped(value)


@lru_cache(maxsize=1024)
def _unit_shown(number_format: str) -> Unit | None:
    """A bare % multiplies the stored number by 100; a quoted one only labels it."""
    if "%" in _LITERALS.sub("", number_format):
        return "fraction"
    label = re.sub(r'[_*].|["\\]', "", number_format).lower()
    return "percent" if "%" in label else "bp" if "bp" in label else None


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    """From 0: "A" is 0 and "AA" is 26."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return sum((ord(letter) - 64) * int(26**power) for power, letter in enumerate(reversed(letters))) - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).strip()
