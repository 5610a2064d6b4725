"""Tables as CSV files, headed by the API's own names and holding its own numbers."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from app.reports.labels import field_of
from app.reports.tables import Table
from pricing.numerics.checkpoints import checkpoint

# A spreadsheet would run text that starts with one of these. The apostrophe is among them, so that a program can
# always get the text back by removing one.
_ESCAPED = tuple("'=+-@＝＋－＠")


def csv_of(table: Table) -> bytes:
    headings = list(table.columns())
    rows = ([row[heading].value if heading in row else None for heading in headings] for row in table.rows)
    return csv_file(list(map(field_of, headings)), rows)


def csv_file(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_cell, headings))
    for row in rows:
        checkpoint()
        writer.writerow(map(_cell, row))
    text = output.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel takes UTF-8 only after a byte order mark


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_ESCAPED) else value
