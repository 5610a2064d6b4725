"""A book's risk and scenarios, against each trade's own route and against marks on markets moved by hand."""

from collections import Counter

import pytest

from tests.books import MODELS, QUICK, SLOW, alone, book, by_id, cds, desk, market, on, warnings
from tests.pools import column

FIGURES = ("cs01", "gamma", "recovery01", "ir01", "theta", "correlation01", "index_cs01", "index_delta")
SWAPS = [each for each in QUICK if "option" not in each["product"]]


@pytest.fixture(scope="module")
def risk(client):
    return desk(client, "risk", by_name=True, group_by=["product"])


def stressed(client, trades, *shifts, **fields):
    scenarios = [
        {"name": str(at), "shifts": each if isinstance(each, list) else [each]} for at, each in enumerate(shifts)
    ]
    return desk(client, "scenarios", trades, scenarios=scenarios, **fields)


def test_each_trades_risk_is_that_of_its_own_route(client, risk):
    found = {each["id"]: each for each in risk["trades"]}
    for booked in SWAPS:
        own, ours = alone(client, booked, "risk"), found[booked["id"]]
        fx = 1.1 if ours["currency"] == "EUR" else 1
        for name in (name for name in FIGURES if own.get(name) is not None):
            assert ours[name] == pytest.approx(own[name] * (1 if name == "index_delta" else fx), rel=1e-5), (
                booked["id"],
                name,
            )
        for name in ("cs01", "jump_to_default") if "names" in own else ():
            assert column(ours["names"], name) == pytest.approx(fx * column(own["names"], name), rel=1e-3)
    for booked in (each for each in QUICK if each not in SWAPS):
        own, ours = alone(client, booked), found[booked["id"]]
        assert (ours["index_cs01"] or ours["cs01"], ours["vega"], ours["theta"]) == pytest.approx(
            (own["cs01"], own["vega"], own["theta"]), rel=5e-3
        )


def test_every_netting_adds_up(risk):
    for name in ("cs01", "jump_to_default"):
        net = Counter()
        for each in (row for trade in risk["trades"] for row in trade["names"]):
            net[each["name"]] += each[name]
        assert {each["name"]: each[name] for each in risk["names"]} == pytest.approx(dict(net))
    for part in ("trades", "groups", "names", "sectors", "tenors"):
        assert column(risk[part], "cs01").sum() == pytest.approx(risk["total"]["cs01"], rel=1e-4), part
    of_skews = sum(by_id(risk, "correlation01")[name] for name in ("equity", "equity again", "bespoke"))
    assert column(risk["skew_points"], "correlation01").sum() == pytest.approx(of_skews, rel=1e-3)
    assert [(each["index"], each["models"]) for each in risk["skew_points"]] == [("IG", ["IG", "mapped"])] * 2
    assert abs(risk["largest_jumps"][0]["jump_to_default"]) == abs(column(risk["names"], "jump_to_default")).max()


def test_a_names_jump_is_the_scenario_of_its_default(client, risk):
    names = ("US1", "US4", "EU2")
    found = stressed(client, QUICK, *({"type": "defaults", "names": [name]} for name in names))
    jumps = {each["name"]: each["jump_to_default"] for each in risk["names"]}
    assert column(found["scenarios"], "pnl") == pytest.approx([jumps[name] for name in names], rel=2e-3)


def test_the_hedges_cancel_the_risk(client, risk):
    def hedge(row, product, **terms):
        side = "buy" if row["hedge_notional"] > 0 else "sell"
        return on(f"hedge {row['name']}", product, row["name"], notional=abs(row["hedge_notional"]), side=side, **terms)

    by_index = [row["hedge"] | {"id": row["name"]} for row in risk["indices"]]
    moves = [
        {"type": "index_spread_bp", "index": row["name"], "value": 0.1, "names_follow": True} for row in risk["indices"]
    ]
    before, after = (
        column(stressed(client, trades, *moves)["scenarios"], "pnl") for trades in (QUICK, QUICK + by_index)
    )
    assert before == pytest.approx(0.1 * column(risk["indices"], "cs01"), rel=0.01)
    assert abs(after / before).max() < 0.01
    names = desk(client, "risk", measures=["hedge_notional"], hedge_coupon_bp=100)["names"]
    hedged = desk(client, "risk", QUICK + [hedge(row, "cds") for row in names], measures=["names"])
    assert abs(column(hedged["names"], "cs01")).max() < 1e-6 * abs(column(risk["names"], "cs01")).max()


def test_only_what_is_asked_for_is_given(client, risk):
    found = desk(client, "risk", measures=["vega"])
    assert {name for name, value in found["total"].items() if value is not None} == {"pv", "vega", "errors"}
    assert (found["names"], found["indices"], found["skew_points"], found["total"]["vega"]) == (
        None,
        None,
        None,
        risk["total"]["vega"],
    )
    some = desk(client, "risk", QUICK[:2], by_name=["cds"])
    assert [each["names"] and len(each["names"]) for each in some["trades"]] == [None, 1]


