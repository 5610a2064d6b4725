"""A table's columns by role, read as text, numbers and dates. Every complaint gives the row and the column."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from math import isclose
from typing import Any, TypeVar
from unicodedata import normalize

from pydantic import ValidationError

from app.imports.cells import Cell, Row, Sheet, text_of, unreadable
from app.imports.dates import read_date, shown_date_order
from app.imports.headings import Heading, read_heading
from app.imports.numbers import AmbiguousError, Amount, is_blank, read_number, shown_decimal_mark
from pricing.errors import Fault, Notice, PricingError
from schemas.base import Schema
from schemas.imports import DecimalMark, ImportOptions, Unit

Value = TypeVar("Value")
Model = TypeVar("Model", bound=Schema)

_MAX_LISTED = 20  # rows or names in one message
_TOTALS = {"totals", "grand total", "sum", "average", "mean"}
_NUMERIC_ROLES = {
    *("recovery", "weight", "par_spread", "spread", "quoted_spread", "upfront", "price", "coupon"),
    *("rate", "zero_rate", "discount_factor", "attachment", "detachment"),
}


class Table:
    """Each reader gives one value a row, with None for a blank cell or an absent column."""

    def __init__(self, sheet: Sheet, header_position: int, options: ImportOptions, notices: list[Notice]) -> None:
        self.options, self.notices, self._sheet = options, notices, sheet
        self._header = sheet.rows[header_position]
        self._titles = [text_of(cell)[:200] for cell in self._header.cells]
        self._headings = [read_heading(title) for title in self._titles]
        self._columns = self._assign_columns()
        self._read_roles = {"commentary"}
        self.rows = [row for row in sheet.rows[header_position + 1 :] if row.cells != self._header.cells]
        self._drop_footer()
        for row in self.rows:
            if any(row.cells[len(self._titles) :]):
                remedy = "put quotes around any value that holds the delimiter, or give the column a heading"
                raise PricingError(
                    "invalid_file", f"row {row.number} has more cells than headings; {remedy}", f"row {row.number}"
                )
        if not self.rows:
            hint = "; with curl use --data-binary, since -d joins the lines" if len(sheet.rows) == 1 else ""
            raise unreadable(f"there are no rows under the headings in row {self._header.number}{hint}")

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    @property
    def tenor_roles(self) -> list[str]:
        """The columns headed by a tenor."""
        return [role for role in self._columns if role[0].isdigit()]

    def heading(self, role: str) -> Heading:
        return self._headings[self._columns[role]] if role in self else Heading(None)

    def cell(self, row: Row, role: str) -> Cell:
        column = self._columns.get(role, len(row.cells))
        return row.cells[column] if column < len(row.cells) else ""

    def texts(self, role: str) -> list[str | None]:
        self._read_roles.add(role)
        # Spellings that look alike are made alike: pasted text brings hard spaces and detached accents.
        return [normalize("NFC", text_of(self.cell(row, role))).replace("\xa0", " ") or None for row in self.rows]

    def read(self, role: str, reader: Callable[[Cell], Value]) -> list[Value | None]:
        """`reader` raises ValueError with the rest of a sentence about the cell."""
        self._read_roles.add(role)
        values: list[Value | None] = [None] * len(self.rows)
        errors: list[PricingError] = []
        for position, row in enumerate(self.rows if role in self else ()):
            if not is_blank(cell := self.cell(row, role)):
                try:
                    values[position] = reader(cell)
                except ValueError as error:
                    errors.append(self.error(row, role, str(error), ambiguous=isinstance(error, AmbiguousError)))
                    if len(errors) == _MAX_LISTED:
                        break
        if errors:
            raise PricingError(errors[0].code, errors[0].message, faults=[error.faults[0] for error in errors])
        return values

    def amounts(self, role: str) -> list[Amount | None]:
        mark, insist = self._decimal_mark, self.options.decimal is not None
        return self.read(role, lambda cell: read_number(cell, mark, insist=insist))

    def numbers(self, role: str, unit: Unit, assumed: Unit) -> list[float | None]:
        """In `unit`. A cell without a unit of its own is in the `assumed` one."""
        return [amount and amount.to(unit, assumed) for amount in self.amounts(role)]

    def date_reader(self, role: str) -> Callable[[Cell], date]:
        shown = {shown_date_order(cell) for cell in {self.cell(row, role) for row in self.rows}} - {None}
        order = self.options.date_order or (shown.pop() if len(shown) == 1 else None)
        return lambda cell: read_date(cell, order, from_1904=self._sheet.counts_days_from_1904)

    def keep(self, kept: Sequence[bool], code: str, reason: str) -> None:
        """Leave out the other rows, with a warning that lists them."""
        if gone := [row for row, keep in zip(self.rows, kept, strict=True) if not keep]:
            names = [text_of(self.cell(row, "name"))[:40] for row in gone]
            labels = (
                f"{row.number} ({name})" if name else str(row.number) for row, name in zip(gone, names, strict=True)
            )
            self.warn(code, f"Left out, {reason}: row{'s' * (len(gone) > 1)} {listed(labels)}.")
            self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]

    def warn(self, code: str, message: str) -> None:
        if Notice(code, message) not in self.notices:
            self.notices.append(Notice(code, message))

    def error(self, row: Row, role: str, complaint: str, *, ambiguous: bool = False) -> PricingError:
        """`complaint` continues a sentence that starts with the cell's text."""
        place, shown = f"row {row.number}", text_of(self.cell(row, role))[:60]
        place += f", column {self._titles[self._columns[role]]}" if role in self else ""
        message = f"{place}: {repr(shown) if shown else f'the {role}'.replace('_', ' ')} {complaint}"
        return PricingError("ambiguous_file" if ambiguous else "invalid_file", message, faults=[Fault(place, message)])

    def validated(self, schema: type[Model], fields: dict[str, Any], row: Row, roles: Mapping[str, str]) -> Model:
        """The schema of a row's fields. `roles` gives the column of any field named otherwise; "" stands for all."""
        try:
            return schema.model_validate({name: value for name, value in fields.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            field = str(first["loc"][0]) if first["loc"] else ""
            reason = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
            value = f" {fields[field]:g}" if isinstance(fields.get(field), float) else ""
            complaint = f"gives {field}{value}, which is refused: {reason}" if field else f"is refused: {reason}"
            raise self.error(row, roles.get(field, field), complaint) from None

    def finish(self) -> list[Notice]:
        """The warnings, with one for any column that holds something and was not read."""
        longest = max((len(row.cells) for row in self.rows), default=0)
        unread = {i for i in range(min(longest, len(self._titles))) if self._headings[i].role not in self._read_roles}
        unread -= {column for role, column in self._columns.items() if role in self._read_roles}
        filled = {i for row in self.rows for i, cell in enumerate(row.cells) if cell and i in unread} if unread else ()
        if titles := [self._titles[column] or f"number {column + 1}" for column in sorted(filled)]:
            self.warn("columns_not_read", f"These columns were not read: {listed(titles)}.")
        return self.notices

    def _assign_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for column, heading in enumerate(self._headings):
            if heading.role is None or heading.role == "commentary":
                continue
            earlier = columns.setdefault(heading.role, column)
            if heading.rank < self._headings[earlier].rank:
                columns[heading.role] = column
            elif earlier != column and heading.rank == self._headings[earlier].rank:
                place = f"row {self._header.number}, column {self._titles[column]}"
                message = f"{place}: it holds the same as the earlier column {self._titles[earlier]}; remove one"
                raise PricingError("ambiguous_file", message, place)
        if (wanted := self.options.name_column) is not None:
            titles = [title.lower() for title in self._titles]
            if wanted.lower() not in titles:
                message = f"no column is headed {wanted!r}; there are {listed(self._titles)}"
                raise PricingError("invalid_file", message, "name_column")
            columns["name"] = titles.index(wanted.lower())
        return columns

    def _drop_footer(self) -> None:
        """Notes and totals under the table."""
        end = len(self.rows)
        while end > 1:
            filled = [text_of(cell).lower() for cell in self.rows[end - 1].cells if cell]
            label = filled[0].rstrip(":")
            if len(filled) > 1 and label not in _TOTALS and not (label == "total" and self._is_sum(end - 1)):
                break
            end -= 1
        self.keep([position < end for position in range(len(self.rows))], "footer_skipped", "as notes or totals")

    def _is_sum(self, position: int) -> bool:
        """Total is also a company. The row is a sum if it lacks the recovery, or adds up a column."""
        if "recovery" in self and is_blank(self.cell(self.rows[position], "recovery")):
            return True
        for role in [*_NUMERIC_ROLES.intersection(self._columns), *self.tenor_roles]:
            try:
                *above, last = (
                    0.0 if is_blank(cell) else float(read_number(cell, self._decimal_mark, insist=False).value)
                    for cell in (self.cell(row, role) for row in self.rows[: position + 1])
                )
            except ValueError:
                continue
            if last > max(above) and isclose(last, sum(above), rel_tol=1e-4):
                return True
        return False

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        """The user's, or the one that the file's own numbers prove. Names and codes prove nothing."""
        if self.options.decimal:
            return self.options.decimal
        roles = [*_NUMERIC_ROLES.intersection(self._columns), *self.tenor_roles]
        cells = {self.cell(row, role) for row in self.rows for role in roles}
        shown = set(map(shown_decimal_mark, cells)) - {None}
        if not shown and self._sheet.delimiter == "," and not any("," in text_of(cell) for cell in cells):
            return "point"  # a locale with decimal commas does not delimit with them
        return shown.pop() if len(shown) == 1 else None


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = f" and {len(every) - _MAX_LISTED:,} more" if len(every) > _MAX_LISTED else ""
    return ", ".join(every[:_MAX_LISTED]) + more
