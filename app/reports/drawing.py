"""Pictures as SVG. This is the only module that loads matplotlib, so import it where it is first needed."""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from html import escape
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from app.reports.pictures import Axis, Bars, HeatMap, Lines, Panel, Picture, Values
from app.reports.thinning import in_columns, thinned
from app.reports.units import DATES, MONEY, WHOLE_MONEY
from pricing.arrays import FloatArray
from pricing.numerics.checkpoints import checkpoint

_WIDTH, _NARROW_WIDTH = 9.0, 4.4  # inches
_COLOURS = (
    "#1f5f9e",
    "#d9730d",
    "#2e8b57",
    "#b5303c",
    "#7a5aa6",
    "#1b9aaa",
    "#8c6239",
    "#d4669f",
    "#8f9a1e",
    "#333333",
)
_MARKERS = "osD^vP<>Xh"
_MAX_LABEL = 34  # characters
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text
    "text.parse_math": False,  # a name may hold dollar signs
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.axisbelow": True,
    "figure.constrained_layout.wspace": 0.07,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])
_LOCK = threading.Lock()  # matplotlib's settings and fonts are global
_WAIT_SECONDS = 0.5

Legend = dict[str, Any]  # what stands for each label

# The reader's browser sets the text, in its own fonts.
warnings.filterwarnings("ignore", message="(Glyph .* missing from|Matplotlib currently does not support .* natively)")


def svg_of(picture: Picture, currency: str | None = None, narrow: bool = False) -> str:
    """An `svg` element, the same each time, that stands alone or within a page. A `narrow` one suits a phone."""
    picture = thinned(picture)
    picture = replace(picture, panels=[_in_currency(panel, currency) for panel in picture.panels])
    output = io.StringIO()
    with _alone(), matplotlib.rc_context({**_STYLE, "svg.hashsalt": picture.title}):
        _figure(picture, narrow).savefig(output, format="svg", metadata=_NO_METADATA)
    svg = output.getvalue()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # they would repeat within a page
    opening, _, rest = svg.partition(">")
    return f'{opening} role="img"><title>{escape(picture.title)}</title>' + re.sub(r">\s*\n\s*<", "><", rest)


@contextmanager
def _alone() -> Iterator[None]:
    """A checkpoint may pause, so none is passed while others wait for the lock."""
    checkpoint()
    while not _LOCK.acquire(timeout=_WAIT_SECONDS):
        checkpoint()
    try:
        yield
    finally:
        _LOCK.release()


def _in_currency(panel: Panel, currency: str | None) -> Panel:
    axes: dict[str, Any] = {
        name: replace(axis, unit=replace(MONEY, label=currency or ""))
        for name, axis in vars(panel).items()
        if isinstance(axis, Axis) and axis.unit is MONEY
    }
    return replace(panel, **axes)