@pytest.mark.validation
def test_cdo_squared_and_tranche_options_have_risk_and_scenarios(client):
    found = desk(client, "risk", SLOW, measures=["cs01", "jump_to_default", "theta", "correlation01"])
    moves = [{"type": "spread_bp", "value": size} for size in (1, -1)] + [
        {"type": "defaults", "names": ["US7"]},
        {"type": "spread_scale", "value": 1.5},
    ]
    up, down, default = stressed(client, SLOW, *moves[:3])["scenarios"]
    assert column(found["trades"], "cs01") == pytest.approx((column([up], "trade_pnl")[0] - down["trade_pnl"]) / 2)
    assert {each["name"]: each["jump_to_default"] for each in found["names"]}["US7"] == pytest.approx(default["pnl"])
    assert None not in [each[name] for each in found["trades"] for name in ("theta", "correlation01")]
    plain, by_hand = market(), market(scale=1.5)
    for index in plain["indices"] + by_hand["indices"]:
        index |= {"quotes": None, "volatilities": None}
    (wider,) = stressed(client, SLOW, moves[-1], market=plain)["scenarios"]
    assert wider["pv"] == pytest.approx(desk(client, "price", SLOW, market=by_hand)["total"]["pv"], rel=1e-6)


def test_a_scenario_is_the_mark_on_the_market_moved_by_hand(client):
    shifts = [
        {"type": "rates_bp", "value": 50},
        {"type": "fx_scale", "value": 1.2},
        {"type": "volatility", "value": 0.1, "names": ["IG"]},
    ]
    shifts += [
        {"type": "parameter", "parameter": "correlation", "value": 0.5},
        {"type": "correlation", "value": 0.05, "model": "IG"},
    ]
    found = stressed(client, QUICK, shifts, index_adjustment="solved", group_by=["side"])
    raised = MODELS["IG"] | {
        "points": [each | {"correlation": each["correlation"] + 0.05} for each in MODELS["IG"]["points"]]
    }
    models = MODELS | {"IG": raised, "default": {"type": "gaussian", "correlation": 0.5}}
    by_hand, (scenario,) = (
        desk(client, "price", market=market(rate=0.045, fx=1.32, volatility=0.55), models=models),
        found["scenarios"],
    )
    assert scenario["trade_pnl"] == pytest.approx(
        column(by_hand["trades"], "pv") - column(found["trades"], "pv"), rel=1e-6
    )
    assert scenario["pnl"] == pytest.approx(sum(each["scenario_pnl"][0] for each in found["groups"]))
    assert not warnings(found).keys() & {"nothing_shifted"}


@pytest.mark.parametrize(
    "shift",
    [
        {"type": "correlation", "value": 0.1},
        {"type": "parameter", "parameter": "correlation", "value": 0.1},
        {"type": "index_spread_bp", "value": 50},
        {"type": "index_spread_bp", "index": "MAIN", "value": 50},
        {"type": "index_spread_bp", "index": "MAIN", "value": 50, "names_follow": True},
        {"type": "spread_bp", "value": 50, "tenors": ["10Y"]},
        {"type": "spread_bp", "value": 50, "names": ["EU1"]},
        {"type": "volatility_scale", "value": 2},
        {"type": "fx_scale", "value": 2},
    ],
)
def test_a_shift_that_applies_to_nothing_says_so(client, shift):
    wider = {"type": "spread_scale", "value": 2}
    found = stressed(client, [cds("only")], [wider, shift], wider, models={})
    assert found["scenarios"][0]["pnl"] == pytest.approx(found["scenarios"][1]["pnl"])
    assert "scenarios[0].shifts[1]" in warnings(found)["nothing_shifted"]


@pytest.mark.parametrize(
    ("shift", "field"),
    [
        ({"type": "index_spread_bp", "index": "HY", "value": 1}, "index"),
        ({"type": "spread_bp", "names": ["NOBODY"], "value": 1}, "names"),
        ({"type": "volatility", "names": ["NOBODY"], "value": 1}, "names"),
        ({"type": "fx_scale", "currency": "JPY", "value": 1}, "currency"),
        ({"type": "correlation", "model": "typo", "value": 0.1}, "model"),
    ],
)
def test_a_shift_of_what_does_not_exist_is_refused(client, shift, field):
    body = {"book": book([cds("only")]), "market": market(), "scenarios": [{"name": "slip", "shifts": [shift]}]}
    assert (
        client.post("/v1/books/scenarios", json=body).json()["errors"][0]["field"] == f"scenarios[0].shifts[0].{field}"
    )
