"""Every example's report, workbook and charts."""

import copy
import re

import pytest

from app.calculations.registry import calculations
from app.reports.contents import contents_of
from app.running.repository import own_fields
from tests.app.reports.reading import Page, cell_values, chart_texts, csv_records, sheets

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
    assert all(source.startswith(("#", "data:", "export.xlsx", "tables/", "../")) for source in sources)
    assert not {"nan", "inf", "None"} & set(page.texts)
    assert report.text.count("<svg") == len(links["charts"])
    assert '<dl class="tiles">' in report.text.partition("<figure")[0], "it leads with the answer"
    results = Page(report.text.partition(">Inputs<")[0])
    assert [cell for row in results.rows for cell in row if re.search(r"\de-\d\d", cell)] == [], "rounding noise"

    contents = contents_of(client.app.state.service.repository, response.json()["id"])
    laid_out = {table.name: len(table.rows) for part in contents.parts.values() for table in part}
    assert list(links["tables"]) == ["summary", *laid_out], "the quick outline has the whole layout's tables"
    name = max(laid_out, key=laid_out.get)
    assert len(csv_records(client.get(links["tables"][name]))) == laid_out[name]

    for link in links["charts"].values():
        chart = client.get(link)
        assert chart.headers["content-type"] == "image/svg+xml"
        assert len(chart_texts(chart.text)) > 3
        is_repeated = chart.text in report.text
        assert is_repeated, "drawn twice, it came out differently"

    held = cell_values(sheets(client.get(links["workbook"]).content))
    # XlsxWriter writes 16 significant digits.
    assert [number for number in numbers_in(own_fields(response.text)) if float(f"{number:.16G}") not in held] == []


@pytest.mark.validation
@pytest.mark.parametrize(
    "kind", [kind for kind, each in calculations().items() if "partial" in each.request.model_fields]
)
def test_a_result_whose_trades_all_failed_says_so(client, kind):
    calculation = calculations()[kind]
    body = copy.deepcopy(next(iter(calculation.examples().values())).body) | {"partial": True}
    body.pop("to_book", None)
    if "scenarios" in body:  # with no trade left, the example's shifts of its index and model would be refused
        body |= {"scenarios": body["scenarios"][:1], "ladders": [], "grids": []}
    for field in ("trades", "tranches", "contracts", "options", "cds", "indices"):
        for trade in body.get("book", body).get(field, ()):
            # A book's past trade has matured, which is no failure. The market has no curve for the rand.
            trade |= {"currency": "ZAR"} if "book" in body else {"maturity": "2001-06-20"}
    answer = client.post(calculation.path, json=body).raise_for_status().json()
    assert "trades_left_out" in [warning["code"] for warning in answer["warnings"]]
    assert "not priced, and left out of the totals" in client.get(answer["links"]["report"]).text
    assert csv_records(client.get(answer["links"]["tables"]["summary"]))[0]["warnings"]
    if "book" in body:
        assert "not priced" in client.get(f"/v1/books/{answer['book_id']}/report").text
