"""A derived market is the whole market that it stands for."""

from copy import deepcopy

import pytest

from app.examples.markets import INDEX, credit_name, index_market
from app.examples.tranches import tranche_request
from pricing.market import credits, indices

PRICE = "/v1/tranches/price"
WHOLE = index_market(12)
NAME = credit_name(3)
QUOTES = [{"tenor": "5Y", "par_spread_bp": 333}]
INDEX_QUOTES = [{"tenor": "5Y", "quoted_spread_bp": 90.5, "coupon_bp": 100}]
DEFAULT = {"date": "2025-01-02", "recovery": 0.1}
CHANGES = {
    "nothing": {},
    "an index quote": {"indices": [{"name": INDEX, "quotes": INDEX_QUOTES}]},
    "a name's quotes": {"credits": [{"name": NAME, "quotes": QUOTES}]},
    "a recovery, and a new name": {"credits": [{"name": "NEW", "hazard_rate": 0.02}, {"name": NAME, "recovery": 0.1}]},
    "a default": {"credits": [{"name": NAME, "quotes": None, "default": DEFAULT}]},
    "a curve's method": {"credits": [{"name": NAME, "method": "spline"}]},
    "rates": {"discount": {"type": "flat", "rate": 0.01}, "label": "noon"},
    "the day": {"valuation_date": "2025-02-12"},
    "holidays": {"holidays": ["2025-02-13", "2025-03-20"]},
}


def by_hand(changes):
    whole = deepcopy(WHOLE) | {key: value for key, value in changes.items() if key not in ("credits", "indices")}
    for key in ("credits", "indices"):
        entries = {entry["name"]: entry for entry in whole[key]}
        for change in changes.get(key, ()):
            merged = entries.get(change["name"], {}) | change
            entries[change["name"]] = {field: value for field, value in merged.items() if value is not None}
        whole[key] = list(entries.values())
    return whole


def stored(client, document):
    response = client.post("/v1/markets", json=document)
    assert response.status_code < 300, response.text
    return response.json()["id"]


@pytest.mark.parametrize("changes", CHANGES.values(), ids=CHANGES)
def test_it_has_the_id_and_prices_of_the_whole_market(client, new_client, changes):
    derived, elsewhere = {"base": stored(client, WHOLE), **changes}, new_client()
    answer = client.post(PRICE, json=tranche_request(market=derived)).json()
    expected = elsewhere.post(PRICE, json=tranche_request(market=by_hand(changes))).json()
    assert (answer["market_id"], answer["tranches"]) == (expected["market_id"], expected["tranches"])
    assert stored(client, derived) == answer["market_id"]
    assert (
        client.get(f"/v1/markets/{answer['market_id']}").json()
        == elsewhere.get(f"/v1/markets/{answer['market_id']}").json()
    )
    assert client.post(f"/v1/results/{answer['id']}/replay").json()["identical"]


def test_only_what_changed_is_fitted_again(new_client, monkeypatch):
    client, fitted, adjusted = new_client(), [], []
    base, fit, adjust = stored(client, WHOLE), credits.fit_survival_curves, indices.fit_adjustment
    monkeypatch.setattr(
        credits, "fit_survival_curves", lambda quotes, *rest: fitted.append(len(quotes)) or fit(quotes, *rest)
    )
    monkeypatch.setattr(indices, "fit_adjustment", lambda *given: adjusted.append(1) or adjust(*given))
    for change, expected in (
        ({"label": "a"}, ([], [])),
        (CHANGES["an index quote"], ([], [1])),
        (CHANGES["a name's quotes"], ([1], [1, 1])),
    ):
        stored(client, {"base": base, **change})
        assert (fitted, adjusted) == expected


def test_nothing_is_stored_unless_the_answer_is(new_client):
    client = new_client()
    derived = {"base": stored(client, WHOLE), **CHANGES["an index quote"]}
    answer = client.post(PRICE, json=tranche_request(market=derived, store=False)).json()
    assert client.get(f"/v1/markets/{answer['market_id']}").status_code == 404
    assert client.post(PRICE, json=tranche_request(market={"base": answer["market_id"]})).status_code == 404
    assert [len(client.get(f"/v1/{kind}").json()["items"]) for kind in ("markets", "results")] == [1, 0]


def test_it_is_taken_wherever_a_market_is(client):
    base, contract = stored(client, WHOLE), {"name": NAME, "maturity": "5Y", "coupon_bp": 100}
    derived, whole = {"base": base, **CHANGES["a name's quotes"]}, by_hand(CHANGES["a name's quotes"])
    for path, body in (
        ("/v1/cds/price", lambda market: {"market": market, "contracts": [contract]}),
        ("/v1/pnl-attribution", lambda market: {"market": base, "to_market": market, "cds": [contract]}),
    ):
        first, second = (client.post(path, json=body(each) | {"store": False}).json() for each in (derived, whole))
        assert first | {"created_at": None} == second | {"created_at": None}
        assert "code" not in first


@pytest.mark.parametrize(
    ("changes", "status", "field"),
    [
        ({"base": "mkt_none"}, 404, "base"),
        ({"credits": [{"name": NAME, "recovery": 1.5}]}, 422, "credits[0].recovery"),
        ({"credits": [{"name": NAME, "hazard_rate": 0.01}]}, 422, "credits[0]"),
        ({"credits": [{"name": "NEW"}]}, 422, "credits[0]"),
        ({"credits": [{"name": NAME}, {"name": NAME}]}, 422, "credits[1].name"),
        (
            {"indices": [{"name": INDEX, "quotes": [{"tenor": "5Y", "quoted_spread_bp": 50}]}]},
            422,
            "indices[0].quotes[0]",
        ),
        ({"discount": None}, 422, "discount"),
        ({"credit": []}, 422, "credit"),
    ],
)
def test_a_bad_one_is_refused_by_its_field(client, changes, status, field):
    derived = {"base": stored(client, WHOLE), **changes}
    for path, body, prefix in (("/v1/markets", derived, ""), (PRICE, tranche_request(market=derived), "market.")):
        response = client.post(path, json=body)
        assert (response.status_code, [fault["field"] for fault in response.json()["errors"]]) == (
            status,
            [prefix + field],
        )
