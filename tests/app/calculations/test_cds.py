"""`POST /v1/cds/price` against the ISDA model's published and independently computed values."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from app.examples.markets import small_market

# QuantLib 1.44's ISDA engine, confirmed by a second implementation; see the file's "about".
REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "isda-cds.json").read_text())


def price(client, market, contracts, **fields):
    return client.post("/v1/cds/price", json={"market": market, "contracts": contracts, "store": False, **fields})


def price_case(client, inputs):
    if "quoted_spread_bp" in inputs:
        quotes = [{key: inputs[key] for key in ("tenor", "quoted_spread_bp", "coupon_bp")}]
    else:
        quotes = [{"tenor": tenor, "par_spread_bp": spread} for tenor, spread in inputs["par_spreads_bp"].items()]
    market = {
        "valuation_date": inputs["trade_date"],
        "discount": {"type": "flat", "rate": inputs["zero_rate"]},
        "credits": [{"name": "X", "recovery": inputs["recovery"], "quotes": quotes[::-1]}],
    }
    terms = {"maturity": inputs["tenor"], "coupon_bp": inputs["coupon_bp"], "notional": inputs["notional"]}
    return price(client, market, [{"name": "X", **terms}])


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["id"])
def test_reference_contracts(client, case):
    expected = case["expected"]
    [got] = price_case(client, case["inputs"]).json()["contracts"]
    assert got["maturity"] == expected["maturity_date"]
    for key in ("accrual_start", "cash_settlement_date", "accrued_days"):
        assert got[key] == expected[key]
    assert got["accrued"] == pytest.approx(expected["accrued_amount"], abs=0.01)
    assert got["upfront"] == pytest.approx(expected["clean_upfront"], abs=1e-6)
    assert got["par_spread_bp"] == pytest.approx(expected["par_spread_bp"], abs=0.001)


def test_a_negative_forward_hazard_rate_is_refused(client):
    response = price_case(client, REFERENCE["must_refuse"][0]["inputs"])
    assert (response.status_code, response.json()["code"]) == (422, "unfittable_quotes")
    assert "X 7Y" in response.json()["detail"]


def isda_discount(path):
    root = ElementTree.parse(path).getroot()
    quotes = {
        kind: [
            {"tenor": point.findtext("tenor"), "rate": float(point.findtext("parrate"))}
            for point in root.findall(f"{kind}/curvepoint")
        ]
        for kind in ("deposits", "swaps")
    }
    frequency = {"1Y": "annual", "6M": "semiannual", "3M": "quarterly"}[root.findtext("swaps/fixedpaymentfrequency")]
    return {"type": "quotes", **quotes, "swap_frequency": frequency, "swap_day_count": "30/360"}


@pytest.mark.parametrize("grid", ["EUR_20090521", "USD_20090521", "USD_20090908"])
def test_every_row_of_an_isda_grid(client, shared_data, grid):
    rows = list(csv.DictReader((shared_data / f"isda_grid_{grid}.csv").read_text().splitlines()))
    credits, contracts = [], []
    for name, row in enumerate(rows):
        terms = {"maturity": row["maturity_date"], "coupon_bp": float(row["coupon_bp"])}
        quote = {**terms, "quoted_spread_bp": float(row["quoted_spread_bp"])}
        credits.append({"name": str(name), "recovery": float(row["recovery"]), "quotes": [quote]})
        contracts.append({"name": str(name), **terms, "notional": 1e9})
    discount = isda_discount(shared_data / f"isda_rates_for_{grid}.xml")
    market = {"valuation_date": rows[0]["trade_date"], "discount": discount, "credits": credits}
    prices = price(client, market, contracts).json()["contracts"]
    assert len(prices) > 5000
    for row, got in zip(rows, prices, strict=True):
        cash = float(row["cash_upfront_on_1e9"])
        assert abs(got["upfront"] - (cash + float(row["accrued_on_1e9"])) / 1e9) < 1e-6, row
        assert abs(got["cash_settlement"] - cash) < 1e3, row
        assert abs(got["quoted_spread_bp"] - float(row["quoted_spread_bp"])) < 0.001, row
        assert got["accrued_days"] == int(row["days_accrued"]), row


@pytest.mark.parametrize("kind", ["quoted_spread_bp", "upfront", "price"])
def test_each_kind_of_quote_converts_to_the_others(client, kind):
    market, contract = small_market(), {"name": "DELTA", "maturity": "5Y", "coupon_bp": 100}
    [first] = price(client, market, [contract]).json()["contracts"]
    market["credits"][3]["quotes"] = [{"tenor": "5Y", kind: first[kind], "coupon_bp": 100}]
    [second] = price(client, market, [contract]).json()["contracts"]
    for key in ("quoted_spread_bp", "upfront", "price", "pv"):
        assert second[key] == pytest.approx(first[key], rel=1e-10)


def test_the_seller_sees_the_buyers_money_with_the_other_sign(client):
    contract = {"name": "BETA", "maturity": "5Y", "coupon_bp": 500, "notional": 1e6}
    bought, sold = price(client, small_market(), [contract, {**contract, "side": "sell"}]).json()["contracts"]
    assert bought["accrued"] == sold["accrued"] == pytest.approx(1e6 * 0.05 * 53 / 360)  # since 20 December
    assert bought["cash_settlement"] == -sold["cash_settlement"] == pytest.approx(120_000 - bought["accrued"])
    assert bought["pv"] == -sold["pv"] == pytest.approx(bought["cash_settlement"], rel=1e-3)
    assert bought["pv"] < bought["cash_settlement"]


def test_a_holiday_moves_settlement_and_the_accrual_start(client):
    market = {**small_market(), "holidays": ["2024-12-20", "2025-02-12"]}
    [got] = price(client, market, [{"name": "ALPHA", "maturity": "5Y"}]).json()["contracts"]
    assert (got["accrual_start"], got["cash_settlement_date"]) == ("2024-12-23", "2025-02-14")


BAD_CONTRACTS = [
    {"name": "NOBODY", "maturity": "5Y", "id": "first"},
    {"name": "ALPHA", "maturity": "30Y"},
    {"name": "ALPHA", "maturity": "2025-02-10"},
    {"name": "ALPHA", "maturity": "31Y"},
    {"name": "ALPHA", "maturity": "7M"},
]


def test_every_bad_trade_is_listed(client):
    response = price(client, small_market(), BAD_CONTRACTS)
    assert response.status_code == 422
    fields = ["contracts[0].name", "contracts[2].maturity", "contracts[3].maturity", "contracts[4].maturity"]
    assert [error["field"] for error in response.json()["errors"]] == fields


def test_a_partial_request_prices_the_good_trades(client):
    entries = price(client, small_market(), BAD_CONTRACTS, partial=True).json()["contracts"]
    codes = [entry.get("error", {}).get("code") for entry in entries]
    assert codes == ["unknown_name", None, "past_maturity", "limit_exceeded", "invalid_tenor"]
    assert (entries[0]["id"], entries[1]["maturity"]) == ("first", "2054-12-20")
    [alone] = price(client, small_market(), BAD_CONTRACTS[:1], partial=True).json()["contracts"]
    assert alone["error"]["field"] == "contracts[0].name"


@pytest.mark.parametrize(
    "conventions",
    [
        {"base": "mid_period", "payment_times": "continuous"},
        {"payment_times": [2, 1]},
        {"payment_times": [1, "2027-01-01"]},
    ],
)
def test_contradictory_conventions_are_refused(client, conventions):
    response = price(client, small_market(), BAD_CONTRACTS[1:2], conventions=conventions)
    assert (response.status_code, response.json()["code"]) == (422, "invalid_conventions")


@pytest.mark.parametrize("grid", ["GBP_20090521", "HKD_20090908", "EUR_20090521", "USD_20090908"])
def test_a_currency_alone_brings_isdas_conventions(client, shared_data, grid):
    (path,) = shared_data.glob(f"isda_[gs]*_{grid}.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))[:800]
    terms = [{"maturity": row["maturity_date"], "coupon_bp": float(row["coupon_bp"])} for row in rows]
    credits = [
        {
            "name": str(at),
            "recovery": float(row["recovery"]),
            "quotes": [terms[at] | {"quoted_spread_bp": float(row["quoted_spread_bp"])}],
        }
        for at, row in enumerate(rows)
    ]
    published = isda_discount(shared_data / f"isda_rates_for_{grid}.xml")
    discount = {name: published[name] for name in ("type", "deposits", "swaps")}
    market = {"valuation_date": rows[0]["trade_date"], "currency": grid[:3], "discount": discount, "credits": credits}
    prices = price(client, market, [{"name": str(at), **each} for at, each in enumerate(terms)]).json()["contracts"]
    expected = [(float(row["cash_upfront_on_1e9"]) + float(row["accrued_on_1e9"])) / 1e9 for row in rows]
    assert [each["upfront"] for each in prices] == pytest.approx(expected, abs=1e-9)
