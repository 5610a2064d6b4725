"""`measures` gives the figures of the whole answer that it names, and no others."""

import pytest

from app.examples.markets import INDEX, credit_name, index_market
from app.examples.tranches import tranche_request
from app.running.replay import compare
from pricing.book import name_risk, valuation
from tests.pools import post

MARKET = index_market(10)
POINTS = [{"detachment": 0.05, "correlation": 0.3}, {"detachment": 0.2, "correlation": 0.5}]
TERMS = {"maturity": "5Y", "coupon_bp": 100, "notional": 1e6}
OF_SWAPS = ["cs01", "gamma", "recovery01", "ir01", "theta", "names"]
OF_PORTFOLIOS = [*OF_SWAPS, "index_cs01", "correlation01", "index_hedge_notional", "index_delta"]
TRANCHES = tranche_request(market=MARKET, model={"type": "base_correlation", "points": POINTS})
BASKETS = {"market": MARKET, "basket": {"index": INDEX}, "model": {"type": "gaussian", "correlation": 0.3}}
ROUTES = {
    "tranches": (TRANCHES, [*OF_PORTFOLIOS, "skew_points"]),
    "nth-to-default": (BASKETS | {"contracts": [{"rank": 2, **TERMS}]}, OF_PORTFOLIOS),
    "cds": (
        {"market": MARKET, "contracts": [{"name": credit_name(2), **TERMS}]},
        [*OF_SWAPS, "jump_to_default", "tenors"],
    ),
    "indices": ({"market": MARKET, "contracts": [{"name": INDEX, **TERMS}]}, [*OF_SWAPS, "index_cs01"]),
}


def entries(answer):
    return [*(answer.get("tranches") or answer["contracts"]), answer["total"]]


@pytest.mark.parametrize("route", ROUTES)
def test_each_measure_alone_is_that_of_the_whole_answer(client, route):
    body, measures = ROUTES[route]
    whole = entries(post(client, f"/v1/{route}/risk", **body))
    for measure in measures:
        for alone, entry in zip(
            entries(post(client, f"/v1/{route}/risk", **body, measures=[measure])), whole, strict=True
        ):
            assert alone["pv"] == entry["pv"]
            for field in entry.keys() & measures:
                if field == measure:
                    figure = entry[field]
                    assert alone[field] == (pytest.approx(figure, rel=1e-9) if isinstance(figure, float) else figure)
                elif not {field, measure} <= {"names", "jump_to_default", "tenors"}:
                    assert alone[field] is None, (measure, field)


@pytest.mark.parametrize("measure", ["jump_to_default", "hedge_notional", "tenors"])
def test_one_figure_of_each_name_comes_alone(client, measure):
    whole, alone = (
        post(client, "/v1/tranches/risk", **TRANCHES, measures=each)["total"]["names"] for each in (None, [measure])
    )
    for row, expected in zip(alone, whole, strict=True):
        figure = expected[measure] if measure == "tenors" else pytest.approx(expected[measure], rel=1e-9)
        assert row == dict.fromkeys(row) | {"name": expected["name"], measure: figure}


def test_an_index_delta_costs_two_repricings_and_no_adjoint(client, monkeypatch):
    states, values = [], valuation.Valuation.values
    monkeypatch.setattr(valuation.Valuation, "values", lambda self, state: states.append(state) or values(self, state))
    monkeypatch.setattr(name_risk, "curve_shifts", None)
    post(client, "/v1/tranches/risk", **TRANCHES, measures=["index_delta"])
    assert len(states) == 2


@pytest.mark.parametrize(
    ("route", "fields"),
    [
        ("tranches", {"measures": []}),
        ("tranches", {"measures": ["vega"]}),
        ("tranches", {"measures": ["jump_to_default"], "by_name": False}),
        ("tranches", {"measures": ["tenors"], "by_tenor": False}),
        ("tranches", {"measures": ["cs01"], "by_tenor": True}),
        ("cds", {"measures": ["correlation01"]}),
    ],
)
def test_measures_that_cannot_be_given_are_refused(client, route, fields):
    response = client.post(f"/v1/{route}/risk", json=ROUTES[route][0] | fields)
    assert (response.status_code, response.json()["errors"][0]["field"][:8]) == (422, "measures")


def test_replay_allows_each_sensitivity_its_stated_error():
    def answer(theta, jump):
        errors = {"theta": 1.0, "names": {"jump_to_default": 10.0}}
        return {"total": {"theta": theta, "names": [{"jump_to_default": jump}], "errors": errors}}

    assert [each.within_error for each in compare(answer(5.0, 100.0), answer(6.9, 119.0))] == [True, True]
    assert [each.within_error for each in compare(answer(5.0, 100.0), answer(7.1, 121.0))] == [False, False]
