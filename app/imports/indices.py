"""An index's own quotes."""

from collections import defaultdict
from datetime import date

from app.imports.choosing import agreed, choose, days_of
from app.imports.numbers import is_number
from app.imports.quotes import read_values, rising_quotes
from app.imports.table import Table
from app.imports.terms import read_terms
from app.imports.units import recoveries
from schemas.market import Quote


def choose_index(table: Table, name: str | None, series: str | None, version: str | None) -> str | None:
    """Leave the rows of one index, in one version a day, and return its name if the file tells it."""
    if "name" in table:
        choose(table, "name", name, "index_name")
    for role, wanted, option in (("series", series, "series"), ("version", version, "index_version")):
        if role in table:
            choose(table, role, wanted, option, days_of(table))
            if len(set(table.texts(role))) > 1:
                message = f"The index's {role} changes during the history, so one day's move includes that change."
                table.warn("index_changes", message)
    if (found := table.texts("name")[0]) and is_number(found) and found != name:
        message = f"The number {found} was read as the index's name; if it is its level, `rename` that column to Ref."
        table.warn("kind_assumed", message)
    return found


def read_index_quotes(table: Table) -> dict[date | None, list[Quote]]:
    """An index spread with a coupon is a quoted spread, as the market has it."""
    values = read_values(table, ("upfront", "price", "quoted_spread", "par_spread", "spread"), quoted_if_coupon=True)
    found = defaultdict(list)
    for row, day, term, value in zip(table.rows, days_of(table), read_terms(table), values, strict=True):
        if value:
            found[day].append((row, term, value))
    quotes = {day: rising_quotes(table, own) for day, own in found.items()}
    table.keep([value is not None for value in values], "no_quotes", "having no quote")
    return quotes


def read_index_recovery(table: Table) -> float | None:
    """That at which its spreads are quoted."""
    role = "quote_recovery" if "quote_recovery" in table else "recovery"
    return agreed(table, role, recoveries(table, role), range(len(table.rows)))
