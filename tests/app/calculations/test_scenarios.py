"""Scenarios and attribution against the pricing routes on markets edited by hand."""

from copy import deepcopy

import numpy as np
import pytest

from app.examples.markets import INDEX, credit_name, index_market
from app.examples.scenarios import attribution_request
from app.examples.tranches import index_tranches, tranche_request
from app.families.registry import families
from tests.repricing import (
    ACCRUED,
    Repricer,
    close,
    column,
    default_of,
    move_correlation,
    move_date,
    move_index,
    move_rates,
    move_recoveries,
    move_spreads,
    post,
    survivors,
    unquoted_index,
)

SCENARIOS, ATTRIBUTION = "/v1/scenarios", "/v1/pnl-attribution"
NAME = credit_name(11)  # the widest
SWAP = {"maturity": "2029-12-20", "coupon_bp": 100, "notional": 1e7}


def book(quoted=False):
    return tranche_request(
        market=index_market(12) if quoted else unquoted_index(12),
        tranches=[{**each, **SWAP} for each in index_tranches((0.0, 0.03, 0.1))],
        nth_to_default=[{"rank": 1, **SWAP}],
        cds=[{"name": NAME, **SWAP, "side": "sell"}],
        indices=[{"name": INDEX, **SWAP}],
    )


def priced(client, body, *moves):
    body = deepcopy(body)
    for move, size in moves:
        move(body, size)
    market, pool = {"market": body["market"]}, {key: body[key] for key in ("market", "basket", "model")}
    cds_is_over = "default" in body["market"]["credits"][11]
    parts = [
        Repricer(client, pool | {"tranches": body["tranches"]}).values(),
        Repricer(client, pool | {"contracts": body["nth_to_default"]}, "/v1/nth-to-default/price").values(),
        [0.0] if cds_is_over else Repricer(client, market | {"contracts": body["cds"]}, "/v1/cds/price").values(),
        Repricer(client, market | {"contracts": body["indices"]}, "/v1/indices/price").values(),
    ]
    return np.concatenate(parts)


def run(client, body, *shifts, **options):
    return post(client, SCENARIOS, body | {"scenarios": [{"name": "it", "shifts": shifts}], **options})["scenarios"][0]


def scale_energy(body, size):
    for credit in survivors(body):
        for quote in credit["quotes"] if credit["sector"] == "ENERGY" else ():
            quote["par_spread_bp"] *= size


COUPON = -np.array([1, 1, 1, -1, 1]) * 1e7 * 0.01 * 90 / 360  # that of 20 March
LOSSES = 1e7 * np.array([1, (0.6 / 12 - 0.03) / 0.07, 0.6, -0.6, 0.6 / 12])
PREMIUM = -1e7 * 0.01 * np.array([1, (0.6 / 12 - 0.03) / 0.07, 1, -1, 1 / 12])  # a year, on the notional that it ends
SETTLED = LOSSES + PREMIUM * ACCRUED
MOVES = {
    "spreads": ([{"type": "spread_bp", "value": 40}], [(move_spreads(), 40)], 0),
    "one_quote": (
        [{"type": "spread_bp", "value": 9, "names": [NAME], "tenors": ["3Y"]}],
        [(move_spreads(NAME, "3Y"), 9)],
        0,
    ),
    "sector": ([{"type": "spread_scale", "value": 2.5, "sectors": ["ENERGY"]}], [(scale_energy, 2.5)], 0),
    "correlation": ([{"type": "correlation", "value": 0.2}], [(move_correlation, 20)], 0),
    "parameter": ([{"type": "parameter", "parameter": "correlation", "value": 0.1}], [(move_correlation, -20)], 0),
    "recovery": ([{"type": "recovery", "value": -0.15}], [(move_recoveries, -15)], 0),
    "rates": ([{"type": "rates_bp", "value": 150}], [(move_rates, 150)], 0),
    "days": ([{"type": "days", "value": 60}], [(move_date, 60)], COUPON),
    "named_default": ([{"type": "defaults", "names": [NAME]}], [(default_of(NAME), 0)], SETTLED),
    "together": (
        [
            {"type": "defaults", "value": 1},
            {"type": "spread_bp", "value": 25},
            {"type": "days", "value": 60},
            {"type": "rates_bp", "value": -50},
        ],
        [(move_spreads(), 25), (move_date, 60), (move_rates, -50), (default_of(NAME), 0)],
        COUPON + LOSSES + PREMIUM * 23 / 360,  # from 20 March to 11 April
    ),
}