def _figure(picture: Picture, narrow: bool) -> Figure:
    first, width = picture.panels[0], _NARROW_WIDTH if narrow else _WIDTH
    split = len(picture.panels) == 1 and isinstance(first, Bars) and not narrow
    panels = in_columns(first) if split and isinstance(first, Bars) else picture.panels
    columns = 1 if narrow else 2 if len(panels) == 4 or (len(panels) > 2 and not split) else len(panels)
    rows = -(-len(panels) // columns)
    plot_height = 2.3 if narrow else 3.1 if rows == 1 else 2.9
    heights = [_bars_height(panel) if isinstance(panel, Bars) else plot_height for panel in panels]
    figure = Figure(figsize=(width, 0.6 + rows * max(heights)), layout="constrained")
    legend: Legend = {}
    for place, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1, sharex=figure.axes[0] if split and place else None)
        axes.set_title(_short(panel.title, 48), loc="left")
        if isinstance(panel, Lines):
            _draw_lines(axes, panel, legend, 7 if columns == 1 and not narrow else 4)
        elif isinstance(panel, Bars):
            whole = first if split and isinstance(first, Bars) else panel
            _draw_bars(axes, panel, whole, legend, 3 if narrow else columns)
            if split:
                axes.set_ylim(max(len(each.categories) for each in panels if isinstance(each, Bars)) - 0.4, -0.6)
        else:
            _draw_heat_map(axes, panel)
    letters = int(11 * width)  # that fit across
    heading = "\n".join([*textwrap.wrap(picture.title, letters), *textwrap.wrap(picture.note, letters)])
    figure.suptitle(heading, x=0.008, horizontalalignment="left", fontsize=10.5)
    if legend:
        labels = [_short(label) for label in legend]
        across = max(1, min(len(labels), (letters + 6) // (8 + max(map(len, labels)))))
        figure.legend(list(legend.values()), labels, loc="outside lower center", ncols=across)
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(labels) // across))
    return figure


def _draw_lines(axes: Axes, panel: Lines, legend: Legend, ticks: int) -> None:
    for series in panel.series:
        x, y = _scaled(series.x, panel.x), _scaled(series.y, panel.y)
        look: dict[str, Any] = {"color": _colour(series.label, legend)}
        if series.background:
            look = {"color": "#b8bec6", "linewidth": 0.6}
        if series.style == "histogram":
            drawn: Any = axes.stairs(y, x, fill=True, alpha=0.85, **look)
        else:
            order = np.argsort(x, kind="stable")  # a request's horizons come in any order
            marked = series.style in ("marked", "points") or x.size == 1
            (drawn,) = axes.plot(
                x[order],
                y[order],
                marker="o" if marked else "",
                linestyle={"points": "", "dashed": "--"}.get(series.style, "-"),
                drawstyle="steps-pre" if series.style == "steps" else "default",
                **look,
            )
        if series.label and not series.background:
            legend.setdefault(series.label, drawn)
    _draw_marks(axes, panel.marks, panel.x, legend)
    _label_axis(axes, "x", panel.x, [series.x for series in panel.series], ticks)
    _label_axis(axes, "y", panel.y, [series.y for series in panel.series])
    axes.grid()


def _bars_height(panel: Bars) -> float:
    abreast = len(panel.series) if panel.style == "bars" else 1
    row = 0.3 if len(panel.categories) <= 12 else 0.16
    return 0.8 + len(panel.categories) * max(row, 0.1 * abreast)


def _draw_bars(axes: Axes, panel: Bars, whole: Bars, legend: Legend, columns: int) -> None:
    """`whole` is the list of which `panel` may be one column."""
    places = np.arange(len(panel.categories))
    table = np.array([_scaled(values, panel.axis) for _, values in panel.series])
    logarithmic = _label_axis(axes, "x", panel.axis, [values for _, values in whole.series], (7, 3, 2)[columns - 1])
    thickness = 0.76 / len(panel.series)
    if panel.style == "ranges":
        axes.hlines(places, np.fmin.reduce(table), np.fmax.reduce(table), color="#b8bec6", linewidth=3)
    for order, ((label, _), values) in enumerate(zip(panel.series, table, strict=True)):
        colour = _colour(label, legend)
        if panel.style == "bars" and not logarithmic:  # a bar's length means nothing without a zero
            centres = places - 0.38 + (order + 0.5) * thickness
            drawn: Any = axes.barh(centres, np.nan_to_num(values), thickness, color=colour)
        else:
            (drawn,) = axes.plot(values, places, linestyle="", marker=_MARKERS[order], markersize=6, color=colour)
        if label:
            legend.setdefault(label, drawn)
    if len(panel.series) == 1 and len(whole.categories) <= 25:
        _write_values(axes, panel.series[0][1], panel.axis)
    if panel.style == "bars" and not logarithmic:
        axes.axvline(0, color="#777777", linewidth=0.8)
    _draw_marks(axes, panel.marks, panel.axis, legend)
    labels = [_short(category, _MAX_LABEL if columns < 3 else 22) for category in panel.categories]
    axes.set_yticks(places, labels, fontsize=9 if len(labels) <= 12 else 7.5)
    axes.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x" if panel.style == "bars" and not logarithmic else "both")


def _write_values(axes: Axes, values: Values, axis: Axis) -> None:
    """In a column on the right, where they can cover nothing."""
    largest = max((abs(value) for value in values if value), default=0.0)
    is_money = replace(axis.unit, label=MONEY.label) == MONEY
    unit = WHOLE_MONEY if is_money and largest >= 10 else axis.unit
    for place, value in enumerate(values):
        text = "none" if value is None else unit.text(value if abs(value) > 1e-7 * largest else 0.0)
        axes.annotate(text, (1, place), (5, 0), ("axes fraction", "data"), "offset points", va="center", size=8)


def _draw_heat_map(axes: Axes, panel: HeatMap) -> None:
    values = np.array([_scaled(row, panel.colour) for row in panel.values])
    known = values[np.isfinite(values)]
    signed = bool(known.size and known.min() < 0 < known.max())
    logarithmic = _is_logarithmic(panel.colour, known)
    norm = LogNorm() if logarithmic else CenteredNorm() if signed else Normalize()
    colours = "RdBu" if signed and not logarithmic else "viridis"
    image = axes.imshow(values, cmap=colours, norm=norm, origin="lower", aspect="auto", interpolation="none")
    title = _axis_title(panel.colour, logarithmic)
    bar = axes.figure.colorbar(image, ax=axes, label=title, format=FuncFormatter(_tick))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    for drawn, axis, ticks in ((axes.xaxis, panel.x, panel.columns), (axes.yaxis, panel.y, panel.rows)):
        step = -(-len(ticks) // (6 if drawn is axes.xaxis else 12))
        places = range(step - 1, len(ticks), step)
        shown = [ticks[place] for place in places]
        texts = [_short(tick, 12) if isinstance(tick, str) else f"{tick * axis.unit.scale:.4g}" for tick in shown]
        drawn.set_ticks(places, texts)
        drawn.set_label_text(_axis_title(axis))


def _draw_marks(axes: Axes, marks: Sequence[tuple[str, float]], axis: Axis, legend: Legend) -> None:
    for order, (label, value) in enumerate(marks):
        dashes = ("--", ":", "-.")[order % 3]
        line = axes.axvline(value * axis.unit.scale, color=_COLOURS[3], linestyle=dashes, linewidth=1.2)
        legend.setdefault(label, line)


def _label_axis(axes: Axes, side: str, axis: Axis, lists: Sequence[Values], ticks: int = 7) -> bool:
    """Returns whether its scale is logarithmic."""
    drawn = axes.xaxis if side == "x" else axes.yaxis
    values = np.concatenate([np.empty(0), *(_scaled(each, axis) for each in lists)])
    logarithmic = _is_logarithmic(axis, values[np.isfinite(values)])
    if logarithmic:
        (axes.set_xscale if side == "x" else axes.set_yscale)("log")
        narrow = np.nanmax(values) < 10 ** (ticks / 3) * np.nanmin(values)
        drawn.set_major_locator(LogLocator(subs=(1, 3) if narrow else (1,), numticks=ticks + 2))
        drawn.set_minor_formatter(NullFormatter())
    else:
        drawn.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    drawn.set_major_formatter(FuncFormatter(_tick))
    if axis.unit is DATES:
        drawn.set_major_locator(MaxNLocator(ticks, integer=True))
        drawn.set_major_formatter(FuncFormatter(lambda day, _: f"{date.fromordinal(round(day)):%d %b %y}"))
    drawn.set_label_text(_axis_title(axis, logarithmic))
    return logarithmic


def _is_logarithmic(axis: Axis, values: FloatArray) -> bool:
    return bool(axis.logarithmic and values.size and 0 < 30 * values.min() < values.max())


def _axis_title(axis: Axis, logarithmic: bool = False) -> str:
    remarks = ", ".join(filter(None, [axis.unit.label, "log scale" if logarithmic else ""]))
    title = f"{axis.name} ({remarks})" if remarks else axis.name
    return f"{axis.name}\n({remarks})" if remarks and len(title) > _MAX_LABEL else title


def _tick(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if size <= abs(value) < 1e13:
            return f"{value / (1e3 if suffix == 'k' else size):,.7g}{suffix}"
    return f"{value + 0.0:,.7g}"


def _colour(label: str, legend: Legend) -> str:
    """A label keeps its colour from panel to panel."""
    return _COLOURS[(list(legend).index(label) if label in legend else len(legend) if label else 0) % len(_COLOURS)]


def _scaled(values: Values, axis: Axis) -> FloatArray:
    return np.asarray(np.array(values, dtype=float) * axis.unit.scale)


def _short(text: str, most: int = _MAX_LABEL) -> str:
    """The end is kept, since long names often differ only there."""
    return text if len(text) <= most else f"{text[: most - 8]}…{text[-7:]}"
