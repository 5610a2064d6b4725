"""Mappings, blends, hedges by index, and calibrations to a dealer's run."""

from copy import deepcopy

import numpy as np
import pytest

from tests.app.calculations.test_tranche_risk import check_names, request
from tests.pools import column, flat_market, post, price, trades

# From ../shared/reference/mappings.json.
MAPPED = {
    "at_the_money": [0.058526437, 0.13656169, 0.29263219],
    "expected_loss": [0.041860505, 0.085411148, 0.15916927],
    "probability": [0.075001164, 0.14545401, 0.25990252],
    "equity_spread": [0.092227465, 0.19589678, 0.39209485],
}
POINTS = [{"detachment": at, "correlation": value} for at, value in ((0.03, 0.45), (0.07, 0.55), (0.15, 0.68))]
OTHER_POINTS = [{"detachment": at, "correlation": value} for at, value in ((0.04, 0.3), (0.12, 0.5), (0.3, 0.6))]
SKEW = {"type": "base_correlation", "points": POINTS}
TERMS = {"maturity": "2029-12-20", "coupon_bp": 100}
TRANCHE = {"attachment": 0.05, "detachment": 0.09, "notional": 2e7, "side": "sell", **TERMS}


def basket(places):
    return {"constituents": [{"name": f"N{at}"} for at in places]}


def two_regions():
    credits = [{"name": f"N{at}", "quotes": [{"tenor": "5Y", "par_spread_bp": 30 + 4 * (at % 25)}]} for at in range(50)]
    for credit in credits[25:]:
        credit["currency"] = "EUR"
    quotes = [{"tenor": "5Y", "quoted_spread_bp": 76, "coupon_bp": 100}]
    indices = [
        {"name": "IG", "basket": basket(range(25)), "quotes": quotes},
        {"name": "MAIN", "basket": basket(range(25, 50)), "quotes": quotes, "currency": "EUR"},
    ]
    currencies = {"EUR": {"discount": {"type": "flat", "rate": 0.02}, "fx": 1.1}}
    day = {"valuation_date": "2025-03-17", "discount": {"type": "flat", "rate": 0.04}, "currency": "USD"}
    return day | {"credits": credits, "indices": indices, "currencies": currencies}


def mapped(index, points=POINTS, mapping="expected_loss"):
    return {"type": "base_correlation", "points": points, "index": index, "mapping": mapping}


BLEND = {
    "type": "base_correlation",
    "blend": [{"model": mapped("IG"), "weight": 0.6}, {"model": mapped("MAIN", OTHER_POINTS), "weight": 0.4}],
}
BESPOKE = {"market": two_regions(), "basket": basket(range(5, 40)), "tranches": [TRANCHE]}


@pytest.mark.parametrize("mapping", MAPPED)
def test_each_mapping_matches_the_reference(client, mapping):
    market = flat_market([0.01] * 125 + [0.012] * 70 + [0.04] * 30, rate=0.035)
    market["indices"] = [{"name": "I", "basket": basket(range(125))}]
    answer = price(
        client,
        market,
        mapped("I", mapping=mapping),
        trades((0.05, 0.09)),
        basket=basket(range(125, 225)),
        conventions="period_end",
    )
    assert column(answer["diagnostics"]["skews"][0]["points"], "detachment") == pytest.approx(MAPPED[mapping], abs=1e-6)


@pytest.mark.parametrize("mapping", ["at_the_money", "probability", "equity_spread", "blend"])
def test_each_has_the_risk_of_repricing(client, mapping):
    skew = {
        "type": "base_correlation",
        "points": [{"detachment": at, "correlation": value} for at, value in ((0.1, 0.3), (0.3, 0.5))],
    }
    model = skew | {"mapping": mapping}
    if mapping == "blend":
        model = {
            "type": "base_correlation",
            "blend": [{"model": skew | {"mapping": "expected_loss"}, "weight": 0.7}, {"model": SKEW, "weight": 0.3}],
        }
    check_names(client, request(model, bespoke=True, conventions="period_end"), names=(0, 10), relative=2e-3)


def test_a_mapping_without_a_root_is_refused(client):
    market = flat_market([0.05] * 40 + [0.0002] * 10) | {"indices": [{"name": "I", "basket": basket(range(40))}]}
    body = {
        "market": market,
        "basket": basket(range(40, 50)),
        "model": mapped("I", mapping="probability"),
        "tranches": trades(),
    }
    assert client.post("/v1/tranches/price", json=body).json()["code"] == "mapping_failed"


def test_a_blend_takes_the_mean_correlation_at_each_strike(client):
    def correlations(model):
        return column(
            post(client, "/v1/tranches/price", **BESPOKE, model=model)["diagnostics"]["skews"][0]["strikes"],
            "correlation",
        )

    means = sum(each["weight"] * correlations(each["model"]) for each in BLEND["blend"])
    by_hand = SKEW | {
        "points": [{"detachment": at, "correlation": value} for at, value in zip((0.05, 0.09), means, strict=True)]
    }
    found, expected = (
        post(client, "/v1/tranches/price", **BESPOKE, model=each)["tranches"][0]["pv"] for each in (BLEND, by_hand)
    )
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_blend_has_skew_risk_by_index(client):
    total = post(client, "/v1/tranches/risk", **BESPOKE, model=BLEND, measures=["skew_points", "correlation01"])[
        "total"
    ]
    assert list(column(total["skew_points"], "index")) == ["IG"] * 3 + ["MAIN"] * 3
    assert column(total["skew_points"], "correlation01").sum() == pytest.approx(total["correlation01"], rel=1e-3)


