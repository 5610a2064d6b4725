"""Units, tables and drawing, on small cases whose outcome is plain."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.reports.drawing import svg_of
from app.reports.pictures import TIME, Axis, Bars, HeatMap, Lines, Picture, Series
from app.reports.tables import Cell, tables_of
from app.reports.units import BASIS_POINTS, MONEY, NAMES, PERCENT, PLAIN, POINTS, unit_of
from app.reports.writing import Writing
from schemas.base import Schema
from schemas.calibrations import QuoteFit
from schemas.loss_distributions import TailFigure
from schemas.units import InBasisPoints, InMoney
from tests.app.reports.reading import chart_texts


@pytest.mark.parametrize(
    ("unit", "value", "text"),
    [
        (PERCENT, 0.03, "3.00"),
        (PERCENT, 0.0000123, "0.00123"),
        (POINTS, -0.28, "-28.000"),
        (BASIS_POINTS, 1234.567, "1,234.57"),
        (MONEY, 0.012345678, "0.01235"),
        (MONEY, 1e7, "10,000,000"),
        (PLAIN, 100.0, "100"),
        (PLAIN, 0.5, "0.5"),
        (PLAIN, 3e-12, "3.0e-12"),
        (PLAIN, -0.0, "0"),
    ],
)
def test_a_number_is_written_in_its_unit(unit, value, text):
    assert unit.text(value) == text


@pytest.mark.parametrize(
    ("writing", "cell", "is_error", "text"),
    [
        (Writing(), Cell(12.34, MONEY), False, "12"),
        (Writing(), Cell(-0.2, MONEY), False, "0"),
        (Writing(), Cell(0.2, MONEY), True, "<1"),
        (Writing(whole_money=False), Cell(0.0000036, MONEY), False, "0.0000036"),
        (Writing(whole_money=False), Cell(2e-17, MONEY), False, "0"),
        (Writing(), Cell(-3e-12, BASIS_POINTS), False, "0"),
        (Writing(), Cell(3e-12, BASIS_POINTS), True, "<0.0001"),
        (Writing(exact=True), Cell(3e-12, PLAIN), False, "3.0e-12"),
    ],
)
def test_a_report_writes_no_cents_and_no_noise(writing, cell, is_error, text):
    assert writing.text(cell, is_error) == text


def test_some_units_depend_on_the_record():
    assert unit_of(QuoteFit.model_construct(unit="upfront"), "miss") is POINTS
    assert unit_of(QuoteFit.model_construct(unit="par_spread_bp"), "miss") is BASIS_POINTS
    tail = TailFigure(level=0.99, quantile=3, expected_shortfall=4)
    assert unit_of(tail, "quantile", ("horizons", "loss", "tail")) is PERCENT
    assert unit_of(tail, "quantile", ("horizons", "defaults", "tail")) is NAMES


def test_a_new_schema_needs_no_layout():
    class Leg(Schema):
        name: str
        fee: InMoney[float]
        spreads_bp: InBasisPoints[list[float | None]]

    class Answer(Schema):
        years: list[float]
        legs: list[Leg]
        grid: list[list[float]]

    answer = Answer(years=[1, 2], legs=[Leg(name="A", fee=5, spreads_bp=[10, None])], grid=[[1, 2, 3]])
    tables = {table.title: table for table in tables_of("figures", answer)}
    assert tables["Legs"].columns() == {"Name": PLAIN, "Fee": MONEY}
    rows = [{heading: cell.value for heading, cell in row.items()} for row in tables["Legs: spreads"].rows]
    assert rows == [{"For leg": "A", "Years": 1, "Spreads": 10}, {"For leg": "A", "Years": 2}]
    assert [cell.value for cell in tables["Grid"].rows[0].values()] == [1, 1, 2, 3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[None, None], [0.0, 0.0], [1e-300, 1e18], [-1.0, None]])
def test_degenerate_figures_are_drawn(values):
    axis = Axis("Value", MONEY, logarithmic=True)
    panels = [
        Lines(TIME, axis, [Series("a", [1, 2], values), Series("b", [0, 1, 2], values, "histogram")]),
        Bars(axis, ["a", "b"], [("", values)]),
        Bars(axis, ["a", "b"], [("low", values), ("high", values)], "ranges"),
        HeatMap(TIME, TIME, axis, [1, 2], [1], [values]),
    ]
    assert "Time (years)" in chart_texts(svg_of(Picture("Title", panels)))


def test_threads_draw_the_same_chart():
    picture = Picture("Title", [Lines(TIME, Axis("Spread", BASIS_POINTS), [Series("$a$", [1, 2], [3, 4])])])
    with ThreadPoolExecutor(3) as pool:
        (svg,) = set(pool.map(svg_of, [picture] * 3))
    assert {"$a$", "Spread (bp)"} <= set(chart_texts(svg))
