"""The options that name, skip or supply a column."""

from dataclasses import replace

from app.imports.cells import Row, Source, listed, text_of
from app.imports.headings import Heading
from app.imports.layouts import Layout
from app.imports.numbers import is_blank
from app.imports.table import Table
from pricing.errors import PricingError
from schemas.imports import ImportOptions

_NAMED = -1  # the rank of a column that an option names: before any other


class ColumnOptions:
    def __init__(self, options: ImportOptions, layout: Layout) -> None:
        self._read = layout.vocabulary.read
        renamed = [
            (title, self._meaning(new, "rename")) for title, new in pairs(options.rename, "rename", "Last=Spread")
        ]
        # Each choice is an option, the column that it names, and what that column then holds.
        self._choices = [
            *(("rename", title, heading) for title, heading in renamed),
            *(("name_column", title, Heading("name", _NAMED)) for title in filter(None, [options.name_column])),
            *(("skip", title, Heading("skipped")) for title in options.skip),
        ]
        self._chosen = {_key(title): heading for _, title, heading in self._choices}
        self._supplies = [
            (self._meaning(title, "supply"), value) for title, value in pairs(options.supply, "supply", "Tenor=5Y")
        ]
        self.supplied = [heading for heading, _ in self._supplies]

    def headings(self, row: Row) -> list[Heading]:
        if not self._chosen:
            return list(map(self._read, titles_of(row)))
        return [
            self._chosen.get(f"#{number}") or self._chosen.get(_key(title)) or self._read(title)
            for number, title in enumerate(titles_of(row), 1)
        ]

    def check(self, header: Row) -> None:
        titles = titles_of(header)
        known = {*map(_key, titles), *(f"#{number + 1}" for number in range(len(titles)))}
        for option, title, _ in self._choices:
            if _key(title) not in known:
                message = f"no column is headed {title!r}; there are {listed(filter(None, titles))}"
                raise PricingError("invalid_file", message, option)

    def supply(self, table: Table) -> None:
        for heading, value in self._supplies:
            role = str(heading.column)
            if role not in table:
                table.set_columns([*table.titles, f"{role} (supplied)"], [*table.headings, heading])
            table.require_room(len(table.titles))
            column, source = table.columns[role], Source(f"{role} (supplied)", heading.unit)
            table.rows = [row.holding(column, value, source) if is_blank(row.at(column)) else row for row in table.rows]

    def _meaning(self, title: str, option: str) -> Heading:
        heading = self._read(title)
        if heading.role in (None, "commentary"):
            message = f"{title!r} is no heading that this file can have; give one such as Name, Tenor or Spread"
            raise PricingError("invalid_request", message, option)
        return replace(heading, rank=_NAMED)


def titles_of(row: Row) -> list[str]:
    return [text_of(cell)[:200] for cell in row.cells]


def pairs(entries: list[str], option: str, example: str) -> list[tuple[str, str]]:
    found = [(left.strip(), right.strip()) for left, _, right in (entry.rpartition("=") for entry in entries)]
    for entry, pair in zip(entries, found, strict=True):
        if not all(pair):
            raise PricingError("invalid_request", f"{entry!r} must have the form of {example}", option)
    return found


def _key(title: str) -> str:
    return " ".join(title.casefold().split())
