"""Text files: their encoding, and their rows under a given delimiter."""

import codecs
import csv
import io
from collections.abc import Iterator

from app.imports.cells import MAX_CELLS, Cell, Row, too_many_cells, unreadable
from pricing.errors import Notice
from pricing.numerics.checkpoints import checkpoint

DELIMITERS = ",;\t|"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))  # marks left by pasting, and DOS's end of file
_END = "\ue000"  # a last line, which goes missing if a quote is never closed


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Notice]]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if marked is None and encoding in (None, "utf-16") and content[:400].count(0) > len(content[:400]) // 4:
        marked = "utf-16-le" if content[1:400:2].count(0) > content[0:400:2].count(0) else "utf-16-be"
    notices = []
    try:
        text = content.decode(marked or encoding or "utf-8")
    except UnicodeError:
        if marked or encoding:
            raise unreadable(f"the file is not valid {marked or encoding}; save it as UTF-8") from None
        try:
            text = content.decode("cp1252")
        except UnicodeError:
            raise unreadable("the file is neither UTF-8 nor cp1252 text; give the option `encoding`") from None
        message = "The file is not UTF-8, so it was read as cp1252; if names look wrong, give the option `encoding`."
        notices.append(Notice("encoding_assumed", message))
    return text.translate(_INVISIBLE), notices


def check_size(text: str) -> None:
    if max(map(text.count, DELIMITERS)) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        raise too_many_cells()


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells stripped."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}", newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            checkpoint()
            if fields == [_END]:
                return
            if fields and fields[-1].endswith(_END):
                raise unreadable(f"row {number} opens a quote that is never closed")
            cells: list[Cell] = [_plain(field) for field in fields]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise unreadable(f"row {number} is not CSV, or opens a quote that is never closed") from None


def _plain(field: str) -> str:
    """Spreadsheets keep a code such as 2E6448 as text by writing ="2E6448"."""
    field = field.strip()
    return field[2:-1].strip() if field.startswith('="') and field.endswith('"') else field
