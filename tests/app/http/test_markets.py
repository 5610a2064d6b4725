"""What a market may hold, what becomes of bad quotes, and its curves as the API shows them."""

import math

import pytest

from app.examples.markets import small_market

METHODS = ["isda", "linear_system", "spline"]
BROKEN = {"1Y": 800, "3Y": 400, "5Y": 100, "7Y": 330, "10Y": 100}  # 5Y and 10Y need negative hazard rates


def credit(name, spreads, **fields):
    return {"name": name, "quotes": [{"tenor": tenor, "par_spread_bp": bp} for tenor, bp in spreads.items()], **fields}


def rates(pairs):
    return [{"tenor": tenor, "rate": rate} for tenor, rate in pairs.items()]


def market(**fields):
    return {**small_market(), **fields}


def curves(client, document, **query):
    stored = client.post("/v1/markets", json=document)
    assert stored.status_code < 300, stored.text
    return client.get(f"/v1/markets/{stored.json()['id']}/curves", params=query).json()


def price(client, document, *trades, **fields):
    contracts = [{"name": name, "maturity": maturity} for name, maturity in trades]
    return client.post("/v1/cds/price", json={"market": document, "contracts": contracts, **fields})


def tranche(client, document, maturity="5Y", **fields):
    tranches = [{"attachment": 0, "detachment": 1, "maturity": maturity, "coupon_bp": 100}]
    body = {"market": document, "model": {"type": "gaussian", "correlation": 0.3}, "tranches": tranches, **fields}
    return client.post("/v1/tranches/price", json=body)


@pytest.mark.parametrize("level", [0.03, -0.006])
@pytest.mark.parametrize("frequency", ["annual", "semiannual"])
@pytest.mark.parametrize("method", METHODS)
def test_every_discount_method_reprices_its_quotes(client, method, frequency, level):
    swaps = rates({f"{years}Y": level + 0.004 * math.log(years) for years in (30, 2, 3, 5, 10, 20, 60)})
    deposits = rates({"1W": level, "3M": level - 0.001, "1Y": level + 0.001})
    discount = {"type": "quotes", "deposits": deposits, "swaps": swaps, "swap_frequency": frequency, "method": method}
    report = curves(client, market(discount=discount))
    assert [abs(quote["miss_bp"]) < 1e-4 for quote in report["discount"]["quotes"]] == [True] * 10
    assert (report["discount"]["points"][0]["discount_factor"] > 1) == (level < 0)
    expected = ["discount_not_monotone"] if method == "spline" and level < 0 else []
    assert [warning["code"] for warning in report["warnings"]] == expected


@pytest.mark.parametrize(
    "discount",
    [
        {"type": "zero_rates", "points": [{"years": 2, "rate": 0.03}, {"date": "2026-02-10", "rate": -0.01}]},
        {
            "type": "discount_factors",
            "points": [
                {"tenor": "1Y", "discount_factor": math.exp(0.01)},
                {"years": 2, "discount_factor": math.exp(-0.06)},
            ],
        },
    ],
)
def test_points_are_joined_by_constant_forward_rates(client, discount):
    report = curves(client, market(discount=discount), at=["3Y", "1Y"], name="GAMMA")
    first, last = report["discount"]["points"]
    assert (first["zero_rate"], last["forward_rate"]) == pytest.approx((-0.01, 0.07))
    assert last["discount_factor"] == pytest.approx(math.exp(-0.13))
    [gamma] = report["credits"]
    assert (gamma["points"][1]["survival"], gamma["points"][1]["hazard_rate"]) == pytest.approx((math.exp(-0.03), 0.01))


@pytest.mark.parametrize(
    ("method", "immediate"),
    [
        (method, given)
        for method in METHODS
        for given in (None, 0.002, "implied")
        if (method, given) != ("isda", "implied")
    ],
)
def test_every_survival_method_reprices_and_adds_up_to_a_tranche(client, method, immediate):
    spreads = {"5Y": 420, "1Y": 260, "3Y": 340, "10Y": 455}
    document = market(credits=[credit("X", spreads, immediate_default=immediate)], survival_method=method)
    prices = price(client, document, *(("X", tenor) for tenor in spreads)).json()["contracts"]
    assert [each["par_spread_bp"] for each in prices] == pytest.approx(list(spreads.values()), abs=0.001)
    [report] = curves(client, document)["credits"]
    survival = [1 - report["immediate_default"], *(point["survival"] for point in report["points"])]
    assert survival == sorted(survival, reverse=True)
    assert report["immediate_default"] > 1e-3 if immediate else report["immediate_default"] == 0
    assert max(abs(quote["miss"]) for quote in report["quotes"]) < 0.001
    assert tranche(client, document).json()["tranches"][0]["par_spread_bp"] == pytest.approx(420, abs=0.01)


