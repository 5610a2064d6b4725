"""What a chart shows, as plain data in the API's units. `drawing` turns it into SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from app.reports.units import PLAIN, YEARS, Unit

Values = Sequence[float | None]  # None leaves a gap


@dataclass(frozen=True)
class Axis:
    name: str
    unit: Unit = PLAIN
    logarithmic: bool = False  # if its values are positive and span more than a factor of 30


TIME = Axis("Time", YEARS)


@dataclass(frozen=True)
class Series:
    label: str
    x: Values
    y: Values
    # `steps` holds each value up to its x. A `histogram`'s x are its edges, one more than its values.
    style: Literal["line", "marked", "dashed", "points", "steps", "histogram"] = "line"
    background: bool = False  # one of a crowd: grey, and not in the legend


@dataclass(frozen=True)
class Lines:
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[tuple[str, float]] = ()  # labelled places on the x axis
    title: str = ""


@dataclass(frozen=True)
class Bars:
    """A row for each category, from the top."""

    axis: Axis
    categories: Sequence[str]
    series: Sequence[tuple[str, Values]]
    style: Literal["bars", "dots", "ranges"] = "bars"  # `ranges` joins each row's dots
    marks: Sequence[tuple[str, float]] = ()
    title: str = ""


@dataclass(frozen=True)
class HeatMap:
    x: Axis
    y: Axis
    colour: Axis
    columns: Sequence[float | str]
    rows: Sequence[float | str]
    values: Sequence[Values]
    title: str = ""


Panel = Lines | Bars | HeatMap


@dataclass(frozen=True)
class Picture:
    title: str
    panels: Sequence[Panel]
    note: str = ""  # such as what was left out before the panels were made
