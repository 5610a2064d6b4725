"""A whole market document from files of credits, rates, index quotes and tranche quotes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from app.imports.choosing import choose, choose_day
from app.imports.credits import import_credits
from app.imports.finding import Layout, find_table
from app.imports.indices import (
    INDEX_HEADINGS,
    TRANCHE_HEADINGS,
    choose_index,
    is_index_header,
    is_tranche_header,
    read_index_quotes,
    read_tranche_quotes,
)
from app.imports.rates import RATE_HEADINGS, is_rate_header, read_discount
from app.imports.table import Table
from app.settings import Limits
from pricing.errors import Fault, PricingError
from schemas.imports import ImportOptions, Unit

_UNNAMED_INDEX = "INDEX"


@dataclass
class MarketImport:
    """Read the credits first, then the other files. Errors and warnings name the file, and options as flags."""

    options: ImportOptions
    limits: Limits
    day: date | None
    index_name: str | None = None
    series: str | None = None
    index_version: str | None = None
    warnings: list[str] = field(default_factory=list)
    _document: dict[str, Any] = field(default_factory=dict)
    _index: dict[str, Any] = field(default_factory=dict)

    def read_credits(self, path: Path) -> None:
        with _blaming(path):
            imported = import_credits(
                path.read_bytes(), self.options.model_copy(update={"date": self.day}), self.limits
            )
        self.warnings += [f"{path.name}: {_as_flags(warning.message)}" for warning in imported.warnings]
        self.day = self.day or imported.valuation_date
        self._document["credits"] = imported.credits
        weights = [item.notional for item in imported.basket.constituents or ()] if imported.basket else []
        if weights and (len(set(weights)) > 1 or len(weights) < len(imported.credits)):
            self._index["basket"] = imported.basket

    def read_rates(self, path: Path, unit: Unit | None, currency: str | None) -> dict[str, Any]:
        with self._table(path, is_rate_header, RATE_HEADINGS) as table:
            if "currency" in table:
                choose(table, "currency", currency, "rate_currency")
            return read_discount(table, unit)

    def read_index(self, path: Path) -> None:
        with self._table(path, is_index_header, INDEX_HEADINGS) as table:
            self._choose_index(table)
            self._index["quotes"] = read_index_quotes(table)

    def read_tranches(self, path: Path) -> None:
        with self._table(path, is_tranche_header, TRANCHE_HEADINGS) as table:
            self._choose_index(table)
            self._index["tranche_quotes"] = read_tranche_quotes(table)

    def document(self, index_recovery: float | None, **fields: Any) -> dict[str, Any]:
        """The market, yet to be validated. It has an index if any file or option speaks of one, or weights differ."""
        if self.day is None:
            raise PricingError("invalid_request", "no file gives the day; give it", "--valuation-date")
        index = self._index | ({} if index_recovery is None else {"recovery": index_recovery})
        indices = (
            {"indices": [{"name": self.index_name or _UNNAMED_INDEX, **index}]} if index or self.index_name else {}
        )
        return {"valuation_date": self.day, **fields, **self._document, **indices}

    def _choose_index(self, table: Table) -> None:
        name = choose_index(table, self.index_name, self.series, self.index_version)
        self.index_name = self.index_name or name

    @contextmanager
    def _table(self, path: Path, layout: Layout, expected: str) -> Iterator[Table]:
        # These options describe the file of credits alone.
        options = self.options.model_copy(update={"name_column": None, "spread_kind": None, "sheet": None})
        with _blaming(path):
            table = find_table(path.read_bytes(), options, self.limits, layout, expected)
            self.day = choose_day(table, self.day) or self.day
            yield table
            if not table.rows:
                raise PricingError("invalid_file", "no row holds a quote")
        self.warnings += [f"{path.name}: {_as_flags(notice.message)}" for notice in table.finish()]


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except PricingError as error:
        faults = [Fault(path.name, _as_flags(fault.message)) for fault in error.faults]
        raise PricingError(error.code, error.message, faults=faults) from None


def _as_flags(message: str) -> str:
    message = message.replace("`date`", "`valuation_date`")
    return re.sub(r"`(\w+)`", lambda option: f"--{option[1].replace('_', '-')}", message)
