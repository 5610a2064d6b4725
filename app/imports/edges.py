"""Where a table ends: at another table beside it, and at the notes and totals under it."""

from collections import Counter
from itertools import groupby
from math import isclose

from app.imports.cells import Row, Uncalculated, column_letters, listed, text_of
from app.imports.headings import Heading
from app.imports.layouts import TERM_ROLES, Layout, roles_of
from app.imports.numbers import is_blank, is_number, read_number
from app.imports.table import Table

_MAX_BLOCKS = 100  # of neighbouring columns; more than this are no tables
_TOTALS = {"totals", "grand total", "sum", "average", "mean"}


def runs(columns: list[int]) -> list[range]:
    """Of neighbours, among rising columns."""
    groups = ([column for _, column in run] for _, run in groupby(enumerate(columns), lambda at: at[1] - at[0]))
    return [range(group[0], group[-1] + 1) for group in groups]


def drop_tables_beside(table: Table, supplied: list[Heading], second: Layout | None) -> None:
    """Past an empty column lies another table, unless what lies there reads as more of this one."""
    used = Counter(column for row in table.rows for column, cell in enumerate(row.cells) if cell)
    blocks = runs(sorted(used.keys() | {column for column, title in enumerate(table.titles) if title}))
    if not 1 < len(blocks) <= _MAX_BLOCKS:
        return
    own = next((at for at in blocks if table.layout.fits([*table.headings[at.start : at.stop], *supplied])), None)
    if own is None:
        return
    alone = {at for row in table.rows if not any(row.cells[own.start : own.stop]) for at in _filled(row)}
    expected = [at for at in blocks if at != own and second and second.heads(table.titles[at.start : at.stop])]
    others = [at for at in blocks if at != own and (alone.intersection(at) or _is_headed_apart(table, at, own, used))]
    if gone := {column for block in others + expected for column in block}:
        rows = (
            Row(row.number, ["" if at in gone else cell for at, cell in enumerate(row.cells)]) for row in table.rows
        )
        table.rows = [row for row in rows if any(row.cells)]
        table.set_columns(
            table.titles, [Heading(None) if at in gone else each for at, each in enumerate(table.headings)]
        )
    if letters := [f"{column_letters(at.start)}:{column_letters(at[-1])}" for at in others if at not in expected]:
        table.warn("table_beside", f"Another table was passed over, in the columns {listed(letters)}.")


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cell]


def _is_headed_apart(table: Table, block: range, own: range, used: Counter[int]) -> bool:
    titles, headings = table.titles[block.start : block.stop], table.headings[block.start : block.stop]
    ours = table.headings[own.start : own.stop]
    repeats = {(at.column, at.rank) for at in headings if at.role} & {(at.column, at.rank) for at in ours}
    has_terms = any(heading.role in TERM_ROLES for heading in headings) and any(heading.keys for heading in ours)
    has_rates = "rate" in roles_of(headings) - roles_of(ours)
    if not any(titles):  # in one row of text, it may be a value that spilled over its delimiter
        return not table.sheet.delimiter or any(used[column] > 1 for column in block)
    return any(map(is_number, titles)) or bool(repeats) or has_terms or has_rates


def drop_footer(table: Table) -> None:
    end = len(table.rows)
    while end > 1 and sum(map(bool, table.titles)) > 1:
        filled = [text_of(cell).lower() for cell in table.rows[end - 1].cells if cell]
        label = filled[0].rstrip(":")
        if len(filled) > 1 and label not in _TOTALS and not (label == "total" and _is_sum(table, end - 1)):
            break
        end -= 1
    table.keep([position < end for position in range(len(table.rows))], "footer_skipped", "as notes or totals")


def _is_sum(table: Table, position: int) -> bool:
    """Total is also a company. The row is a sum if it lacks the recovery or the term, or adds up a column."""
    for roles in ({"recovery"}, TERM_ROLES):
        if roles & table.columns.keys() and all(is_blank(table.cell(table.rows[position], role)) for role in roles):
            return True
    for role in table.numeric_roles:
        if isinstance(table.cell(table.rows[position], role), Uncalculated):
            return True
        try:
            *above, last = (
                0.0 if is_blank(cell) else float(read_number(cell, table.decimal_mark, insist=False).value)
                for cell in (table.cell(row, role) for row in table.rows[: position + 1])
            )
        except ValueError:
            continue
        if last > max(above) and isclose(last, sum(above), rel_tol=1e-4):
            return True
    return False
