"""Dates as people write them."""

import re
from datetime import date, timedelta

from app.imports.cells import Cell, StoredNumber, text_of
from app.imports.numbers import AmbiguousError
from schemas.imports import DateOrder

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[T ]+[0-9]{1,2}:[0-9]{2}.*")
_SERIAL_DAYS = range(25_569, 109_575)  # the years 1970 to 2199, as spreadsheets count them


def shown_date_order(cell: Cell) -> DateOrder | None:
    """The order that this cell proves, if it proves one."""
    parts = _parts(cell)
    if len(parts) != 3 or not all(part.isdigit() for part in parts) or len(parts[0]) > 2:
        return None
    return "day_first" if int(parts[0]) > 12 else "month_first" if int(parts[1]) > 12 else None


def read_date(cell: Cell, order: DateOrder | None, *, from_1904: bool) -> date:
    """`order` settles 03/04/2025. Raises ValueError."""
    parts = _parts(cell)
    whole = parts[0] if parts and (len(parts) == 1 or isinstance(cell, StoredNumber)) and parts[0].isdigit() else ""
    if len(whole) == 8:
        parts = [whole[:4], whole[4:6], whole[6:]]
    elif whole and int(whole) in _SERIAL_DAYS:
        return (date(1904, 1, 1) if from_1904 else date(1899, 12, 30)) + timedelta(days=int(whole))
    try:
        return _from_parts(parts, order)
    except AmbiguousError:
        raise
    except (ValueError, OverflowError):
        raise ValueError("is not a date such as 2029-12-20") from None


def _parts(cell: Cell) -> list[str]:
    return re.findall(r"[0-9]+|[a-z]{3,}", _TIME.sub("", text_of(cell)[:60]).lower())


def _from_parts(parts: list[str], order: DateOrder | None) -> date:
    first, second, third = parts
    if first.isalpha():
        month, day, year = first, second, third
    elif len(first) == 4:
        year, month, day = first, second, third
    elif second.isalpha() or order == "day_first" or int(first) == int(second):
        day, month, year = first, second, third
    elif order == "month_first":
        month, day, year = first, second, third
    else:
        raise AmbiguousError("may have its day or its month first; give the option `date_order`")
    century = 0 if len(year) > 2 else 2000 if int(year) < 90 else 1900
    return date(century + int(year), _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day))
