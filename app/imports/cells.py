"""A file as rows of cells, before any meaning is given to them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pricing.errors import PricingError
from schemas.imports import Unit

MAX_CELLS = 4_000_000  # 20,000 names in Markit's layout have a million
MAX_LISTED = 20  # rows or names in one message

_ERROR = re.compile(r"#(?:N/A.*|[A-Z][A-Z/0_]+[!?])", re.IGNORECASE)  # Bloomberg adds its reason to #N/A


class StoredNumber(NamedTuple):
    """A workbook's number. Shown as 0.55%, it is usually stored as the fraction 0.0055."""

    value: float
    unit: Unit | None  # as its format shows
    currency: str | None = None


class Uncalculated(str):
    """A formula that was saved without its value. The text is the cell's reference, such as B3."""


Cell = str | StoredNumber


class Source(NamedTuple):
    """Where a cell stood before its table was reshaped."""

    title: str
    unit: Unit | None
    row: int | None = None  # if it was another


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]
    sources: Mapping[int, Source] | None = None  # by column

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def holding(self, column: int, cell: Cell, source: Source) -> "Row":
        cells = [*self.cells, *[""] * (column + 1 - len(self.cells))]
        cells[column] = cell
        return Row(self.number, cells, {**(self.sources or {}), column: source})


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # none is empty
    name: str = ""
    delimiter: str = ""  # of a text file
    counts_days_from_1904: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)  # from 0


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell.value:.15g}"


def is_error(cell: Cell) -> bool:
    """A spreadsheet's error value, such as #REF!. It keeps its spelling when the sheet is saved as text."""
    return isinstance(cell, str) and cell[:1] == "#" and _ERROR.fullmatch(cell) is not None


def column_letters(column: int) -> str:
    """From 0: "A" is 0 and "AA" is 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = f" and {len(every) - MAX_LISTED:,} more" if len(every) > MAX_LISTED else ""
    return ", ".join(every[:MAX_LISTED]) + more


def unreadable(reason: str) -> PricingError:
    return PricingError("invalid_file", reason, "file")


def too_many_cells() -> PricingError:
    return PricingError("limit_exceeded", f"the file has more than {MAX_CELLS:,} cells; split it", "file")
