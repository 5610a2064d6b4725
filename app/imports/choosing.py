"""Choosing among the rows of a file that holds several days, curves or indices."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from datetime import date

from app.imports.cells import Cell, listed, text_of
from app.imports.numbers import CURRENCY_SIGNS
from app.imports.table import Table, Value
from pricing.errors import PricingError


def choose(
    table: Table,
    role: str,
    wanted: str | None,
    option: str,
    groups: Sequence[Hashable] | None = None,
    usual: str | None = None,
) -> None:
    """Leave each group of rows with one value in this column. By default the whole table is one group.

    `wanted` lists values by preference, and a group with none of them is left out. Without it, a group with several
    values takes the `usual` one, if it has that.
    """
    values = [(value or "").upper() for value in table.texts(role)]
    groups = groups or [None] * len(values)
    offered: dict[Hashable, dict[str, int]] = defaultdict(dict)
    for position, (group, value) in enumerate(zip(groups, values, strict=True)):
        offered[group].setdefault(value, position)
    preferences = [part.strip().upper() for part in (wanted or "").split(",") if part.strip()]
    if wanted and wanted.upper() in values:
        preferences = [wanted.upper()]  # a name may hold a comma
    chosen: dict[Hashable, str | None] = {}
    for group, present in offered.items():
        if preferences:
            chosen[group] = next((value for value in preferences if value in present), None)
        elif len(present) == 1 or usual in present:
            chosen[group] = usual if usual in present else next(iter(present))
        else:
            first, second = (table.rows[position] for position in list(present.values())[:2])
            complaint = f"differs from row {first.number}; give the option `{option}`: {listed(filter(None, present))}"
            raise table.error(second, role, complaint, ambiguous=True)
    kept = [chosen[group] == value for group, value in zip(groups, values, strict=True)]
    if not any(kept):
        known = listed(filter(None, dict.fromkeys(values))) or "no such column"
        raise PricingError("invalid_file", f"no row has the {option} {wanted}; the file has {known}", option)
    reason = f"as `{option}` is {wanted}" if wanted else f"as {usual} is taken unless the option `{option}` is given"
    table.keep(kept, "rows_not_chosen", reason)


def choose_days(table: Table, wanted: Sequence[date], *, several: bool = False) -> list[date]:
    """Leave the rows of the `wanted` days, or else of the file's own, and return them. An undated file has none."""
    single = len(set(table.texts("date")) - {None}) <= 1
    try:
        days = table.read("date", table.date_reader("date"))
    except PricingError as error:
        if not single:
            raise
        table.warn("date_not_read", f"The file's date was not read: {error.message}.")
        return []
    present = list(dict.fromkeys(filter(None, days)))
    if not (wanted or several) and len(present) > 1:
        complaint = f"is a second day; give the option `date`: {listed(map(str, present))}"
        raise table.error(table.rows[days.index(present[1])], "date", complaint, ambiguous=True)
    kept = set(present).intersection(wanted or present)
    if present and not kept:
        message = f"no row is of {listed(map(str, wanted))}; the file has {listed(map(str, present))}"
        raise PricingError("invalid_file", message, "date")
    table.is_history = len(kept) > 1
    if table.is_history and None in days:
        raise table.error(table.rows[days.index(None)], "date", "is missing; in a history every row needs one")
    reason = f"as the day is {min(kept)}" if len(kept) == 1 else "as the other files lack their days"
    table.keep([day is None or day in kept for day in days], "rows_not_chosen", reason)
    return sorted(kept)


def days_of(table: Table) -> list[date | None]:
    """Each row's day in a history. Otherwise None, which stands for every day of the import."""
    return table.read("date", table.date_reader("date")) if table.is_history else [None] * len(table.rows)


def currency_codes(table: Table) -> list[str | None]:
    """One spelling that is no ISO code, such as $, tells nothing apart, and is passed over."""
    try:
        return table.read("currency", _currency_code)
    except PricingError as error:
        if len({text.upper() for text in table.texts("currency") if text}) > 1:
            raise
        table.warn("currency_not_read", f"The file's currency was not read: {error.message}.")
        return [None] * len(table.rows)


def _currency_code(cell: Cell) -> str:
    text = text_of(cell).upper()
    if not re.fullmatch("[A-Z]{3}", code := CURRENCY_SIGNS.get(text, text)):
        raise ValueError("is not a currency's code such as USD")
    return code


def agreed(table: Table, role: str, column: Sequence[Value | None], positions: Iterable[int]) -> Value | None:
    """The value that these rows share. It may be written once."""
    filled = [position for position in positions if column[position] is not None]
    for position in filled[1:]:
        if str(column[position]).casefold() != str(column[filled[0]]).casefold():
            complaint = f"differs from row {table.rows[filled[0]].number}, of the same curve; make them agree"
            raise table.error(table.rows[position], role, complaint, ambiguous=True)
    return column[filled[0]] if filled else None