def test_quotes_follow_the_markets_conventions_not_the_requests(client):
    document = market(credits=[credit("X", {"5Y": 120})], quote_conventions="continuous")
    assert curves(client, document)["credits"][0]["points"][0]["hazard_rate"] == pytest.approx(0.012 / 0.6)
    spread = price(client, document, ("X", "5Y")).json()["contracts"][0]["par_spread_bp"]
    assert spread == pytest.approx(120 * 360 / 365, rel=0.01)


def broken_market(**fields):
    return market(credits=[credit("A", BROKEN), credit("B", {"5Y": 90}), credit("C", {"3Y": 500, "5Y": 20})], **fields)


@pytest.mark.parametrize("method", METHODS)
def test_unfittable_quotes_fail_only_what_needs_them(client, method):
    document = broken_market(survival_method=method)
    report = curves(client, document)
    assert [warning["code"] for warning in report["warnings"]] == ["unfittable_quote"] * 3
    statuses = [quote["status"] for quote in report["credits"][0]["quotes"]]
    assert statuses == ["fitted", "fitted", "unfittable", "unused", "unfittable"]
    document = report["market_id"]
    assert price(client, document, ("A", "3Y"), ("B", "10Y")).json()["warnings"] == []
    assert tranche(client, document, "3Y").status_code == 200
    for maturity, labels in (("4Y", "A 5Y, C 5Y;"), ("10Y", "A 5Y, A 10Y, C 5Y;")):
        problem = tranche(client, document, maturity).json()
        assert (problem["code"], labels in problem["detail"]) == ("unfittable_quotes", True)
    assert "market.credits[2].quotes[1]" in [error["field"] for error in problem["errors"]]


def test_dropped_quotes_warn_in_every_answer_that_uses_the_credit(client):
    document = curves(client, broken_market(drop_unfittable_quotes=True))["market_id"]
    answer = price(client, document, ("A", "7Y")).json()
    assert answer["contracts"][0]["par_spread_bp"] == pytest.approx(330)
    assert [warning["code"] for warning in answer["warnings"]] == ["quote_dropped"] * 2
    assert price(client, document, ("B", "7Y")).json()["warnings"] == []
    assert [warning["code"] for warning in tranche(client, document).json()["warnings"]] == ["quote_dropped"] * 3


@pytest.mark.parametrize("value", [{"upfront": 0.7}, {"upfront": -0.5}, {"price": 0}])
def test_a_credit_with_no_fittable_quote_is_never_taken_as_riskless(client, value):
    credits = [{"name": "X", "quotes": [{"tenor": "5Y", "coupon_bp": 100, **value}]}]
    response = price(client, market(credits=credits, drop_unfittable_quotes=True), ("X", "1Y"))
    assert response.json()["code"] == "unfittable_quotes"


def test_names_without_curves_and_bad_baskets_are_refused(client, new_client):
    document = market(
        credits=[{"name": "R", "rating": "A"}, {"name": "D", "default": {"date": "2025-01-02", "recovery": 0}}]
    )
    entries = price(client, document, ("R", "5Y"), ("D", "5Y"), partial=True).json()["contracts"]
    assert [entry["error"]["code"] for entry in entries] == ["no_curve", "defaulted_credit"]
    assert tranche(client, document).json()["code"] == "no_curve"
    unknown = tranche(client, market(), basket={"constituents": [{"name": "ALPHA"}, {"name": "alpha"}]}).json()
    assert [error["field"] for error in unknown["errors"]] == ["basket.constituents[1].name"]
    assert tranche(client, market(), basket={"constituents": [{"name": "ALPHA"}] * 2}).status_code == 422
    assert tranche(client, market(indices=[{"name": "I"}])).json()["code"] == "basket_required"
    assert tranche(new_client(max_basket_names=4), market()).json()["code"] == "limit_exceeded"


