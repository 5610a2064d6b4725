"""Index prices, the adjustment to index quotes, and seasoned pools."""

from itertools import pairwise

import pytest

from app.examples.markets import INDEX, index_market


def price(client, market, maturities, name=INDEX, path="/v1/indices/price", **terms):
    contracts = [{"name": name, "maturity": maturity, "coupon_bp": 100, **terms} for maturity in maturities]
    return client.post(path, json={"market": market, "contracts": contracts}).json()


@pytest.mark.parametrize("method", ["isda", "linear_system", "spline"])
@pytest.mark.parametrize(
    ("kind", "values"),
    [("quoted_spread_bp", [50, 75]), ("par_spread_bp", [30, 90]), ("upfront", [-0.01, 0.0]), ("price", [101.5, 101])],
)
def test_index_quotes_reprice(client, method, kind, values):
    market = {**index_market(names=6), "survival_method": method}
    coupon = {} if kind == "par_spread_bp" else {"coupon_bp": 100}
    quotes = [{"tenor": tenor, kind: value, **coupon} for tenor, value in zip(("2Y", "6Y"), values, strict=True)]
    market["indices"][0].update(quotes=quotes[::-1], recovery=0.3)
    answer = price(client, market, ["2Y", "6Y"])
    assert [contract[kind] for contract in answer["contracts"]] == pytest.approx(values, abs=1e-8)
    assert [point["maturity"] for point in answer["adjustments"][0]["points"]] == ["2026-12-20", "2030-12-20"]


def test_the_multiplier_of_flat_names_is_the_ratio_of_spreads(client):
    # Under continuous conventions a flat name's spread is exactly hazard x (1 - recovery).
    market = {**index_market(names=2), "quote_conventions": "continuous"}
    market["credits"] = [{"name": name, "hazard_rate": 0.01} for name in "AB"]
    market["indices"][0]["quotes"] = [{"tenor": "5Y", "par_spread_bp": 90}]
    answer = price(client, market, ["5Y"])
    assert answer["adjustments"][0]["points"][0]["hazard_multiplier"] == pytest.approx(1.5)
    assert answer["contracts"][0]["basis_bp"] == pytest.approx(30, rel=0.02)


def test_a_seasoned_index_is_its_surviving_names(client):
    market = index_market(names=10, defaults=2)
    notionals = {credit["name"]: 1.0 + place for place, credit in enumerate(market["credits"])}
    basket = {"constituents": [{"name": name, "notional": size} for name, size in notionals.items()]}
    market["indices"] = [{"name": INDEX, "basket": client.post("/v1/baskets", json=basket).json()["id"]}]
    names = [
        price(client, market, ["5Y"], name, "/v1/cds/price", notional=size)["contracts"][0]
        for name, size in list(notionals.items())[:8]
    ]
    [index] = price(client, market, ["5Y"], notional=55)["contracts"]
    assert (index["factor"], index["basis_upfront"]) == pytest.approx((36 / 55, 0))
    for key in ("pv", "accrued", "cash_settlement"):
        assert index[key] == pytest.approx(sum(name[key] for name in names))

    # The defaults lost 19 x 0.7 of 55 from the bottom and recovered 19 x 0.3 from the top.
    strikes = [0, 0.1, 0.3, 0.6, 0.95, 1]
    tranches = [
        {"attachment": low, "detachment": high, "maturity": "5Y", "coupon_bp": 100, "notional": 55 * (high - low)}
        for low, high in pairwise(strikes)
    ]
    body = {"market": market, "basket": {"index": INDEX}, "model": {"type": "gaussian", "correlation": 0.4}}
    priced = client.post("/v1/tranches/price", json={**body, "tranches": tranches}).json()["tranches"]
    outstanding = [0, (0.3 - 13.3 / 55) / 0.2, 1, (0.4 - 5.7 / 55) / 0.35, 0]
    assert [tranche["outstanding"] for tranche in priced] == pytest.approx(outstanding, abs=1e-14)
    assert sum(tranche["pv"] for tranche in priced) == pytest.approx(index["pv"], abs=36e-6)


def test_a_bad_long_quote_spoils_no_shorter_index_contract(client):
    sound, bad_index, bad_name = (index_market(names=5) for _ in range(3))
    bad_index["indices"][0]["quotes"][2]["quoted_spread_bp"] = 5
    bad_name["credits"][1]["quotes"][2]["par_spread_bp"] = 1
    for market, label in ((bad_index, f"{INDEX} 7Y"), (bad_name, "NAME002 7Y")):
        [warning] = client.post("/v1/markets", json=market).json()["warnings"]
        assert label in warning["message"]
        assert price(client, market, ["5Y"])["contracts"] == price(client, sound, ["5Y"])["contracts"]
        assert label in price(client, market, ["6Y"])["detail"]


def test_an_unknown_or_wholly_defaulted_index_is_refused(client):
    market = index_market(names=2, defaults=1)
    assert price(client, market, ["5Y"], "NAME001")["errors"][0]["field"] == "contracts[0].name"
    market.update(credits=market["credits"][1:], indices=[{"name": INDEX}])
    assert price(client, market, ["5Y"])["code"] == "defaulted_credit"
    identifier = client.post("/v1/markets", json=market).json()["id"]
    assert client.get(f"/v1/markets/{identifier}/curves").json()["indices"][0]["factor"] == 0
