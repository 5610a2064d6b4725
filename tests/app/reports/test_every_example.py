"""Every example's report, workbook and charts."""

import pytest

from app.calculations.registry import calculations
from app.running.repository import own_fields
from tests.app.reports.reading import Page, cell_values, chart_texts, sheets

QUICK = {"cds_price-standard_contracts", "tranche_price-bespoke", "calibration-compound_correlation"}
EXAMPLES = [
    pytest.param(
        calculation,
        example.body,
        id=f"{kind}-{name}",
        marks=[] if f"{kind}-{name}" in QUICK else [pytest.mark.validation],
    )
    for kind, calculation in calculations().items()
    for name, example in calculation.examples().items()
]


def numbers_in(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(item)
    elif isinstance(value, float):
        yield value


@pytest.mark.parametrize(("calculation", "body"), EXAMPLES)
def test_an_example_has_its_charts_report_and_workbook(client, calculation, body):
    response = client.post(calculation.path, json=body)
    links = response.json()["links"]
    assert links["charts"]

    report = client.get(links["report"])
    assert report.status_code == 200
    page = Page(report.text)
    assert not page.tags & {"script", "iframe", "object"}
    sources = [value for name, value in page.attributes if name in ("src", "href", "xlink:href")]
    assert all(source.startswith(("#", "data:", "export.xlsx")) for source in sources)
    assert not {"nan", "inf", "None"} & set(page.texts)
    assert report.text.count("<svg") == len(links["charts"])

    for link in links["charts"].values():
        chart = client.get(link)
        assert chart.headers["content-type"] == "image/svg+xml"
        assert len(chart_texts(chart.text)) > 3
        is_repeated = chart.text in report.text
        assert is_repeated, "drawn twice, it came out differently"

    held = cell_values(sheets(client.get(links["workbook"]).content))
    # XlsxWriter writes 16 significant digits.
    assert [number for number in numbers_in(own_fields(response.text)) if float(f"{number:.16G}") not in held] == []
