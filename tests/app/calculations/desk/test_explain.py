"""Profit by cause. Marks come from `/v1/books/price`, and cash from counting days."""

import numpy as np
import pytest

from tests.books import (
    GAUSSIAN,
    MODELS,
    OPTION,
    QUICK,
    SLICE,
    SLOW,
    TODAY,
    alone,
    book,
    by_id,
    cds,
    desk,
    market,
    on,
    trade,
    warnings,
)
from tests.pools import column

CAUSES = (
    "time",
    "spreads",
    "index_basis",
    "recoveries",
    "rates",
    "defaults",
    "model",
    "volatility",
    "fx",
    "new_trades",
    "unexplained",
)


def explained(client, trades, to_market, to_trades=None, **fields):
    """Once the causes are known to add up to the change in marks, plus cash."""
    answer = desk(
        client,
        "pnl-attribution",
        trades,
        to_market=to_market,
        to_book=book(trades if to_trades is None else to_trades),
        group_by=["product"],
        **fields,
    )
    first = desk(client, "price", trades, market=fields.get("market") or market())
    last = desk(
        client,
        "price",
        trades if to_trades is None else to_trades,
        market=to_market,
        **({"models": MODELS | fields["to_models"]} if "to_models" in fields else {}),
    )
    for each, causes in zip(answer["trades"], answer["trade_causes"], strict=True):
        change = by_id(last).get(each["id"], 0) - by_id(first).get(each["id"], 0) + each["cash"]
        assert (causes["pnl"], sum(causes[name] for name in CAUSES)) == pytest.approx((change, change), abs=1e-5)
    for name in ("pnl", *CAUSES):
        assert [column(answer[part], name).sum() for part in ("trade_causes", "groups")] == pytest.approx(
            [answer["total"][name]] * 2, abs=1e-5
        )
    return answer


def causes_of(answer):
    return dict(zip(by_id(answer), answer["trade_causes"], strict=True))


@pytest.mark.parametrize(
    ("changes", "fields", "acting"),
    [
        ({"fx": 1.2}, {}, {"fx"}),
        ({"volatility": 0.5}, {}, {"volatility"}),
        ({}, {"to_models": {"default": GAUSSIAN | {"correlation": 0.4}}}, {"model"}),
        ({}, {}, set()),
    ],
)
def test_a_lone_change_is_its_own_cause_and_leaves_nothing_unexplained(client, changes, fields, acting):
    total = explained(client, QUICK, market(**changes), **fields)["total"]
    assert {name for name in CAUSES if abs(total[name]) > 1e-3} == acting


@pytest.mark.validation
def test_an_ordinary_day_of_every_product_leaves_little_unexplained(client):
    answer = explained(client, QUICK + SLOW, market("2025-02-11", 1.01, 0.0402, 1.105, 0.455))
    for name, causes in causes_of(answer).items():
        assert abs(causes["unexplained"]) < 0.03 * sum(abs(causes[cause]) for cause in CAUSES) or name in (
            "squared",
            "tranche payer",
        ), name


def test_a_default_and_a_coupon_pay_what_the_route_of_one_pool_says(client):
    gone = {"US1": {"date": "2025-03-03", "recovery": 0.25}, "US7": {"date": "2025-03-05", "recovery": 0.2}}
    whole = trade(
        "one child", "cdo_squared", children=[{"basket": {"index": "IG"}, **SLICE}], attachment=0, detachment=1
    )
    plain = trade("plain", "tranche", basket={"index": "IG"}, **SLICE)
    answer = explained(
        client, [cds("cds"), on("main", "index", "MAIN"), plain, whole], market("2025-03-24", fx=1.2, gone=gone)
    )
    cash = by_id(answer, "cash")
    assert cash["cds"] == pytest.approx(7.5e6 - 1e5 * 74 / 360)  # from 20 December to the default, both included
    assert cash["main"] == pytest.approx(-1.2 * 1e5 * 90 / 360)
    assert cash["one child"] == pytest.approx(cash["plain"])
    assert answer["defaulted"] == ["US1", "US7"]


