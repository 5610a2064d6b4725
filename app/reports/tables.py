"""Any request or answer laid out as flat tables, so that a new calculation needs no layout of its own.

A list of records is a table. What is nested in a row becomes more columns or, if it is a list, a table of its own
whose first columns name the row. Lists of numbers of one length stand side by side.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import BaseModel

from app.reports.labels import in_a_sentence, labels_of, singular, words
from app.reports.units import PLAIN, Unit, unit_of
from pricing.numerics.checkpoints import checkpoint

LEADING = ("id", "name", "label", "type", "rating", "rank", "attachment", "detachment", "horizon", "maturity")
_FIRST, _LAST = (*LEADING, "fit"), ("index_adjustment", "diagnostics")  # what a reader came for stands on top
_MAX_JOINED = 12  # a longer list of words gets a table
# The lists that label the levels of a field's list, outermost first. They are sought in its record, then in those
# around it. Any other list of numbers is labelled by `years`, if there are as many.
_AXES = {
    "generator": ("ratings", "ratings"),
    "transition_matrix": ("ratings", "ratings"),
    "transition_probabilities": ("years", "ratings", "ratings"),
    "default_probabilities": ("ratings", "years"),
    "joint_probability": ("years", "years"),
    "joint_density": ("years", "years"),
    "trade_causes": ("trades",),
    "NamedMatrix.values": ("names", "names"),
    "PriceSurface.values": ("spread_factors", "correlations"),
    "ScenarioResult.trade_pnl": ("trades",),
    "LadderResult.pnl": ("axis",),
    "LadderResult.trade_pnl": ("trades", "axis"),
    "scenario_pnl": ("scenarios",),
    "GridResult.pnl": ("rows", "columns"),
    "GridResult.trade_pnl": ("trades", "rows", "columns"),
}


class Cell(NamedTuple):
    value: Any  # text, a number, a flag or a date
    unit: Unit = PLAIN


Row = dict[str, Cell]  # by heading; a null has no cell


@dataclass
class Table:
    path: tuple[str, ...]  # the fields that lead to it
    keys: int = 0  # how many of its first columns say which row of another table a row belongs to
    single: bool = False  # one record, not a list
    rows: list[Row] = field(default_factory=list)

    @property
    def title(self) -> str:
        return ": ".join([words(self.path[0]), *(in_a_sentence(words(name)) for name in self.path[1:])])

    def columns(self) -> dict[str, Unit | None]:
        """Each heading with its unit, or None where that differs from row to row."""
        found: dict[str, Unit | None] = {}
        for row in self.rows:
            checkpoint()
            for heading, cell in row.items():
                if found.setdefault(heading, cell.unit) is not cell.unit:
                    found[heading] = None
        return found


@dataclass(frozen=True)
class _Place:
    path: tuple[str, ...]
    keys: Row
    around: tuple[BaseModel, ...] = ()  # innermost first

    def inside(self, record: BaseModel, name: str) -> "_Place":
        return _Place((*self.path, name), self.keys, (record, *self.around))

    def keyed(self, heading: str, label: Cell) -> "_Place":
        while heading in self.keys:
            heading += " (inner)"
        return _Place(self.path, {**self.keys, heading: label}, self.around)

    @property
    def axes(self) -> tuple[str, ...]:
        name = self.path[-1]
        return _AXES.get(name) or _AXES.get(f"{type(self.around[0]).__name__}.{name}", ())

    def axis(self, name: str, length: int) -> list[Cell] | None:
        for record in self.around:
            owner, member = record, name
            if isinstance(inner := vars(record).get(name), BaseModel):
                owner, member = inner, "values"
            if isinstance(values := vars(owner).get(member), list) and len(values) == length:
                if isinstance(values[0], BaseModel):
                    return [Cell(label) for label in labels_of(values)]
                return [Cell(value, unit_of(owner, member)) for value in values]
        return None


def tables_of(name: str, record: BaseModel, expand: Callable[[str, Any], Any] = lambda _, value: value) -> list[Table]:
    """`name` titles the record's own table. `expand` may put a stored document in the place of a field's id."""
    layout = _Layout(name, expand)
    layout.add_single(record, _Place((), {}))
    return [table for table in layout.tables.values() if any(len(row) > table.keys for row in table.rows)]


class _Layout:
    def __init__(self, name: str, expand: Callable[[str, Any], Any]) -> None:
        self.tables: dict[tuple[Any, ...], Table] = {}
        self._name = name
        self._expand = expand

    def add_single(self, record: BaseModel, place: _Place) -> None:
        row = self._new_row(place, single=True)
        self._fill(row, record, place, None)

    def _new_row(self, place: _Place, variant: tuple[str, ...] = (), single: bool = False) -> Row:
        checkpoint()
        key = (place.path, variant, single)
        if key not in self.tables:
            self.tables[key] = Table(place.path or (self._name,), len(place.keys), single)
        self.tables[key].rows.append(row := dict(place.keys))
        return row

    def _fill(self, row: Row, record: BaseModel, place: _Place, prefix: tuple[str, ...] | None) -> None:
        """`prefix` leads the headings of a record within a row; it is None for a record that stands alone."""
        series: dict[int, dict[str, list[Any]]] = defaultdict(dict)
        for name, value in _members(record):
            value = self._expand(name, value)
            heading = words(*(prefix or ()), name)
            if isinstance(value, BaseModel):
                if prefix is None:
                    self.add_single(value, place.inside(record, name))
                else:
                    self._fill(row, value, place.inside(record, name), (*prefix, name))
            elif not isinstance(value, list | dict):
                row[heading] = Cell(value, unit_of(record, name, place.path) if isinstance(value, float) else PLAIN)
            elif not value:
                continue
            elif isinstance(value, dict):
                self._add_mapping(value, unit_of(record, name), place.inside(record, name))
            elif any(isinstance(item, BaseModel) for item in value):
                self._add_records(value, place.inside(record, name))
            elif any(isinstance(item, list) for item in value):
                self._add_matrix(value, unit_of(record, name), place.inside(record, name))
            elif len(value) <= _MAX_JOINED and all(isinstance(item, str) for item in value):
                row[heading] = Cell(", ".join(value))
            else:
                series[len(value)][name] = value
        for length, lists in series.items():
            if list(lists) != ["edges"] or length - 1 not in series:  # a histogram's edges stand beside its bins
                self._add_series(record, lists, length, place)

    def _add_records(self, records: Sequence[Any], place: _Place) -> None:
        heading = words("for", singular(place.path[-1]))
        positions = _positions(place, len(records)) if place.axes else [{}] * len(records)
        present = [(record, when) for record, when in zip(records, positions, strict=True) if record is not None]
        for label, (record, when) in zip(labels_of([record for record, _ in present]), present, strict=True):
            (row := self._new_row(place)).update(when)
            self._fill(row, record, place.keyed(heading, Cell(label)), ())

    def _add_mapping(self, mapping: Mapping[Any, Any], unit: Unit, place: _Place) -> None:
        for name, value in mapping.items():
            within = place.keyed("For", Cell(str(name)))
            if isinstance(value, BaseModel):
                self._fill(self._new_row(within), value, within, ())
            elif isinstance(value, list):
                for item, when in zip(value, _positions(place, len(value)), strict=True):
                    self._new_row(within).update(when | _cells({words(place.path[-1]): item}, unit))
            else:
                self._new_row(within).update(_cells({words(place.path[-1]): value}, unit))

    def _add_series(self, record: BaseModel, lists: dict[str, list[Any]], length: int, place: _Place) -> None:
        own = place.inside(record, next(iter(lists)) if len(lists) == 1 else "series")
        columns = [(words(name), unit_of(record, name, place.path), values) for name, values in lists.items()]
        if len(edges := vars(record).get("edges") or ()) == length + 1:
            unit = unit_of(record, "edges")
            columns = [("From", unit, list(edges[:-1])), ("To", unit, list(edges[1:])), *columns]
        for position, when in enumerate(_positions(own, length)):
            cells = {name: Cell(values[position], unit) for name, unit, values in columns}
            row = self._new_row(own, tuple(lists))
            row.update(when | {name: cell for name, cell in cells.items() if cell.value is not None})

    def _add_matrix(self, matrix: list[Any], unit: Unit, place: _Place) -> None:
        axes = place.axes

        def labels(level: int, length: int) -> list[Cell]:
            found = place.axis(axes[level], length) if level < len(axes) else None
            return found or [Cell(position + 1) for position in range(length)]

        def add(values: list[Any], level: int, within: _Place) -> None:
            if any(isinstance(item, list) for item in values):
                heading = words(singular(axes[level])) if level < len(axes) else "Row"
                for label, inner in zip(labels(level, len(values)), values, strict=True):
                    if inner:
                        add(inner, level + 1, within.keyed(heading, label))
                return
            if len(values) not in headings:
                headings[len(values)] = _distinct(labels(level, len(values)), within.keys)
            self._new_row(within).update(_cells(dict(zip(headings[len(values)], values, strict=True)), unit))

        headings: dict[int, list[str]] = {}
        add(matrix, 0, place)


def _members(record: BaseModel) -> Iterator[tuple[str, Any]]:
    values = vars(record)
    names = dict.fromkeys([*(name for name in _FIRST if name in values), *values])
    for name in sorted(names, key=lambda name: name in _LAST):
        if values[name] is not None:
            yield name, values[name]


def _cells(values: Mapping[str, Any], unit: Unit) -> Row:
    return {heading: Cell(value, unit) for heading, value in values.items() if value is not None}


def _positions(place: _Place, length: int) -> list[Row]:
    """What stands before each entry of a list."""
    name = (*place.axes, "years")[0]
    if labels := place.axis(name, length):
        return [{words(singular(name)): label} for label in labels]
    return [{"No.": Cell(position + 1)} for position in range(length)]


def _distinct(labels: list[Cell], taken: Row) -> list[str]:
    """A matrix's headings, numbered if two would be the same."""
    texts = [
        f"{unit.text(value)} {unit.label}".strip() if type(value) is float else str(value) for value, unit in labels
    ]
    if len({*texts, *taken}) == len(texts) + len(taken):
        return texts
    return [f"#{position} {text}" for position, text in enumerate(texts, start=1)]
