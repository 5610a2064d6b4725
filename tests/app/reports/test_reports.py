"""Reports, workbooks and charts as a client meets them."""

import subprocess
import sys
from datetime import date

import pytest

from app.reports import workbook
from tests.app.reports.reading import Page, cell_values, chart_texts, records, sheets

AWKWARD = ["=SUM(A1)", "<b>", "$x^$ & $y$", "_hidden", "<r><t>x</t></r>", "</svg><script>", "三菱", "007", "{=A1}"]


def market_of(names, label="eod"):
    credits = [{"name": name, "hazard_rate": 0.01 + 1e-5 * place, "sector": name} for place, name in enumerate(names)]
    return {
        "valuation_date": "2025-02-10",
        "label": label,
        "discount": {"type": "flat", "rate": 0.04},
        "credits": credits,
    }


def price(client, names=("A", "B", "C"), **changes):
    tranche = {"attachment": 0.03, "detachment": 0.4, "maturity": "5Y", "coupon_bp": 100, "notional": 1e7}
    request = {"market": market_of(names), "model": {"type": "gaussian", "correlation": 0.3}, "tranches": [tranche]}
    response = client.post("/v1/tranches/price", json=request | changes)
    assert response.status_code == 200, response.text
    return response.json()


def test_a_report_is_in_a_traders_units(client):
    answer = price(client)
    (tranche,) = answer["tranches"]
    response = client.get(answer["links"]["report"])
    page = Page(response.text)
    assert ["Attachment (%)", "3.00"] in page.rows
    assert ["Par spread (bp)", f"{tranche['par_spread_bp']:,.2f}"] in page.rows
    assert ["Upfront (points)", f"{100 * tranche['upfront']:.3f}"] in page.rows
    assert ["PV", f"{tranche['pv']:,.0f}"] in page.rows
    assert "Error estimate (bp of notional)" in [row[0] for row in page.rows]
    assert {"eod", "2025-02-10", "30.00%", answer["version"], answer["id"]} <= set(page.texts)
    assert "svg" in page.tags
    assert response.headers["content-security-policy"].startswith("default-src 'none'")


def test_a_workbook_has_numbers_dates_and_formats(client):
    answer = price(client)
    response = client.get(answer["links"]["workbook"])
    assert response.headers["content-disposition"] == f'attachment; filename="tranche_price-{answer["id"]}.xlsx"'
    (row,) = records(sheets(response.content)["Tranches"])
    assert row["Attachment"] == (0.03, "0.000%")
    assert row["Par spread (bp)"].value == pytest.approx(answer["tranches"][0]["par_spread_bp"], rel=1e-15)
    assert row["Maturity"] == ((date(2029, 12, 20) - date(1899, 12, 30)).days, "yyyy-mm-dd")


@pytest.mark.filterwarnings("ignore:Glyph")  # as the service does
def test_users_text_stays_text(client):
    contracts = [{"name": name, "maturity": "5Y", "coupon_bp": 100} for name in AWKWARD]
    request = {"market": market_of(AWKWARD, label="</title><b>"), "contracts": contracts}
    links = client.post("/v1/cds/price", json=request).json()["links"]
    page = Page(client.get(links["report"]).text)
    assert not page.tags & {"b", "script", "r"}
    assert {*AWKWARD, "</title><b>"} <= set(page.texts)
    for chart in ("prices", "hazard-rates"):  # names on an axis, and in a legend
        assert set(AWKWARD) <= set(chart_texts(client.get(links["charts"][chart]).text))
    assert set(AWKWARD) <= cell_values(sheets(client.get(links["workbook"]).content))


def test_links_name_just_the_charts_that_an_answer_has(client):
    answer = price(client)
    assert list(answer["links"]["charts"]) == ["prices"]
    assert list(price(client, include_schedule=True)["links"]["charts"]) == ["prices", "losses-through-time"]
    missing = client.get(f"/v1/results/{answer['id']}/charts/losses-through-time.svg")
    assert (missing.status_code, missing.json()["code"]) == (404, "not_found")
    assert "it has prices" in missing.json()["detail"]
    assert price(client, store=False)["links"] is None


