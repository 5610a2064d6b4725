"""Several files read together: which options are whose, and messages that name the file."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from app.imports.finding import find_table
from app.imports.layouts import LAYOUTS, Layout
from app.imports.table import Table
from app.settings import Limits
from pricing.errors import Fault, Notice, PricingError
from schemas.imports import ImportOptions, ReadingOptions

_BY_FILE = ("rename", "skip", "supply", "headings", "sheet")
_NAMES_ONE_BY_FILE = re.compile(rf"`(?:{'|'.join(_BY_FILE)})`")
_FOR_THE_FIRST_FILE = ("name_column", "spread_kind", "recovery")


class File(Protocol):
    """A path, or an upload."""

    @property
    def name(self) -> str: ...

    def read_bytes(self) -> bytes: ...


class Upload(NamedTuple):
    name: str
    content: bytes

    def read_bytes(self) -> bytes:
        return self.content


@dataclass
class Files:
    options: ReadingOptions
    limits: Limits
    first: Layout  # of the file that an option is for, unless it names another
    notices: list[Notice] = field(default_factory=list)

    def require_files(self, given: Iterable[str]) -> None:
        """An option for a file that was not given would be ignored."""
        for option in _BY_FILE:
            for file, _ in self._entries(option):
                if file not in given:
                    raise PricingError("invalid_request", f"an entry is for {file}, but that file is missing", option)

    @contextmanager
    def table(self, file: File, layout: Layout, until: Layout | None = None) -> Iterator[Table]:
        try:
            table = find_table(file.read_bytes(), self._options_for(layout), self.limits, layout, until)
            yield table
            if not table.rows:
                raise PricingError("invalid_file", "no row holds a quote")
            notices = table.finish()
        except PricingError as error:
            faults = [Fault(file.name, self._reworded(fault.message, layout)) for fault in error.faults]
            raise type(error)(
                error.code, f"{file.name}: {self._reworded(error.message, layout)}", faults=faults
            ) from None
        self.notices += [Notice(each.code, f"{file.name}: {self._reworded(each.message, layout)}") for each in notices]

    def _entries(self, option: str) -> Iterator[tuple[str, str]]:
        """Each with the file that it is for."""
        given = getattr(self.options, option, None) or []
        for entry in [given] if isinstance(given, str) else given:
            file, colon, rest = entry.partition(":")
            yield (file, rest.strip()) if colon and file in LAYOUTS else (self.first.name, entry)

    def _options_for(self, layout: Layout) -> ImportOptions:
        fields = {name: value for name, value in self.options if name in ImportOptions.model_fields}
        fields |= {name: [entry for file, entry in self._entries(name) if file == layout.name] for name in _BY_FILE}
        if len(sheets := fields.pop("sheet")) > 1:
            raise PricingError("invalid_request", "the option `sheet` names several sheets; keep one")
        if layout is not self.first:
            fields |= dict.fromkeys(_FOR_THE_FIRST_FILE)
        return ImportOptions.model_construct(**fields, sheet=sheets[0] if sheets else None)

    def _reworded(self, message: str, layout: Layout) -> str:
        message = message.replace("`date`", "`valuation_date`")
        if layout is self.first or not _NAMES_ONE_BY_FILE.search(message):
            return message
        hint = f" (for this file, start its value with {layout.name}:)"
        return message[:-1] + hint + "." if message.endswith(".") else message + hint