def one(**fields):
    return {"credits": [{"name": "X", **fields}]}


def swaps(pairs, **fields):
    return {"discount": {"type": "quotes", "swaps": rates(pairs), **fields}}


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"credits": [{"name": "X", "hazard_rate": 0}] * 2}, "repeated_name", "credits[1].name"),
        ({"indices": [{"name": "ALPHA"}]}, "repeated_name", "indices[0].name"),
        ({"indices": [{"name": "I"}, {"name": "J"}]}, "basket_required", "indices[0].basket"),
        ({"indices": [{"name": "I", "basket": {"index": "I"}}]}, "invalid_basket", "indices[0].basket"),
        ({"credits": [credit("X", {"5Y": 1, "60M": 2})]}, "repeated_maturity", "credits[0].quotes[1].tenor"),
        ({"credits": [credit("X", {"31Y": 1})]}, "limit_exceeded", "credits[0].quotes[0].tenor"),
        (
            one(quotes=[{"maturity": "2020-06-20", "par_spread_bp": 1}]),
            "past_maturity",
            "credits[0].quotes[0].maturity",
        ),
        (one(quotes=[{"tenor": "5Y", "upfront": 0.1}]), "invalid_request", "credits[0].quotes[0]"),
        (one(hazard_rate=0.1, survival=[{"years": 1, "probability": 1}]), "invalid_request", "credits[0]"),
        (one(default={"date": "2025-02-11", "recovery": 0}), "future_default", "credits[0].default.date"),
        (
            one(survival=[{"years": 2, "probability": 0.95}, {"years": 1, "probability": 0.9}]),
            "invalid_curve",
            "credits[0].survival[0].probability",
        ),
        (swaps({"61Y": 0.03}), "limit_exceeded", "discount.swaps[0].tenor"),
        (swaps({"0Y": 0.03}), "invalid_tenor", "discount.swaps[0].tenor"),
        (swaps({"1Y": 0.03}, deposits=rates({"12M": 0.03})), "repeated_maturity", "discount.swaps[0].tenor"),
        (swaps({"5Y": 0.01, "6Y": 0.9}), "unfittable_rates", "discount"),
        (swaps({"5Y": -0.01}, method="spline", monotone=True), "unfittable_rates", "discount.monotone"),
    ],
)
def test_a_bad_market_is_refused_by_its_field(client, fields, code, field):
    problem = client.post("/v1/markets", json=market(**fields)).json()
    assert (problem["status"], problem["code"], problem["errors"][0]["field"]) == (422, code, field)


def test_credits_come_in_pages(client):
    first, last = curves(client, market(), limit=3), curves(client, market(), offset=3)
    assert (first["next_offset"], last["next_offset"]) == (3, None)
    assert [each["source"] for each in first["credits"] + last["credits"]] == [
        "isda",
        "isda",
        "hazard_rate",
        "isda",
        "survival",
    ]
    assert curves(client, market(), name="NOBODY")["code"] == "unknown_name"


def test_a_name_repeated_in_a_basket_has_the_code_of_one_repeated_in_a_market(client):
    basket, credits = {"constituents": [{"name": "X"}] * 2}, [{"name": "X", "hazard_rate": 0.01}]
    market = {"valuation_date": "2025-02-10", "discount": {"type": "flat", "rate": 0}, "credits": credits}
    for path, body, within in [
        ("baskets", basket, ""),
        ("markets", {**market, "indices": [{"name": "I", "basket": basket}]}, "indices[0].basket."),
        ("concentration", {"market": market, "basket": basket}, "basket."),
    ]:
        problem = client.post(f"/v1/{path}", json=body).json()
        assert (problem["code"], problem["errors"][0]["field"]) == ("repeated_name", f"{within}constituents[1].name")


def test_spreads_that_look_like_fractions_are_a_warning(client):
    credits = [{"name": "A", "quotes": [{"tenor": "5Y", "par_spread_bp": 0.0085}]}]
    market = {"valuation_date": "2025-02-10", "discount": {"type": "flat", "rate": 0}, "credits": credits}
    request = {"market": market, "contracts": [{"name": "A", "maturity": "5Y"}]}
    for answer in (client.post("/v1/markets", json=market), client.post("/v1/cds/price", json=request)):
        assert [warning["code"] for warning in answer.json()["warnings"]] == ["unit_suspect"]
