"""Choosing among the rows of a file that holds several days, curves or indices."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date

from app.imports.table import Table, listed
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


def choose_day(table: Table, wanted: date | None) -> date | None:
    """Leave the rows of one day, and return it if the file tells it."""
    single = len(set(table.texts("date")) - {None}) <= 1
    try:
        days = table.read("date", table.date_reader("date"))
    except PricingError as error:
        if not single:
            raise
        table.warn("date_not_read", f"The file's date was not read: {error.message}.")
        return None
    present = list(dict.fromkeys(filter(None, days)))
    if wanted is None and len(present) > 1:
        complaint = f"is a second day; give the option `date`: {listed(map(str, present))}"
        raise table.error(table.rows[days.index(present[1])], "date", complaint, ambiguous=True)
    if wanted is not None and present:
        if wanted not in present:
            raise PricingError(
                "invalid_file", f"no row is of {wanted}; the file has {listed(map(str, present))}", "date"
            )
        table.keep([day in (wanted, None) for day in days], "rows_not_chosen", f"as the day is {wanted}")
        return wanted
    return present[0] if present else None
