"""What a reader sees before the charts."""

from app.calculations.registry import calculations
from app.reports.summary import summarisers, summary_of
from app.running.run import Subject
from schemas.base import Schema
from schemas.units import InMoney
from tests.app.reports.reading import Page, csv_records, first_screen
from tests.app.reports.test_reports import market_of

GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
SOLD = {"id": "mezz", "attachment": 0.03, "detachment": 0.4, "maturity": "5Y", "side": "sell", "notional": 1e7}
EXPIRED = SOLD | {"id": None, "maturity": "2020-06-20"}


def report_of(client, path, **request):
    answer = client.post(path, json={"market": market_of("ABC") | {"currency": "EUR"}} | request).json()
    return answer, client.get(answer["links"]["report"]).text


def test_risk_opens_with_its_totals_and_then_the_trade_that_they_lack(client):
    answer, report = report_of(client, "/v1/tranches/risk", model=GAUSSIAN, tranches=[SOLD, EXPIRED], partial=True)
    assert [each["code"] for each in answer["warnings"]] == ["trades_left_out"]
    assert "tranches[1]" in answer["warnings"][0]["message"]
    texts = first_screen(report).texts
    in_order = [
        "2 tranches on the market's 3 names",
        "2025-02-10 (eod)",
        "EUR",
        "Gaussian, correlation 30%",
        f"{answer['total']['cs01']:,.0f}",
        "spreads +1 bp",
        "only 1 of 2 trades",
        "1 trade not priced, and left out of the totals.",
        answer["tranches"][1]["error"]["message"],
        "mezz: 3–40% Dec 2029",
        "sell",
    ]
    assert sorted(in_order, key=texts.index) == in_order


def test_a_comparison_names_its_models_and_groups_their_warnings(client):
    models = [GAUSSIAN | {"method": "large_pool", "correlation": each} for each in (0.1, 0.6)]
    answer, report = report_of(client, "/v1/tranches/compare", models=[*models, {"type": "clayton"}], tranches=[SOLD])
    names = ["Gaussian, correlation 10%", "Gaussian, correlation 60%"]
    ends = answer["tranches"][0]["par_spread_bp"]
    assert ["Par spread low model", names[ends["low_model"]]] in Page(report).rows
    (row,) = csv_records(client.get(answer["links"]["tables"]["tranches"]))
    assert row["par_spread_bp_high_model"] == names[ends["high_model"]]

    texts = first_screen(report).texts
    assert texts.count("approximate_method") == 1
    assert "; ".join(names) + ":" in texts
    assert {"Clayton:", answer["results"][2]["error"]["message"], "2 of 3"} <= set(texts)


def test_a_calibration_has_the_market_beside_the_model(client):
    calibration = calculations()["calibration"]
    answer = client.post(calibration.path, json=calibration.examples()["gaussian"].body).json()
    rows, fit = first_screen(client.get(answer["links"]["report"]).text).rows, answer["fit"][1]
    assert rows[0] == ["Quote", "Market", "Model", "Miss"]
    assert rows[2][1:] == [f"{fit[name]:,.2f} bp" for name in ("market_value", "model_value", "miss")]


def test_trades_in_two_currencies_are_not_added_up(client):
    market = market_of("AB") | {"currency": "EUR"}
    market["currencies"] = {"USD": {"discount": market["discount"], "fx": 0.9}}
    contracts = [{"name": "A", "maturity": "5Y", "coupon_bp": 100, "notional": 1e7, "currency": "USD"}]
    alone = first_screen(report_of(client, "/v1/cds/price", market=market, contracts=contracts)[1]).texts
    assert "USD" in alone
    assert "EUR" not in alone
    contracts.append(contracts[0] | {"currency": "EUR"})
    answer, report = report_of(client, "/v1/cds/price", market=market, contracts=contracts)
    page = first_screen(report)
    assert f"{sum(each['pv'] for each in answer['contracts']):,.0f}" not in page.texts
    assert [row[page.rows[0].index("Currency")] for row in page.rows[1:]] == ["USD", "EUR"]


def test_a_chart_with_nothing_in_it_is_left_out(client):
    request = {"model": GAUSSIAN, "tranches": [SOLD], "scenarios": [{"name": "nothing", "shifts": []}]}
    answer, report = report_of(client, "/v1/scenarios", **request)
    assert "<svg" not in report
    assert client.get(answer["links"]["charts"]["scenarios"]).status_code == 200


def test_a_new_kind_of_answer_leads_with_its_own_figures():
    class Answer(Schema):
        name: str
        fee: InMoney[float]

    summary = summary_of("new_kind", Subject(None, Answer(name="A", fee=5), None, None, None, None))
    assert [(figure.label, figure.cell.value) for figure in summary.figures] == [("Fee", 5)]
    assert summarisers().keys() <= calculations().keys()
