"""Tables as CSV files, headed by the API's own names and holding its own numbers."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date
from types import NoneType
from typing import Any

from app.reports.labels import field_of
from app.reports.tables import Table
from pricing.numerics.checkpoints import checkpoint
from schemas.tables import TableValues

# A spreadsheet would run text that starts with one of these. The apostrophe is among them, so that a program can
# always get the text back by removing one.
_ESCAPED = tuple("'=+-@＝＋－＠")


def csv_of(table: Table) -> bytes:
    return csv_file(*_grid(table))


def values_of(table: Table) -> TableValues:
    columns, rows = _grid(table)
    dated = [name for at, name in enumerate(columns) if {type(row[at]) for row in rows} - {NoneType} == {date}]
    plain = [[value.isoformat() if isinstance(value, date) else value for value in row] for row in rows]
    return TableValues.model_construct(columns=columns, date_columns=dated, rows=plain)


def _grid(table: Table) -> tuple[list[str], list[list[Any]]]:
    headings = list(table.columns())
    rows = [[row[heading].value if heading in row else None for heading in headings] for row in table.rows]
    return list(map(field_of, headings)), rows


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
