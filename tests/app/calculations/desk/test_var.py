"""Historical value at risk. A day's profit is held against the mark on today's market, moved by hand."""

import numpy as np
import pytest

from pricing.desk.value_at_risk import Tail
from tests.books import FITTED, QUICK, SLOW, book, cds, desk, market, on, quoted, warnings
from tests.pools import column, post


def change(client, moved, trades=QUICK, **fields):
    return (
        desk(client, "price", trades, market=moved, **fields)["total"]["pv"]
        - desk(client, "price", trades)["total"]["pv"]
    )


def test_a_day_moves_spreads_fx_and_volatilities_by_ratio_and_rates_by_difference(client):
    history = [
        market("2025-02-05", 2, 0.01, 1.5, 0.3),
        market("2025-02-06", 2.1, 0.011, 1.53, 0.33),
        market("2025-02-07", 2, 0.01, 1.5, 0.3),
    ]
    moves = (
        market(scale=1.05, rate=0.041, fx=1.122, volatility=0.495),
        market(scale=1 / 1.05, rate=0.039, fx=1.1 / 1.02, volatility=0.45 / 1.1),
    )
    expected = [change(client, each) for each in moves]
    full, quick = (
        desk(client, "var", history=history, method=method, group_by=["currency"])
        for method in ("full", "sensitivities")
    )
    assert column(full["days"], "date").tolist() == ["2025-02-06", "2025-02-07"]
    assert column(full["days"], "pnl") == pytest.approx(expected, rel=2e-3)
    by_trade = desk(client, "price", market=moves[0])["trades"], desk(client, "price")["trades"]
    gross = abs(column(by_trade[0], "pv") - column(by_trade[1], "pv")).sum()  # the book is all but hedged
    assert column(quick["days"], "pnl") == pytest.approx(expected, abs=2e-3 * gross)
    assert full["var_99"] == full["expected_shortfall_95"] == min(column(full["days"], "pnl"))
    euro = [each for each in QUICK if each["id"] in ("main", "euro slice", "euro cds")]
    assert full["groups"][1]["var_95"] == pytest.approx(min(change(client, each, euro) for each in moves), rel=2e-3)
    assert "name payer" in warnings(full)["missing_from_history"]


@pytest.mark.parametrize(("method", "tolerance"), [("full", 2e-3), ("sensitivities", 0.03)])
def test_a_marked_skew_moves_by_its_difference(client, method, tolerance):
    history = [quoted(client, (0.1, 0.2), day="2025-02-06"), quoted(client, (0.12, 0.19), day="2025-02-07")]
    today, trades = quoted(client, (0.25, 0.4)), QUICK[:3]
    found = desk(client, "var", trades, market=today, models=FITTED, history=history, method=method)
    assert found["days"][0]["pnl"] == pytest.approx(
        change(client, quoted(client, (0.27, 0.39)), trades, models=FITTED), rel=tolerance
    )
    assert "parameters_held" not in warnings(found)


@pytest.mark.parametrize("method", ["full", "sensitivities"])
def test_names_that_move_alone_leave_their_index_at_its_quotes(client, method):
    later = market("2025-02-07", 1.05) | {"indices": market()["indices"]}
    found = desk(client, "var", [on("index", "index", "IG")], history=[market("2025-02-06"), later], method=method)
    assert found["days"][0]["pnl"] == pytest.approx(0, abs=20)


def test_a_name_that_history_lacks_follows_its_sector(client):
    first, second = market("2025-02-06", indices=[]), market("2025-02-07", 0.9, indices=[])
    wider = market(scale=1.1)["credits"]
    second["credits"] = [
        wider[at] if at % 2 else each for at, each in enumerate(second["credits"]) if each["name"] != "US1"
    ]
    found = desk(client, "var", [cds("only")], history=[first, second], models={})
    assert found["days"][0]["pnl"] == pytest.approx(change(client, market(scale=1.1), [cds("only")]), rel=2e-3)
    assert "US1" in warnings(found)["missing_from_history"]


def test_a_label_takes_the_last_market_of_each_date_and_a_replay_the_same_ones(new_client, database_url):
    client = new_client(database_url=database_url)
    days = [("2025-02-04", 5.0), ("2025-02-06", 9.0), ("2025-02-05", 1.0), ("2025-02-06", 1.1), ("2025-02-07", 5.0)]
    for day, scale in days:
        client.post("/v1/markets", json=market(day, scale, label="eod"))
    body = {
        "book": book([cds("only")]),
        "market": market(),
        "history": {"label": "eod", "from": "2025-02-05", "to": "2025-02-06"},
    }
    found = post(client, "/v1/books/var", **body, store=True)
    assert column(found["days"], "pnl") == pytest.approx([change(client, market(scale=1.1), [cds("only")])], rel=2e-3)
    client.post("/v1/markets", json=market("2025-02-06", 2, label="eod"))
    assert client.post(f"/v1/results/{found['id']}/replay").json()["identical"]
    for history, field in (
        ({"label": "typo"}, "history.label"),
        ([market("2025-02-06"), market("2025-02-05")], "history[1]"),
    ):
        assert client.post("/v1/books/var", json=body | {"history": history}).json()["errors"][0]["field"] == field


def test_the_tail_is_numpys_quantile_and_its_interval_covers():
    draws = np.random.default_rng(1).normal(size=(400, 250))
    tail, ordered = Tail.of(draws[0], 0.01), np.sort(draws[0])
    assert tail.var == np.quantile(draws[0], 0.01, method="inverted_cdf")
    assert tail.expected_shortfall == pytest.approx((ordered[0] + ordered[1] + 0.5 * ordered[2]) / 2.5)
    assert 0.93 < np.mean([(each := Tail.of(row, 0.05)).low <= -1.644854 <= each.high for row in draws]) < 0.99


def test_days_after_the_valuation_date_are_warned_of(client):
    history = [market(day) for day in ("2025-02-07", "2025-02-10", "2025-02-11")]
    assert "history_ahead" not in warnings(desk(client, "var", QUICK[1:2], history=history[:2]))
    assert "The moves to 2025-02-11 " in warnings(desk(client, "var", QUICK[1:2], history=history))["history_ahead"]


def test_a_simulated_trade_is_repriced_under_either_method(client):
    trades, moved = [SLOW[0], QUICK[5]], {"scale": 1.05, "fx": 1.12}
    history = [market("2025-02-06"), market("2025-02-07", **moved)]
    answer = desk(client, "var", trades, history=history, method="sensitivities", group_by=["id"])
    simulated, plain = column(answer["groups"], "var_95")
    assert simulated == pytest.approx(change(client, market(**moved), trades[:1]), rel=2e-3)
    assert plain == pytest.approx(change(client, market(**moved), trades[1:]), rel=0.03)
    assert answer["days"][0]["pnl"] == pytest.approx(simulated + plain)
