"""A picture cut down to what a page can show, with a note of what was left out."""

from dataclasses import replace

from app.reports.pictures import Bars, HeatMap, Lines, Panel, Picture

MAX_PANELS = 9
MAX_LINES = 10  # each has a colour of its own
MAX_CROWD = 150
MAX_ROWS = 150
_MAX_ROWS_BESIDE_OTHERS = 50
_ROWS_A_COLUMN = 50
_NOISE = 1e-12


def thinned(picture: Picture) -> Picture:
    shown = [panel for panel in picture.panels if _shows_something(panel)] or picture.panels
    notes = [picture.note, first_of(MAX_PANELS, len(shown), "panels")]
    panels: list[Panel] = []
    for panel in shown[:MAX_PANELS]:
        if isinstance(panel, Lines):
            crowd = [series for series in panel.series if series.background]
            named = [series for series in panel.series if not series.background]
            notes += [first_of(MAX_LINES, len(named), "lines"), first_of(MAX_CROWD, len(crowd), "grey lines")]
            panel = replace(panel, series=crowd[:MAX_CROWD] + named[:MAX_LINES])
        elif isinstance(panel, Bars):
            most = MAX_ROWS if len(shown) == 1 else _MAX_ROWS_BESIDE_OTHERS
            notes += [first_of(most, len(panel.categories), "rows"), first_of(MAX_LINES, len(panel.series), "series")]
            panel = _rows(replace(panel, series=panel.series[:MAX_LINES]), 0, most)
        panels.append(panel)
    return Picture(picture.title, panels, " ".join(dict.fromkeys(filter(None, notes))))


def is_empty(picture: Picture) -> bool:
    return not any(map(_shows_something, picture.panels))


def _shows_something(panel: Panel) -> bool:
    if isinstance(panel, HeatMap):
        lists = list(panel.values)
    else:
        lists = [series[1] if isinstance(series, tuple) else series.y for series in panel.series]
    return any(value and abs(value) > _NOISE for values in lists for value in values)


def in_columns(bars: Bars) -> list[Bars]:
    """A long list of rows, to be read down one column and then the next."""
    count = len(bars.categories)
    columns = max(1, -(-count // _ROWS_A_COLUMN))
    length = max(1, -(-count // columns))
    return [_rows(bars, start, start + length) for start in range(0, max(count, 1), length)]


def first_of(shown: int, count: int, what: str) -> str:
    return f"The first {shown:,} of {count:,} {what}." if count > shown else ""


def _rows(bars: Bars, start: int, stop: int) -> Bars:
    series = [(label, values[start:stop]) for label, values in bars.series]
    return replace(bars, categories=bars.categories[start:stop], series=series)