def test_a_failed_trade_is_reported_with_its_error(client):
    expired = {"id": "old", "attachment": 0, "detachment": 0.03, "maturity": "2020-06-20"}
    for others, charts in (([], []), ([expired | {"id": "new", "maturity": "5Y"}], ["prices"])):
        answer = price(client, partial=True, tranches=[expired, *others])
        assert list(answer["links"]["charts"]) == charts
        assert answer["tranches"][0]["error"]["message"] in Page(client.get(answer["links"]["report"]).text).texts


def test_warnings_are_in_the_report_and_the_workbook(client):
    market = market_of("AB")
    inverted = [{"tenor": "1Y", "par_spread_bp": 2000}, {"tenor": "10Y", "par_spread_bp": 10}]
    market["credits"].append({"name": "C", "quotes": inverted})
    answer = price(client, market=market, basket={"constituents": [{"name": "A", "notional": 17}]})
    message = answer["warnings"][0]["message"]
    page = Page(client.get(answer["links"]["report"]).text)
    assert message in page.texts
    assert ["A", "17"] in page.rows, "the stored basket is written out"
    assert message in cell_values(sheets(client.get(answer["links"]["workbook"]).content))


@pytest.mark.parametrize("file", ["report", "export.xlsx", "charts/prices.svg"])
def test_an_unknown_result_has_no_files(client, file):
    assert client.get(f"/v1/results/res_0/{file}").status_code == 404


@pytest.mark.validation
def test_a_batch_points_to_its_results(server):
    request = {"market": market_of("A"), "contracts": [{"name": "A", "maturity": "5Y", "coupon_bp": 100}]}
    job = server.post("/v1/batches", {"calculations": [{"kind": "cds_price", "request": request}]})["id"]
    server.wait_until(lambda: server.job(job)["result_id"])
    batch = server.client.get(f"/v1/results/{server.job(job)['result_id']}").json()
    assert batch["links"] is None
    refusal = server.client.get(f"/v1/results/{batch['id']}/report")
    assert (refusal.status_code, refusal.json()["code"]) == (422, "wrong_kind")
    assert server.client.get(batch["outcomes"][0]["answer"]["links"]["report"]).status_code == 200


def test_a_large_result_is_cut_in_the_report_and_whole_in_the_workbook(client, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_A_SHEET", 3000)
    names = [f"N{number}" for number in range(5000)]
    tranches = [{"attachment": n / 2000, "detachment": (n + 1) / 2000, "maturity": "1Y"} for n in range(200)]
    model = {"type": "gaussian", "correlation": 0.3, "method": "large_pool"}
    links = price(client, names, tranches=tranches, model=model)["links"]
    report = client.get(links["report"]).text
    assert len(report) < 1_000_000
    texts = Page(report).texts
    assert "The first 150 of 5,000 rows. The workbook has them all." in texts
    assert "The first 150 of 200 rows." in texts  # on the chart
    book = sheets(client.get(links["workbook"]).content)
    assert len(records(book["Tranches"])) == 200
    assert [
        row["Name"].value for name in ("Market credits", "Market credits 2") for row in records(book[name])
    ] == names


def test_a_markets_curves_have_charts(client):
    market = market_of([f"N{number}" for number in range(125)])
    charts = f"/v1/markets/{client.post('/v1/markets', json=market).json()['id']}/charts"
    assert {"Zero rate", "Forward rate", "Time (years)"} <= set(chart_texts(client.get(f"{charts}/rates.svg").text))

    def named(query):
        return [text for text in chart_texts(client.get(f"{charts}/{query}").text) if text.startswith("N")]

    assert named("hazard-rates.svg") == ["N124", "N123", "N122", "N121", "N120"]
    assert named("survival.svg?name=N3&name=N7") == ["N3", "N7"]
    for refused in ("survival.svg?name=NOBODY", "rates.svg?name=N3", "other.svg", "survival.svg?colour=red"):
        assert client.get(f"{charts}/{refused}").status_code == 422


def test_naming_charts_loads_no_drawing_library():
    program = """
import sys
from app.http.factory import create_app
from app.reports.catalogue import charts_of
create_app()
charts_of("no_such_kind", None)
sys.exit(bool({"matplotlib", "xlsxwriter"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
