"""One deal under several models."""

import pytest

from app.calculations.comparisons import TRANCHE_COMPARISON
from app.examples import cdx_2006
from app.examples.tranches import tranche_request
from tests.pools import column, post

PATH = "/v1/tranches/compare"
GAUSSIAN, CLAYTON = {"type": "gaussian", "correlation": 0.3}, {"type": "clayton", "theta": 0.4}


def deal(**changes):
    body = tranche_request(**changes)
    del body["model"]
    return body


def test_each_model_prices_as_it_does_alone(client):
    answer = post(client, PATH, models=[GAUSSIAN, CLAYTON], index_delta=True, **deal())
    alone = [post(client, "/v1/tranches/risk", model=model, **deal())["tranches"] for model in (GAUSSIAN, CLAYTON)]
    for result, entries in zip(answer["results"], alone, strict=True):
        for field in ("pv", "index_delta"):
            assert column(result["tranches"], field) == pytest.approx(column(entries, field), rel=1e-4)
    equity = answer["tranches"][0]
    assert (equity["pv"]["low"], equity["pv"]["low_model"]) == (answer["results"][1]["tranches"][0]["pv"], 1)
    assert equity["bounds"] is None  # the index has no tranche quotes


def test_one_models_failure_spoils_no_other(client):
    models = [
        {"type": "gaussian", "calibration": "res_unknown"},
        {"type": "clayton"},
        {**GAUSSIAN, "method": "normal"},
        {"type": "nig", "calibration": {"market": deal()["market"], "model": {"type": "nig"}}},
    ]
    response = client.post(PATH, json={"models": models, **deal()})
    unknown, incomplete, priced, unquoted = response.json()["results"]
    assert (unknown["error"]["code"], unknown["error"]["field"]) == ("not_found", "models[0].calibration")
    assert (incomplete["error"]["field"], incomplete["tranches"]) == ("models[1].theta", None)
    assert unquoted["error"]["field"].startswith("models[3].calibration")
    assert (priced["error"], [warning["code"] for warning in priced["warnings"]]) == (None, ["approximate_method"])
    assert [warning["code"] for warning in response.json()["warnings"]] == ["model_failed"]
    assert client.post(f"/v1/results/{response.json()['id']}/replay").json()["identical"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"basket": {"index": "NONE"}}, "basket.index"),
        ({"tranches": [{"attachment": 0, "detachment": 1, "maturity": "2020-01-01"}]}, "tranches[0].maturity"),
    ],
)
def test_what_is_wrong_for_every_model_fails_the_request(client, changes, field):
    response = client.post(PATH, json={"models": [GAUSSIAN], **deal(**changes)})
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


def test_a_calibrated_skew_prices_a_bespoke_through_its_mapping(client):
    terms = {"market": cdx_2006.cdx_market(sectors=True), "conventions": "mid_period"}
    bespoke = {"basket": cdx_2006.bespoke(20), "tranches": cdx_2006.standard_tranches()[:2], **terms}
    model = {"type": "base_correlation", "mapping": "expected_loss"}
    (result,) = post(client, PATH, models=[model], calibrate={"maturities": ["5Y"]}, **bespoke)["results"]
    calibration = {"model": {"type": "base_correlation"}, "maturities": ["5Y"], **terms}
    direct = post(client, "/v1/tranches/price", model={**model, "calibration": calibration}, **bespoke)
    assert column(result["tranches"], "upfront").tolist() == column(direct["tranches"], "upfront").tolist()
    assert len(result["fit"]) == 5


@pytest.mark.validation
def test_the_cdx_quotes_of_2006_under_every_calibrated_model(client):
    answer = post(client, PATH, **TRANCHE_COMPARISON.examples()["cdx_2006"].body)
    assert len(answer["results"]) >= 8
    low, high = (answer["tranches"][0]["bounds"][side]["par_spread_bp"] for side in ("low", "high"))
    assert (low, high) == pytest.approx((21.0, 80.118), abs=0.05)  # an independent linear program's
    exact = [result for result in answer["results"] if result["worst_upfront_miss"] < 1e-5]
    assert {result["type"] for result in exact} == {
        "base_correlation",
        "implied_copula",
        "weighted_monte_carlo",
        "local_intensity",
    }
    assert all(low < result["tranches"][0]["par_spread_bp"] < high for result in exact)
