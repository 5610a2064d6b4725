"""Bad input gets a problem document that names the field and a remedy, and stores nothing."""

import json

import pytest

from benchmarks import pool

PRICE = "/v1/tranches/price"
GOOD = json.dumps(pool.pricing_request(pool.market(3)))


def edited(old, new):
    assert old in GOOD
    return GOOD.replace(old, new, 1)


BAD = {
    "empty": ("", "invalid_json", "", "empty"),
    "broken": (GOOD[:-1], "invalid_json", "", "line 1"),
    "not_utf8": (b'{"a": "\xff"}', "invalid_json", "", "UTF-8"),
    "very_deep": ("[" * 100_000, "invalid_json", "", "nested"),
    "deep": ('{"a":' * 40 + "1" + "}" * 40, "invalid_json", ".".join("a" * 33), "nested"),
    "endless_number": (edited("0.3}", "9" * 5000 + "}"), "invalid_json", "", "digits"),
    "repeated_key": (edited("0.3}", '0.3, "correlation": 0.4}'), "invalid_json", "correlation", "twice"),
    "not_an_object": ("[]", "invalid_request", "", "must be an object"),
    "number_for_an_object": (edited("0.3}", '0.3, "recovery": 0.4}'), "invalid_request", "model.recovery", "beta"),
    "flag_for_an_object": (edited("0.3}", '0.3, "sectors": true}'), "invalid_request", "model.sectors", "intra, cross"),
    "no_type": (edited('"type": "gaussian",', ""), "invalid_request", "model.type", "gaussian"),
    "nan": (edited("0.3}", "NaN}"), "invalid_request", "model.correlation", "finite"),
    "overflow": (edited("0.3}", "1e999}"), "invalid_request", "model.correlation", "finite"),
    "boolean": (edited("0.3}", "true}"), "invalid_request", "model.correlation", "must be a number"),
    "percent": (edited("0.3}", "31}"), "invalid_request", "model.correlation", "0.31 for 31%"),
    "range": (edited('ent": 0.0,', 'ent": -1,'), "invalid_request", "tranches[0].attachment", "at least 0 and"),
    "misspelt_field": (edited("coupon_bp", "coupon_bps"), "invalid_request", "tranches[0].coupon_bps", "'coupon_bp'?"),
    "misspelt_model": (edited("gaussian", "gausian"), "invalid_request", "model.type", "did you mean 'gaussian'?"),
    "inside_a_union": (edited("0.03}", '"3%"}'), "invalid_request", "market.discount.rate", "must be a number"),
    "nul": (edited("N0001", "N\\u0000"), "invalid_request", "market.credits[1].name", "control character"),
    "surrogate": (edited("N0001", "\\ud800"), "invalid_request", "market.credits[1].name", "surrogate"),
    "wrong_type": (json.dumps(pool.pricing_request(7)), "invalid_request", "market", "text, or an object"),
    "unknown_id": (json.dumps(pool.pricing_request("mkt_0")), "not_found", "market", "GET /v1/markets"),
}


@pytest.mark.parametrize(("body", "code", "field", "remedy"), BAD.values(), ids=BAD)
def test_bad_input_is_one_clear_fault(client, body, code, field, remedy):
    response = client.post(PRICE, content=body)
    problem = response.json()
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.status_code == problem["status"] == (404 if code == "not_found" else 422)
    assert (problem["code"], [error["field"] for error in problem["errors"]]) == (code, [field])
    assert remedy in problem["errors"][0]["message"]


@pytest.mark.parametrize("text", ["\ud800", "\0"])
def test_an_id_that_no_database_could_hold_is_refused(client, text):
    assert client.post(PRICE, content=json.dumps(pool.pricing_request(text))).status_code in (404, 422)


def test_a_request_that_fails_late_stores_nothing(new_client):
    client = new_client()
    assert client.post(PRICE, content=edited('"5Y"', '"2020-01-01"')).status_code == 422
    assert client.get("/v1/markets").json()["items"] == client.get("/v1/results").json()["items"] == []


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/v1/nothing", 404, "not_found"),
        ("GET", "/v1/results/res_0", 404, "not_found"),
        ("PUT", "/v1/markets", 405, "method_not_allowed"),
        ("GET", "/v1/results?limit=0", 422, "invalid_request"),
        ("GET", "/v1/results?kind=tranches", 422, "unknown_kind"),
        ("GET", "/v1/jobs?kind=tranches", 422, "unknown_kind"),
        ("GET", "/v1/results?knd=x", 422, "invalid_request"),
        ("GET", "/v1/results/res_0?format=csv", 422, "invalid_request"),
        ("GET", "/v1/results?cursor=abc", 422, "invalid_request"),
        ("POST", f"{PRICE}?store=false", 422, "invalid_request"),
    ],
)
def test_a_wrong_address_is_a_problem_too(client, method, path, status, code):
    response = client.request(method, path, content=GOOD)
    assert (response.status_code, response.json()["code"]) == (status, code)


def test_each_size_limit_is_a_setting(new_client):
    client = new_client(max_tranches=5, max_credits=3, max_basket_names=1, max_body_bytes=2000, max_json_values=100)
    excesses = {
        "tranches": (PRICE, json.loads(GOOD)),
        "market.credits": (PRICE, pool.pricing_request(pool.market(4))),
        "constituents": ("/v1/baskets", {"constituents": [{"name": "A"}, {"name": "B"}]}),
        "": ("/v1/baskets", [0] * 101),
    }
    for field, (path, body) in excesses.items():
        problem = client.post(path, json=body).json()
        assert (problem["code"], problem["errors"][0]["field"]) == ("limit_exceeded", field)
    assert client.post(PRICE, content=b" " * 2001).status_code == 413
    assert client.post(PRICE, content=iter([b" " * 1500] * 2)).status_code == 413


def test_a_fault_of_the_service_is_a_problem_that_reveals_nothing(client, monkeypatch):
    monkeypatch.setattr("app.running.run.Run.answer", lambda _: {}["secret"])
    response = client.post(PRICE, content=GOOD)
    assert (response.status_code, response.json()["code"]) == (500, "internal_error")
    assert "secret" not in response.text


@pytest.mark.parametrize("path", ["/v1/results?kind=batch", "/v1/jobs?kind=replay", "/v1/jobs?kind=tranche_price"])
def test_every_kind_can_be_listed(client, path):
    assert client.get(path).status_code == 200