def test_new_amended_and_removed_trades(client):
    later, rest = market("2025-03-24", 1.1), [cds("kept", tags={"desk": "new"})]
    old = [
        cds("kept"),
        cds("doubled", upfront_paid=10.0),
        cds("closed"),
        cds("dropped"),
        cds("ends", maturity="2025-03-20"),
    ]
    new = [
        cds("doubled", notional=2e7, upfront_paid=30.0),
        cds("fresh", "EU2", trade_date="2025-03-10", upfront_paid=-5e4),
        cds("bare", trade_date="2025-03-24"),
    ]
    answer = explained(client, old, later, rest + new, close_outs={"closed": -1e4})
    causes, cash, mark = causes_of(answer), by_id(answer, "cash"), by_id(answer, "to_pv")
    coupon = -1e5 * 90 / 360
    assert list(by_id(answer, "change").values()) == ["kept", "amended", "removed", "removed", "removed", "new", "new"]
    assert (causes["dropped"], cash["dropped"]) == (
        pytest.approx(causes["kept"], abs=1e-6),
        pytest.approx(coupon + mark["kept"]),
    )
    assert causes["closed"]["new_trades"] == pytest.approx(-1e4 - mark["kept"])
    assert causes["doubled"]["new_trades"] == pytest.approx(mark["kept"] - 20)
    assert cash["fresh"] == pytest.approx(1.1 * (5e4 + coupon))
    assert causes["fresh"]["new_trades"] == causes["fresh"]["pnl"]
    assert (cash["ends"], causes["ends"]["unexplained"]) == pytest.approx((-1e5 * 91 / 360, 0), abs=1e-6)
    said = warnings(answer)
    assert (
        "bare" in said["upfront_missing"],
        "dropped" in said["closed_at_mark"],
        "doubled" in said["trades_amended"],
    ) == (True,) * 3


def test_a_settled_name_may_leave_the_book_and_the_market_together(client):
    earlier, later = market(), market("2025-02-11")
    earlier["credits"].append({"name": "GONE", "default": {"date": "2025-01-20", "recovery": 0.3}})
    answer = explained(client, [cds("live"), cds("settled", "GONE")], later, [cds("live")], market=earlier)
    assert set(causes_of(answer)["settled"].values()) == {0}


def test_an_option_that_expires_pays_its_exercise_and_a_new_volatility_is_no_new_trade(client):
    later = market("2025-02-14", 1.2)
    expiring = on("expiring", "index_option", "IG", **OPTION | {"expiry": "2025-02-12", "strike_bp": 140})
    name = on("name", "cds_option", "US4", **OPTION, volatility=0.5)
    answer = explained(client, [expiring, name], later, [expiring, name | {"volatility": 0.6}])
    exercised = alone(client, expiring | {"expiry": "2025-02-14", "volatility": 0}, on_market=later)["pv"]
    assert (by_id(answer, "cash")["expiring"], by_id(answer, "status")["expiring"]) == (
        pytest.approx(exercised),
        "expired",
    )
    assert "exercised_for_cash" in warnings(answer)
    assert (causes_of(answer)["name"]["volatility"], causes_of(answer)["name"]["new_trades"]) == pytest.approx(
        (10 * alone(client, name)["vega"], 0), rel=0.03
    )


def test_a_tranche_option_with_front_end_protection_is_owed_a_loss_since_its_trade(client):
    option = trade(
        "payer",
        "tranche_option",
        basket={"index": "IG"},
        attachment=0,
        detachment=0.05,
        **OPTION,
        front_end_protection=True,
        model="dynamic",
    )
    answer = desk(
        client, "price", [option, SLOW[1]], market=market(gone={"US0": {"date": "2025-02-01", "recovery": 0.2}})
    )
    assert by_id(answer)["payer"] == pytest.approx(1e7 * np.exp(-0.04 * 181 / 365))


def test_an_earlier_day_or_a_market_that_lacks_a_name_is_refused(client):
    lacking = market("2025-02-11")
    lacking |= {"credits": lacking["credits"][2:], "indices": []}
    for to_market, words in (market("2025-02-07"), f"before {TODAY}"), (lacking, "On the later market, only"):
        response = client.post(
            "/v1/books/pnl-attribution", json={"book": book([cds("only")]), "market": market(), "to_market": to_market}
        )
        assert (response.status_code, words in response.json()["detail"]) == (422, True)