@pytest.mark.parametrize(("shifts", "moves", "cash"), MOVES.values(), ids=MOVES)
def test_a_scenario_is_the_price_on_the_edited_market_plus_the_cash(client, shifts, moves, cash):
    body = book()
    found, after = run(client, body, *shifts), priced(client, body, *moves)
    close(found["trade_pnl"], after - priced(client, body) + cash, 1e-7)
    close([found["pv"], found["cash"]], [after.sum(), np.sum(cash)], 1e-7)


def test_index_quotes_move_and_a_solved_adjustment_keeps_the_index_still(client):
    body = book(quoted=True)
    today = priced(client, body)
    found = run(client, body, {"type": "index_spread_bp", "value": 15})
    close(found["trade_pnl"], priced(client, body, (move_index, 15)) - today, 1e-7)
    found = run(client, body, {"type": "spread_bp", "value": 30, "names": [NAME]}, index_adjustment="solved")
    close(found["trade_pnl"], priced(client, body, (move_spreads(NAME), 30)) - today, 1e-7)
    assert run(client, body, {"type": "spread_bp", "value": 30, "names": [NAME]})["trade_pnl"][-1] > 1000


def test_a_matured_trade_has_paid_all_its_coupons(client):
    body = {"market": index_market(12), "cds": [{"name": NAME, **SWAP, "maturity": "2025-06-20"}]}
    found = run(client, body, {"type": "days", "value": 400})
    assert (found["pv"], found["cash"]) == (0, pytest.approx(-1e7 * 0.01 * (90 + 93) / 360))


def test_ladders_and_grids_are_their_scenarios(client):
    spreads, correlation = {"type": "spread_scale", "values": [0.5, 1, 3]}, {"type": "correlation", "values": [0, 0.2]}
    moves = {"ladders": [{"name": "l", **spreads}], "grids": [{"name": "g", "rows": spreads, "columns": correlation}]}
    body = book()
    body["cds"].insert(0, {"name": "NOBODY", **SWAP})
    answer = post(client, SCENARIOS, body | moves | {"partial": True})
    corner = run(client, book(), {"type": "spread_scale", "value": 3}, {"type": "correlation", "value": 0.2})
    (ladder,), (grid,) = answer["ladders"], answer["grids"]
    assert ladder["pnl"][1] == pytest.approx(0, abs=1e-6)
    close([row[0] for row in grid["pnl"]], ladder["pnl"], 1e-12)
    assert (answer["trades"][3]["error"]["code"], grid["trade_pnl"][3]) == ("unknown_name", None)
    close([each[2][1] for each in grid["trade_pnl"] if each], corner["trade_pnl"], 1e-12)


@pytest.mark.parametrize(
    ("shift", "code", "field"),
    [
        ({"type": "spread_bp", "value": -30}, "unfittable_quotes", "scenarios[0]"),
        ({"type": "spread_bp", "value": 1, "sectors": ["ENERGIE"]}, "unknown_name", "scenarios[0].shifts[0].sectors"),
        ({"type": "spread_bp", "value": 1, "tenors": ["4Y"]}, "unknown_tenor", "scenarios[0].shifts[0].tenors"),
        ({"type": "index_spread_bp", "value": 1}, "unknown_name", "scenarios[0].shifts[0].index"),
        ({"type": "correlation", "value": 0.8}, "bad_parameter", "scenarios[0]"),
        ({"type": "recovery", "value": 0.6}, "bad_recovery", "scenarios[0]"),
        ({"type": "defaults", "value": 13}, "too_many_defaults", "scenarios[0]"),
        (
            {"type": "parameter", "parameter": "theta", "value": 1},
            "unknown_parameter",
            "scenarios[0].shifts[0].parameter",
        ),
        ({"type": "rates_bp", "value": 1, "names": [NAME]}, "invalid_request", "scenarios[0].shifts[0]"),
        ({"type": "days", "value": 0.5}, "invalid_request", "scenarios[0].shifts[0]"),
    ],
)
def test_a_shift_that_cannot_be_made_is_refused(client, shift, code, field):
    problem = client.post(SCENARIOS, json=book() | {"scenarios": [{"name": "it", "shifts": [shift]}]}).json()
    assert (problem["status"], problem["code"], problem["errors"][0]["field"]) == (422, code, field)


def test_a_book_whose_trades_all_fail_is_worth_nothing(client):
    body = {"market": index_market(12), "cds": [{"name": "NOBODY", **SWAP}], "partial": True}
    found = run(client, body, {"type": "spread_bp", "value": 1}, {"type": "days", "value": 1})
    assert (found["pnl"], found["trade_pnl"]) == (0, [None])


