"""Figures as a report writes them: money without cents, and no rounding noise."""

import math
from dataclasses import dataclass, replace

from app.reports.labels import BUMPS, field_of
from app.reports.tables import Cell
from app.reports.units import MONEY, PLAIN, WHOLE_MONEY, Unit

SMALLEST_WHOLE = 10_000  # of a notional. Below it, as at the default of 1, money needs its decimals
_SMALLEST_SHOWN = 1e-4  # of a percent, a basis point, a point or a year
_NOISE = 1e-10  # in any other number


@dataclass(frozen=True)
class Writing:
    currency: str | None = None  # of all the money, if it has just one
    whole_money: bool = True
    brief: bool = False  # for the first screen
    exact: bool = False  # for inputs, in which nothing is noise

    def text(self, cell: Cell, is_error: bool = False) -> str:
        """An error too small to show is not written as 0, which would claim too much."""
        value, unit = cell
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, float):
            return str(value)
        if unit is MONEY and self.whole_money:
            return "<1" if is_error and 0 < value < 0.5 else WHOLE_MONEY.text(value)
        size = abs(value * unit.scale)
        if self.exact or size == 0:
            return unit.text(value)
        if is_error and size < _SMALLEST_SHOWN:
            return f"<{_SMALLEST_SHOWN:g}"
        if size < (_NOISE if unit in (MONEY, PLAIN) else _SMALLEST_SHOWN):
            return "0"
        if size < _SMALLEST_SHOWN:
            return f"{value:.{1 - math.floor(math.log10(size))}f}"
        if self.brief and unit is not MONEY:
            unit = replace(unit, digits=3 if unit.decimals == 0 else 1)
        return unit.text(value)

    def label(self, unit: Unit | None) -> str:
        return "" if unit is None else (self.currency or "") if unit is MONEY else unit.label

    def with_unit(self, cell: Cell, is_error: bool = False) -> str:
        label = self.label(cell.unit) if isinstance(cell.value, float) else ""
        return f"{self.text(cell, is_error)}{'' if label == '%' else ' '}{label}".rstrip()

    def remark(self, heading: str, unit: Unit | None) -> str:
        """What a heading needs beside it: the unit, and a sensitivity's bump."""
        label = self.label(unit)
        parts = [label if label.lower() not in heading.lower().split() else "", BUMPS.get(field_of(heading))]
        return ", ".join(filter(None, parts))


def names_an_error(heading: str) -> bool:
    return "error" in field_of(heading)
