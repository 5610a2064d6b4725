"""A file as rows of cells, before any meaning is given to them."""

from dataclasses import dataclass
from typing import NamedTuple

from pricing.errors import PricingError
from schemas.imports import Unit

MAX_CELLS = 4_000_000  # 20,000 names in Markit's layout have a million


class StoredNumber(NamedTuple):
    """A workbook's number. Shown as 0.55%, it is usually stored as the fraction 0.0055."""

    value: float
    unit: Unit | None  # as its format shows


Cell = str | StoredNumber


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # none is empty
    name: str = ""
    delimiter: str = ""  # of a text file
    counts_days_from_1904: bool = False


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell.value:.15g}"


def unreadable(reason: str) -> PricingError:
    return PricingError("invalid_file", reason, "file")


def too_many_cells() -> PricingError:
    return PricingError("limit_exceeded", f"the file has more than {MAX_CELLS:,} cells; split it", "file")