def test_too_large_a_grid_is_refused_at_once(client):
    axis = {"type": "spread_bp", "values": list(range(200))}
    response = client.post(SCENARIOS, json=book() | {"grids": [{"name": "g", "rows": axis, "columns": axis}]})
    assert response.json()["code"] == "limit_exceeded"


def test_the_index_hedge_works_for_small_moves(client):
    """What is left is second order: ten times the move leaves about a hundred times as much."""
    body = tranche_request(tranches=[{**index_tranches()[0], "side": "sell"}])
    notional = post(client, "/v1/tranches/risk", body | {"by_name": False})["total"]["index_hedge_notional"]
    hedge = {"name": INDEX, "maturity": "5Y", "coupon_bp": 100, "notional": notional}
    moves = {"indices": [hedge], "ladders": [{"name": "index", "type": "index_spread_bp", "values": [0.1, 1]}]}
    (ladder,) = post(client, SCENARIOS, body | moves)["ladders"]
    assert abs(ladder["pnl"][1]) < 0.01 * abs(ladder["trade_pnl"][0][1])
    assert ladder["pnl"][1] / ladder["pnl"][0] == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize(
    ("cause", "move", "size", "cash"),
    [
        ("time", move_date, 60, COUPON),
        ("spreads", move_spreads(), 12, 0),
        ("recoveries", move_recoveries, -5, 0),
        ("rates", move_rates, 30, 0),
        ("defaults", default_of(NAME), 0, SETTLED),
        ("model", move_correlation, 5, 0),
        ("index_basis", move_index, 4, 0),
    ],
)
def test_a_lone_cause_explains_everything(client, cause, move, size, cash):
    body = book(quoted=cause == "index_basis")
    later = deepcopy(body)
    move(later, size)
    answer = post(client, ATTRIBUTION, body | {"to_market": later["market"], "to_model": later["model"]})
    expected = priced(client, later) - priced(client, body) + cash
    for field in answer["total"]:
        np.testing.assert_allclose(
            column(answer["trade_causes"], field), expected * (field in ("pnl", cause)), atol=1e-3
        )


def test_attribution_reads_stored_markets_and_refuses_a_mismatch(client):
    body = attribution_request()
    earlier, later = (client.post("/v1/markets", json=body[key]).json()["id"] for key in ("market", "to_market"))
    answer = post(client, ATTRIBUTION, body | {"market": earlier, "to_market": later})
    assert (answer["days"], answer["defaulted"], answer["market_id"]) == (42, [credit_name(38)], earlier)
    assert answer["total"]["pnl"] == pytest.approx(answer["to_pv"] + answer["cash"] - answer["pv"])
    for market, code in ((index_market(39), "unknown_name"), (index_market(41), "invalid_basket")):
        assert client.post(ATTRIBUTION, json=body | {"to_market": market}).json()["code"] == code
    assert (
        client.post(ATTRIBUTION, json=body | {"market": later, "to_market": earlier}).json()["code"] == "invalid_dates"
    )


@pytest.mark.validation
@pytest.mark.parametrize("kind", sorted(families()))
def test_every_models_risk_agrees_with_its_scenarios(client, kind):
    body = tranche_request(**families()[kind].example())
    if kind == "structural":
        body["model"]["paths"], body["market"] = 256, index_market(8)
    body["tranches"] = body["tranches"][:2]
    risk = post(client, "/v1/tranches/risk", body)
    total, widest = risk["total"], risk["total"]["names"][-1]
    jump = run(client, body, {"type": "defaults", "names": [widest["name"]]})
    assert jump["pnl"] == pytest.approx(widest["jump_to_default"], rel=1e-3)
    assert run(client, body, {"type": "days", "value": 1})["pnl"] == pytest.approx(total["theta"])
    ladders = [
        {"name": "n", "type": "spread_bp", "values": [-1, 1], "names": names} for names in (None, [widest["name"]])
    ]
    if families()[kind].needs == "rating":
        assert total["cs01"] is widest["cs01"] is None
        assert client.post(SCENARIOS, json=body | {"ladders": ladders}).json()["code"] == "unsupported_by_model"
    else:
        moved = np.diff(column(post(client, SCENARIOS, body | {"ladders": ladders})["ladders"], "pnl"))[:, 0] / 2
        close([total["cs01"], widest["cs01"]], moved)