@pytest.mark.parametrize("moved", [0, 1, 2])
def test_a_trade_that_changes_its_model_takes_no_other_with_it(client, moved):
    trades = [
        trade(name, "tranche", basket={"index": "MAIN"}, attachment=low, detachment=0.3)
        for name, low in (("a", 0.1), ("b", 0), ("a again", 0.1))
    ]
    later = [each | {"model": "high"} if place == moved else each for place, each in enumerate(trades)]
    answer = explained(client, trades, market(), later, to_models={"high": GAUSSIAN | {"correlation": 0.6}})
    pnl = column(answer["trade_causes"], "pnl")
    assert np.flatnonzero(np.abs(pnl) > 1e4).tolist() == [moved]
    assert column(answer["trade_causes"], "model") == pytest.approx(pnl, abs=1e-3)


def test_a_trade_that_comes_and_ends_between_the_days_has_the_cash_of_one_that_was_held(client):
    soon, struck = {"trade_date": TODAY, "upfront_paid": 0}, OPTION | {"expiry": "2025-03-19", "strike_bp": 100}
    trades = [
        cds("matured", maturity="2025-03-20", **soon),
        cds("paid", "US2", maturity="2025-03-20", side="sell", **soon),
        trade("slice", "tranche", basket={"index": "IG"}, attachment=0, detachment=0.3, maturity="2025-03-20", **soon),
        on("payer", "index_option", "IG", **struck, **soon),
        on("name payer", "cds_option", "US4", **struck, volatility=0.5, side="sell", **soon),
    ]
    later = market("2025-03-25", gone={"US2": {"date": "2025-03-03", "recovery": 0.2}})
    held, new = explained(client, trades, later), explained(client, [], later, trades)
    assert by_id(new, "cash")["matured"] == pytest.approx(-1e7 * 0.01 * 91 / 360)  # 20 December to 20 March, with both
    assert by_id(new, "cash") == pytest.approx(by_id(held, "cash"), rel=1e-9)
    assert all(by_id(new, "cash").values())
    assert "payer" in warnings(new)["exercised_for_cash"]


def test_a_new_trade_whose_cash_cannot_be_told_is_warned_of(client):
    trades = [
        cds("dropped", "GONE", maturity="2025-02-05"),
        on("old", "index_option", "IG", **OPTION | {"expiry": "2025-02-03"}),
    ]
    message = warnings(explained(client, [], market("2025-02-11"), trades))["cash_left_out"]
    assert "dropped" in message
    assert "old" in message


def test_a_corrected_recovery_hands_back_no_premium_from_before_a_forwards_start(client):
    forward = [trade("forward", "tranche", basket={"index": "IG"}, attachment=0, detachment=0.1, start="2025-03-03")]
    default = {"date": "2025-02-20", "auction_date": "2025-03-12"}
    first, last = (
        market(day, gone={"US1": default | {"recovery": recovery}})
        for day, recovery in (("2025-03-05", 0.3), ("2025-03-21", 0.1))
    )
    # At the final recovery it was wiped out before it began, so it never pays anything.
    assert explained(client, forward, last, market=first)["cash"] == pytest.approx(0, abs=1e-6)


def test_a_swap_that_accrues_no_premium_is_warned_of_wherever_time_passes(client):
    trades = [cds(name, conventions=name) for name in ("market", "mid_period", "period_end", "continuous")]
    day = [{"name": "a day", "shifts": [{"type": "days", "value": 1}]}]
    for answer in (
        explained(client, trades, market("2025-02-11")),
        desk(client, "risk", trades, measures=["theta"]),
        desk(client, "scenarios", trades, scenarios=day),
    ):
        named = warnings(answer)["carry_left_out"].partition(", so")[0]
        assert [each["id"] for each in trades if each["id"] in named] == ["mid_period", "period_end"]
    assert "carry_left_out" not in warnings(explained(client, trades, market(scale=1.1)))