def hedged(client, body, name, notional, shift):
    """The profits of the tranche and of its hedge, in the market's currency."""
    hedge = {"name": name, "notional": abs(notional), "side": "buy" if notional > 0 else "sell", **TERMS}
    scenarios = [{"name": "wider", "shifts": [{"type": "index_spread_bp", "index": name, "value": 1, **shift}]}]
    (found,) = post(client, "/v1/scenarios", **body, indices=[hedge], scenarios=scenarios)["scenarios"]
    return found["trade_pnl"][0], found["pnl"]


@pytest.mark.parametrize("model", [mapped("IG"), mapped("MAIN", mapping="at_the_money"), BLEND])
def test_a_bespokes_hedge_in_each_index_works_when_the_names_follow(client, model):
    body = BESPOKE | {"model": model}
    rows = post(client, "/v1/tranches/risk", **body, measures=["indices"])["tranches"][0]["indices"]
    assert len(rows) == len(model.get("blend", [model]))
    for row in rows:
        alone, together = hedged(client, body, row["name"], row["hedge_notional"], {"names_follow": True})
        assert abs(together) < 0.02 * abs(alone)


@pytest.mark.parametrize("strikes", [(0, 0.03), (0.03, 0.07), (0.15, 1)])
def test_an_index_tranches_hedge_works_when_the_index_moves(client, strikes):
    body = BESPOKE | {
        "basket": {"index": "MAIN"},
        "model": SKEW,
        "tranches": [TRANCHE | dict(zip(("attachment", "detachment"), strikes, strict=True))],
    }
    risk = post(client, "/v1/tranches/risk", **body, measures=["index_hedge_notional"])["tranches"][0]
    alone, together = hedged(client, body, "MAIN", risk["index_hedge_notional"], {})
    assert abs(together) < 0.02 * abs(alone)


def test_an_index_shift_says_when_its_names_stayed(client):
    body = BESPOKE | {"basket": basket(range(5, 25)), "model": mapped("IG")}
    stayed, followed = (
        post(
            client,
            "/v1/scenarios",
            **body,
            scenarios=[{"name": "wider", "shifts": [{"type": "index_spread_bp", "value": 2, **each}]}],
        )
        for each in ({}, {"names_follow": True})
    )
    assert ["names_did_not_follow" in list(column(each["warnings"], "code")) for each in (stayed, followed)] == [
        True,
        False,
    ]
    index_cs01 = post(client, "/v1/tranches/risk", **body, measures=["index_cs01"])["total"]["index_cs01"]
    assert followed["scenarios"][0]["pnl"] == pytest.approx(2 * index_cs01, rel=0.03)


def test_an_impossible_scenario_spoils_no_other_and_a_floor_saves_it(client):
    tighter, wider = ({"name": str(bp), "shifts": [{"type": "spread_bp", "value": bp}]} for bp in (-40, 10))
    ladder = {"name": "spreads", "type": "spread_bp", "values": [-40, 10]}
    grid = {
        "name": "both",
        "rows": {"type": "spread_bp", "values": [-40, 10]},
        "columns": {"type": "days", "values": [0, 1]},
    }
    body = {"market": two_regions(), "cds": [{"name": "N0", **TERMS}], "scenarios": [tighter, wider]}
    assert client.post("/v1/scenarios", json=body).status_code == 422
    answer = client.post("/v1/scenarios", json=body | {"partial": True, "ladders": [ladder], "grids": [grid]}).json()
    failed, priced = answer["scenarios"]
    assert (failed["error"]["field"], answer["ladders"][0]["pnl"]) == ("scenarios[0]", [None, priced["pnl"]])
    assert (answer["grids"][0]["pnl"][0], answer["warnings"][0]["code"]) == ([None, None], "scenarios_left_out")
    links = answer["links"]
    assert {
        client.get(link).status_code for link in (links["report"], links["workbook"], *links["charts"].values())
    } == {200}
    tighter["shifts"][0]["floor_bp"], wider["shifts"][0]["value"] = 5, -25
    floored, to_five = post(client, "/v1/scenarios", **body)["scenarios"]
    assert floored["pnl"] == pytest.approx(to_five["pnl"])


def dealers_run(client, level_bp=60, strikes=(0, 0.03, 0.07, 0.15, 1)):
    """An index of 60 names, with tranche quotes made on `SKEW` at that level."""
    market = flat_market(np.geomspace(0.003, 0.03, 60))
    market["indices"] = [{"name": "I", "quotes": [{"tenor": "5Y", "quoted_spread_bp": level_bp, "coupon_bp": 100}]}]
    tranches = trades(strikes, coupon_bp=100)
    risks = post(
        client,
        "/v1/tranches/risk",
        market=market,
        basket={"index": "I"},
        model=SKEW,
        tranches=tranches,
        measures=["index_delta"],
    )
    market["indices"][0]["tranche_quotes"] = [
        each | {"upfront": risk["upfront"]} for each, risk in zip(tranches, risks["tranches"], strict=True)
    ]
    return market, column(risks["tranches"], "index_delta")


