"""A table's columns by role, read as text, numbers and dates. Every complaint gives the row and the column."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, TypeVar
from unicodedata import normalize

from pydantic import ValidationError

from app.imports.cells import (
    MAX_CELLS,
    MAX_LISTED,
    Cell,
    Row,
    Sheet,
    Source,
    Uncalculated,
    column_letters,
    is_error,
    listed,
    text_of,
    too_many_cells,
)
from app.imports.dates import read_date, shown_date_order
from app.imports.headings import Heading, words_of
from app.imports.layouts import Layout
from app.imports.numbers import AmbiguousError, Amount, is_blank, is_number, read_money, read_number, shown_decimal_mark
from pricing.errors import Fault, Notice, PricingError
from pricing.numerics.checkpoints import checkpoint
from schemas.base import Schema
from schemas.imports import DecimalMark, ImportOptions, Unit

Value = TypeVar("Value")
Model = TypeVar("Model", bound=Schema)

MAX_BAD_ROWS = 1000  # that one refusal names

_TEXT_ROLES = {
    *("name", "sector", "rating", "tier", "currency", "doc_clause", "series", "version", "instrument", "tranche"),
    *("date", "default_date", "tenor", "maturity", "expiry", "trade_date", "start", "accrual_start"),
    *("id", "basket", "index", "model", "conventions", "product", "type", "option_type", "side"),
}
# The words that give away a column which changes the meaning of a quote, and those that clear it.
_VITAL_WORDS = {
    "bid": {"bid", "ask", "offer"},
    "reference": {"ref", "reference"},
    "recovery": {"recovery", "recoveries", "recov"},
    "currency": {"currency", "ccy"},
}
_HARMLESS_WORDS = {"size", "time", "date", "id", "source", "dealer", "depth"}


class Table:
    """Each reader gives one value a row, with None for a blank cell or an absent column."""

    def __init__(self, sheet: Sheet, header_number: int, layout: Layout, options: ImportOptions) -> None:
        self.sheet, self.header_number, self.layout, self.options = sheet, header_number, layout, options
        self.notices: list[Notice] = []
        self.rows: list[Row] = []
        self.is_history = False  # whether its rows are of several days
        self.refusals: dict[int, list[PricingError]] = {}  # by row, where the layout names every fault
        self._read_roles = {"commentary", "skipped"}
        self.set_columns([], [])

    def set_columns(self, titles: list[str], headings: list[Heading]) -> None:
        """Of several columns with one role, that of the lowest rank is read."""
        self.titles, self.headings = titles, headings
        by_role = defaultdict(list)
        for column, heading in enumerate(headings):
            if heading.column not in (None, "commentary", "skipped"):
                by_role[str(heading.column)].append((heading.rank, column))
        ranked = {role: sorted(found) for role, found in by_role.items()}
        self.columns = {role: found[0][1] for role, found in ranked.items()}
        self._rivals = {role: found[1][1] for role, found in ranked.items() if found[1:] and found[1][0] == found[0][0]}
        vars(self).pop("decimal_mark", None)
        self.require_room(len(self.columns))

    def require_room(self, width: int) -> None:
        """Short rows under a long row of headings are a small file, but a large table."""
        if len(self.rows) * width > MAX_CELLS:
            raise too_many_cells()

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    @property
    def tenor_roles(self) -> list[str]:
        """The columns of spreads that are headed by a tenor."""
        return [role for role in self.columns if role[0].isdigit()]

    @property
    def numeric_roles(self) -> list[str]:
        return [role for role in self.columns if role not in _TEXT_ROLES and not role.startswith("tag:")]

    def heading(self, role: str) -> Heading:
        return self.headings[self.columns[role]] if role in self else Heading(None)

    def cell(self, row: Row, role: str) -> Cell:
        column = self.columns.get(role, len(row.cells))
        return row.cells[column] if column < len(row.cells) else ""

    def source(self, row: Row, column: int) -> Source:
        moved = row.sources.get(column) if row.sources else None
        return moved or Source(self.titles[column], self.headings[column].unit)

    def filled(self, *roles: str) -> list[bool]:
        """Whether each row has a value in any of these columns."""
        columns = [self.columns[role] for role in roles if role in self]
        return [any(not is_blank(row.at(column)) for column in columns) for row in self.rows]

    def use(self, *roles: str) -> None:
        """Count these columns as read."""
        for role in self._rivals.keys() & roles:
            place = f"row {self.header_number}, column {self.titles[self._rivals[role]]}"
            earlier = self.titles[self.columns[role]]
            remedy = f"give the option `skip` or `rename`, with #{self._rivals[role] + 1} for this one"
            raise PricingError("ambiguous_file", f"{place}: it holds the same as the column {earlier}; {remedy}", place)
        self._read_roles.update(roles)

    def texts(self, role: str) -> list[str | None]:
        # Spellings that look alike are made alike: pasted text brings hard spaces and detached accents.
        return self.read(role, lambda cell: normalize("NFC", text_of(cell)).replace("\xa0", " "), _lacks_text)

    def read(
        self, role: str, reader: Callable[[Cell], Value], is_empty: Callable[[Cell], bool] = is_blank
    ) -> list[Value | None]:
        """`reader` raises ValueError with the rest of a sentence about the cell."""
        checkpoint()
        self.use(role)
        values: list[Value | None] = [None] * len(self.rows)
        errors: list[PricingError] = []
        known: dict[Cell, Value] = {}
        for position, row in enumerate(self.rows if role in self else ()):
            if is_empty(cell := self.cell(row, role)):
                continue
            try:
                if isinstance(cell, Uncalculated):
                    raise ValueError("holds a formula that was never calculated; recalculate the workbook and save it")
                values[position] = known[cell] if cell in known else known.setdefault(cell, reader(cell))
            except ValueError as error:
                refusal = self.error(row, role, str(error), ambiguous=isinstance(error, AmbiguousError))
                if self.layout.names_every_fault:
                    self.refuse(row, refusal)
                    continue
                errors.append(refusal)
                if len(errors) == MAX_LISTED:
                    break
        if errors:
            raise all_of(errors)
        return values

    def amounts(self, role: str) -> list[Amount | None]:
        mark, insist = self.decimal_mark, self.options.decimal is not None
        return self.read(role, lambda cell: read_number(cell, mark, insist=insist))

    def measures(self, role: str, stated: Unit | None) -> list[Amount | None]:
        """Amounts with a unit: their own, else the `stated` one, else their heading's, else none."""
        return [
            Amount(each.value, stated or self.source(row, self.columns[role]).unit) if each and not each.unit else each
            for row, each in zip(self.rows, self.amounts(role), strict=True)
        ]

    def money(self, role: str) -> list[tuple[float, str | None] | None]:
        """Each amount with the currency that it or its heading shows."""
        mark, insist, heading = self.decimal_mark, self.options.decimal is not None, self.heading(role)
        amounts = self.read(role, lambda cell: read_money(cell, mark, insist=insist, exponent=heading.exponent))
        return [each and (each[0], each[1] or heading.currency) for each in amounts]

    def weights(self, role: str) -> list[float | None]:
        """Shares such as 0.8%, or money such as £10m."""
        mark, insist = self.decimal_mark, self.options.decimal is not None

        def read(cell: Cell) -> float:
            if is_number(cell):
                return read_number(cell, mark, insist=insist).to("fraction", "fraction")
            return read_money(cell, mark, insist=insist)[0]

        return self.read(role, read)

    def numbers(self, role: str, unit: Unit, assumed: Unit) -> list[float | None]:
        """In `unit`. A cell without a unit of its own is in the `assumed` one."""
        return [amount and amount.to(unit, assumed) for amount in self.amounts(role)]

    def date_reader(self, role: str) -> Callable[[Cell], date]:
        shown = {shown_date_order(cell) for cell in {self.cell(row, role) for row in self.rows}} - {None}
        order = self.options.date_order or (shown.pop() if len(shown) == 1 else None)
        return lambda cell: read_date(cell, order, from_1904=self.sheet.counts_days_from_1904)

    def keep(self, kept: Sequence[bool], code: str, reason: str) -> None:
        """Leave out the other rows, with a warning that lists them."""
        if gone := [row for row, keep in zip(self.rows, kept, strict=True) if not keep]:
            names = [text_of(self.cell(row, "name"))[:40] for row in gone]
            labels = (
                f"{row.number} ({name})" if name else str(row.number) for row, name in zip(gone, names, strict=True)
            )
            self.warn(code, f"Left out, {reason}: row{'s' * (len(gone) > 1)} {listed(dict.fromkeys(labels))}.")
            self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]

    def warn(self, code: str, message: str) -> None:
        if Notice(code, message) not in self.notices:
            self.notices.append(Notice(code, message))

    def refuse(self, row: Row, error: PricingError) -> None:
        """Raise it; or where the layout names every fault, keep it until the table is finished. A cell has only one."""
        if not self.layout.names_every_fault:
            raise error
        known = self.refusals.setdefault(row.number, [])
        if "column" not in error.faults[0].field or all(at.faults[0].field != error.faults[0].field for at in known):
            known.append(error)
        if len(self.refusals) == MAX_BAD_ROWS:
            self._raise_refusals()

    def _raise_refusals(self) -> None:
        if rows := sorted(self.refusals):
            error = all_of([each for row in rows for each in self.refusals[row]])
            count = f"{'the first ' * (len(rows) == MAX_BAD_ROWS)}{len(rows):,} bad row{'s' * (len(rows) > 1)}"
            more = f" (`errors` has the faults of {count})" * (len(error.faults) > 1)
            raise PricingError(error.code, error.message + more, faults=error.faults)

    def place(self, row: Row, role: str) -> str:
        if role not in self:
            return f"row {row.number}"
        source = self.source(row, self.columns[role])
        return f"row {source.row or row.number}, column {source.title}"

    def error(self, row: Row, role: str, complaint: str, *, ambiguous: bool = False) -> PricingError:
        """`complaint` continues a sentence that starts with the cell's text."""
        place, shown = self.place(row, role), text_of(self.cell(row, role))[:60]
        message = f"{place}: {repr(shown) if shown else f'the {role}'.replace('_', ' ')} {complaint}"
        return PricingError("ambiguous_file" if ambiguous else "invalid_file", message, faults=[Fault(place, message)])

    def validated(self, schema: type[Model], fields: dict[str, Any], row: Row, roles: Mapping[str, str]) -> Model:
        """The schema of a row's fields. `roles` gives the column of any field named otherwise; "" stands for all."""
        checkpoint()
        try:
            return schema.model_validate({name: value for name, value in fields.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            field = str(first["loc"][0]) if first["loc"] else ""
            reason = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
            value = f" {fields[field]:g}" if isinstance(fields.get(field), float) else ""
            complaint = f"gives {field}{value}, which is refused: {reason}" if field else f"is refused: {reason}"
            if roles.get(field, field) in self.numeric_roles:
                complaint += "; if the column holds something else, give the option `rename` or `skip`"
            complaint = "is missing" if first["type"] == "missing" else complaint
            raise self.error(row, roles.get(field, field), complaint) from None

    def warn_of_errors(self) -> None:
        """Name the cells such as #N/A, which count as blank."""
        columns, cells = sorted(self.columns.values()), []
        for row in self.rows:
            for column in columns:
                if is_error(cell := row.at(column)):
                    cells.append(f"{cell[:40]} in {column_letters(column)}{row.number} ({self.titles[column]})")
        if cells:
            self.warn("error_cells", f"These cells hold an error, and so no value: {listed(cells)}.")

    def unread_columns(self) -> list[int]:
        """Those that hold something. A second column of text, such as a Ticker beside a Name, is not missed."""
        read = {column for role, column in self.columns.items() if role in self._read_roles}
        passed = self._read_roles & {*_TEXT_ROLES, "commentary", "skipped"}
        unread = {at for at, each in enumerate(self.headings) if each.column not in passed} - read
        filled = (
            {at for row in self.rows for at, cell in enumerate(row.cells) if cell and at in unread} if unread else ()
        )
        return sorted(filled)

    def is_vital(self, title: str) -> bool:
        """Whether it speaks of something that changes a quote's meaning, and that nothing else has given."""
        given = " ".join(self._read_roles & self.columns.keys()) + " recovery" * (self.options.recovery is not None)
        words = set(words_of(title))
        spoken = (role for role in self.layout.vital if role in title.lower() or words & _VITAL_WORDS[role])
        return any(role not in given for role in spoken) and not words & _HARMLESS_WORDS

    def finish(self) -> list[Notice]:
        """The warnings, with one for any column that was not read. One that may change a quote's meaning is refused."""
        self._raise_refusals()
        titles = [self.titles[column] or f"#{column + 1}" for column in self.unread_columns()]
        for title in filter(self.is_vital, titles):
            place = f"row {self.header_number}, column {title}"
            remedy = "give the option `rename` to say what it holds, or `skip`"
            message = f"{place}: it may change what the other columns mean, and was not understood; {remedy}"
            raise PricingError("ambiguous_file", message, place)
        if titles:
            self.warn("columns_not_read", f"These columns were not read: {listed(titles)}.")
        return self.notices

    @cached_property
    def decimal_mark(self) -> DecimalMark | None:
        """The user's, or the one that the file's own numbers prove. Names and codes prove nothing."""
        if self.options.decimal:
            return self.options.decimal
        columns = [self.columns[role] for role in self.numeric_roles]
        cells = {row.at(column) for row in self.rows for column in columns}
        shown = set(map(shown_decimal_mark, cells)) - {None}
        if not shown and self.sheet.delimiter == "," and not any("," in text_of(cell) for cell in cells):
            return "point"  # a locale with decimal commas does not delimit with them
        return shown.pop() if len(shown) == 1 else None


def all_of(errors: Sequence[PricingError]) -> PricingError:
    return PricingError(errors[0].code, errors[0].message, faults=[fault for each in errors for fault in each.faults])


def _lacks_text(cell: Cell) -> bool:
    """NA may be a name."""
    return not cell or is_error(cell)
