"""Any answer as plain tables, for a terminal."""

from collections.abc import Iterator
from typing import Any

import typer

from schemas.calculation import Envelope

_MAX_ROWS = 50
_MAX_RECORDS_ACROSS = 8  # up to this many wide records stand side by side, one a column
_WIDE = 7  # fields


def printable(text: str) -> str:
    """With control characters written out, so that a caller's text cannot steer the terminal or forge a line."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def print_answer(answer: dict[str, Any]) -> None:
    """Figures first, then a table for each list of records. Warnings go to standard error."""
    for warning in answer["warnings"]:
        typer.echo(printable(f"Warning ({warning['code']}): {warning['message']}"), err=True)
    own = {name: value for name, value in answer.items() if name not in Envelope.model_fields}
    blocks = list(_blocks(own, answer["kind"]))
    typer.echo("\n\n".join([*blocks, "Long lists and series are left out; --json prints everything."]))


def _blocks(node: dict[str, Any], title: str) -> Iterator[str]:
    if figures := _figures(node):
        yield _table(title, [[name, _cell(value)] for name, value in figures.items()])
    yield from _record_tables(node, "")


def _record_tables(node: dict[str, Any], prefix: str, nested: bool = False) -> Iterator[str]:
    for name, value in node.items():
        if isinstance(value, dict):
            yield from _record_tables(value, f"{prefix}{name}.", nested)
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            yield _records(f"{prefix}{name}", value)
            for place, record in enumerate(() if nested else value[:_MAX_RECORDS_ACROSS]):
                yield from _record_tables(record, f"{prefix}{name}[{place}].", nested=True)


def _records(title: str, records: list[dict[str, Any]]) -> str:
    flat = [_figures(record) for record in records[:_MAX_ROWS]]
    names = list(dict.fromkeys(name for record in flat for name in record))
    rows = [names, *([_cell(record.get(name)) for name in names] for record in flat)]
    if len(flat) <= _MAX_RECORDS_ACROSS and len(names) > _WIDE:
        rows = [list(row) for row in zip(*rows, strict=True)]
    return _table(title + (f" (the first {_MAX_ROWS} of {len(records)})" if len(records) > _MAX_ROWS else ""), rows)


def _figures(node: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The single values, those of nested objects too, by their paths."""
    figures = {}
    for name, value in node.items():
        if isinstance(value, dict):
            figures.update(_figures(value, f"{prefix}{name}."))
        elif value is not None and not isinstance(value, list):
            figures[prefix + name] = value
    return figures


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _table(title: str, rows: list[list[str]]) -> str:
    title, rows = printable(title), [list(map(printable, row)) for row in rows]
    widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(width) if place else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join([title, *(f"  {line}".rstrip() for line in lines)])