def calibrate(client, market):
    return client.post("/v1/calibrations", json={"market": market, "model": {"type": "base_correlation"}}).json()


def test_tranche_quotes_calibrate_at_their_reference_level(client):
    market, deltas = dealers_run(client, 66)
    index = market["indices"][0]
    contract = {"name": "I", "maturity": "5Y", "coupon_bp": 100}
    level = post(client, "/v1/indices/price", market=market, contracts=[contract])["contracts"][0]["price"]
    index["quotes"][0]["quoted_spread_bp"] = 60
    for reference in ({"quoted_spread_bp": 66}, {"price": level}):
        for quote in index["tranche_quotes"]:
            quote |= {"reference": reference, "delta": 3.0}
        answer = calibrate(client, market)
        assert column(answer["model"]["points"], "correlation") == pytest.approx(
            column(POINTS, "correlation"), abs=1e-6
        )
        assert column(answer["fit"], "model_delta") == pytest.approx(deltas, rel=1e-4)
        assert set(column(answer["fit"], "market_delta")) == {3.0}
    index["tranche_quotes"][2]["reference"] = {"quoted_spread_bp": 67}
    assert calibrate(client, market)["errors"][0]["field"] == "market.indices[0].tranche_quotes[2].reference"


@pytest.mark.parametrize(
    ("place", "slip", "label"),
    [(0, 0.1, "0-3%"), (0, -0.1, "0-3%"), (1, 0.05, "3-7%"), (2, -0.03, "7-15%"), (3, 0.01, None)],
)
def test_conflicting_quotes_point_at_the_wrong_one(client, place, slip, label):
    market, _ = dealers_run(client)
    market["indices"][0]["tranche_quotes"][place]["upfront"] += slip
    answer = calibrate(client, market)
    message = answer.get("detail") or answer["warnings"][0]["message"]
    assert message.startswith(f"The likeliest wrong quote is {label}" if label else "The tranche 15-100%")


def test_a_calibration_warns_on_another_date_or_under_other_conventions(client):
    market, _ = dealers_run(client)
    model = {"type": "base_correlation", "calibration": calibrate(client, market)["id"]}
    later = deepcopy(market) | {"valuation_date": "2025-02-11"}

    def codes(on, **fields):
        return [
            each["code"]
            for each in price(client, on, model, trades((0.03, 0.07)), basket={"index": "I"}, **fields)["warnings"]
            if "calibration" in each["code"]
        ]

    assert (codes(market), codes(later), codes(market, conventions="period_end")) == (
        [],
        ["calibration_of_another_date"],
        ["calibration_under_other_conventions"],
    )
    blend = {"type": "base_correlation", "blend": [{"model": model, "weight": 1}]}
    both = [price(client, later, each, trades((0.03, 0.07)), basket={"index": "I"}) for each in (blend, model)]
    assert (both[0]["tranches"], both[0]["warnings"]) == (both[1]["tranches"], both[1]["warnings"])


@pytest.mark.parametrize(
    "book",
    [{"cds": [{"name": "N7", "notional": 1e7, **TERMS}]}, BESPOKE | {"model": mapped("IG"), "skew": "held"}],
    ids=["cds", "held"],
)
def test_names_follow_an_index_that_no_trade_uses(client, book):
    shifts = {
        "index": {"type": "index_spread_bp", "index": "IG", "names_follow": True},
        "names": {"type": "spread_bp", "names": [f"N{at}" for at in range(25)]},
    }
    scenarios = [{"name": name, "shifts": [shift | {"value": 5}]} for name, shift in shifts.items()]
    answer = post(client, "/v1/scenarios", **{"market": two_regions()} | book, scenarios=scenarios)
    by_index, by_names = column(answer["scenarios"], "pnl")
    assert by_index == pytest.approx(by_names)
    assert abs(by_index) > 1000


def test_an_index_whose_names_no_trade_holds_moves_nothing_and_says_so(client):
    shift = {"type": "index_spread_bp", "index": "MAIN", "names_follow": True, "value": 5}
    body = {"cds": [{"name": "N7", **TERMS}], "scenarios": [{"name": "wider", "shifts": [shift]}]}
    answer = post(client, "/v1/scenarios", market=two_regions(), **body)
    assert column(answer["warnings"], "code") == ["nothing_shifted"]


def test_bounds_say_when_they_hold_at_a_reference_level(client):
    market, _ = dealers_run(client, 66)
    for quote in market["indices"][0]["tranche_quotes"]:
        quote["reference"] = {"quoted_spread_bp": 66}
    market["indices"][0]["quotes"][0]["quoted_spread_bp"] = 60
    answer = post(client, "/v1/tranches/bounds", market=market, tranches=trades((0.03, 0.07)))
    assert "at_reference_level" in column(answer["warnings"], "code")
