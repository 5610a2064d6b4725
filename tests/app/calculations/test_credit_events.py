"""Cash through defaults, auctions, successions and rolls. Amounts are worked by hand, or by `tests/ledger.py`."""

from copy import deepcopy
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from tests.ledger import History
from tests.pools import column, post

ATTRIBUTE = "/v1/pnl-attribution"
GAUSSIAN = {"type": "gaussian", "correlation": 0.4}
TERMS = {"maturity": "2029-12-20", "coupon_bp": 500, "notional": 1e7}
A_DAY = 1e7 * 0.05 / 360


def market(day, *credits, **fields):
    return {"valuation_date": day, "discount": {"type": "flat", "rate": 0.04}, "credits": list(credits), **fields}


def at_upfront(upfront):
    return {"name": "A", "recovery": 0.3, "quotes": [{"maturity": "2029-12-20", "upfront": upfront, "coupon_bp": 500}]}


def defaulted(day, recovery=0.3, name="A", **fields):
    return {"name": name, "default": {"date": day, "recovery": recovery, **fields}}


def healthy(count=9, spread_bp=300):
    return [
        {"name": f"N{at}", "recovery": 0.3, "quotes": [{"tenor": "5Y", "par_spread_bp": spread_bp}]}
        for at in range(count)
    ]


@pytest.mark.parametrize(
    ("first", "default", "last", "days"),
    [
        ("2025-03-17", "2025-03-18", "2025-03-18", 89),  # from 20 December
        ("2025-03-21", "2025-03-24", "2025-06-30", 5),  # from 20 March; June's coupon is never paid
        ("2025-03-21", "2025-03-14", "2025-03-24", -5),  # found late: 15 to 19 March were paid, and come back
    ],
)
def test_premium_stops_at_the_default(client, first, default, last, days):
    markets = {"market": market(first, at_upfront(0.2)), "to_market": market(last, defaulted(default))}
    answer = post(client, ATTRIBUTE, **markets, cds=[{"name": "A", **TERMS}])
    assert (answer["cash"], answer["to_pv"]) == pytest.approx((7e6 - days * A_DAY, 0), abs=0.005)


def test_a_name_that_is_priced_for_default_has_almost_no_jump(client):
    (risk,) = post(
        client, "/v1/cds/risk", market=market("2025-03-17", at_upfront(0.699)), contracts=[{"name": "A", **TERMS}]
    )["contracts"]
    assert risk["jump_to_default"] == pytest.approx(7e6 - 88 * A_DAY - risk["pv"], abs=0.005)
    assert risk["jump_to_default"] == pytest.approx(12_000, abs=500)


def sellers():
    equity = {**TERMS, "attachment": 0, "detachment": 0.15, "notional": 15e6, "side": "sell"}
    index = {**TERMS, "name": "HY", "notional": 1e8, "side": "sell"}
    return {"basket": {"index": "HY"}, "model": GAUSSIAN, "tranches": [equity], "indices": [index]}


def high_yield(day, default):
    return market(day, *healthy(), default, indices=[{"name": "HY"}])


def test_a_corrected_recovery_is_paid_under_defaults(client):
    before, after = (high_yield("2025-03-17", defaulted("2025-03-10", rate)) for rate in (0.3, 0.12))
    answer = post(client, ATTRIBUTE, market=before, to_market=after, **sellers())
    assert answer["cash"] == pytest.approx(-2 * 1.8e6)
    assert column(answer["trade_causes"], "defaults") == pytest.approx(column(answer["trade_causes"], "pnl"))


def test_until_the_auction_the_loss_is_part_of_the_value(client):
    settled, pending = (
        high_yield("2025-03-17", defaulted("2025-03-10", **at)) for at in ({}, {"auction_date": "2025-04-16"})
    )
    owed, book = 7e6 * np.exp(-0.04 * 30 / 365), sellers()
    for path, body, rows in (
        ("/v1/tranches/price", {name: book[name] for name in ("basket", "model", "tranches")}, "tranches"),
        ("/v1/indices/price", {"contracts": book["indices"]}, "contracts"),
    ):
        paid, waiting = (post(client, path, market=each, **body) for each in (settled, pending))
        assert [waiting[rows][0]["pv"] - paid[rows][0]["pv"], waiting[rows][0]["unpaid_loss"]] == pytest.approx(
            [-owed] * 2
        )
        assert "auction_pending" in column(waiting["warnings"], "code")
    cds = {"market": pending, "contracts": [{"name": "A", **TERMS}]}
    (price,), (risk,) = (post(client, f"/v1/cds/{route}", **cds)["contracts"] for route in ("price", "risk"))
    assert (price["pv"], price["accrued"], risk["recovery01"], risk["cs01"]) == pytest.approx((owed, 0, -owed / 70, 0))


@pytest.mark.parametrize("listed", [True, False])
def test_a_succession_passes_baskets_and_cds_to_the_successors(client, listed):
    before = market("2025-03-17", *healthy(), indices=[{"name": "HY"}])
    heirs = [healthy(1, spread)[0] | {"name": name} for name, spread in (("X", 100), ("Y", 700))]
    split = {"name": "N0", "succession": {"date": "2025-03-18", "successors": {"X": 0.25, "Y": 0.75}}}
    basket = {
        "constituents": [
            *({"name": f"N{at}"} for at in range(1, 9)),
            {"name": "X", "notional": 0.25},
            {"name": "Y", "notional": 0.75},
        ]
    }
    after = market(
        "2025-03-18", *healthy()[1:], *heirs, split, indices=[{"name": "HY", "basket": basket if listed else None}]
    )
    by_hand = market("2025-03-18", *healthy()[1:], *heirs, indices=[{"name": "HY", "basket": basket}])
    answer = post(client, ATTRIBUTE, market=before, to_market=after, cds=[{"name": "N0", **TERMS}], **sellers())
    parts = [{**TERMS, "name": "X", "notional": 2.5e6}, {**TERMS, "name": "Y", "notional": 7.5e6}]
    assert answer["to_pv"] == pytest.approx(
        post(client, ATTRIBUTE, market=by_hand, to_market=by_hand, cds=parts, **sellers())["pv"]
    )
    assert abs(answer["total"]["unexplained"]) < 1e-6 * abs(answer["total"]["spreads"])
    risks = [
        post(client, "/v1/cds/risk", market=each, contracts=cds)["total"]
        for each, cds in ((after, [{"name": "N0", **TERMS}]), (by_hand, parts))
    ]
    assert risks[0]["names"] == risks[1]["names"]


@pytest.mark.parametrize("successors", [{"N1": 0.5}, {"Z": 1.0}, {"A": 0.5, "N1": 0.5}])
def test_a_succession_that_leads_nowhere_is_refused(client, successors):
    credit = {"name": "A", "succession": {"date": "2025-03-01", "successors": successors}}
    response = client.post("/v1/markets", json=market("2025-03-17", credit, *healthy(2)))
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "credits[0].succession.successors")


def test_theta_and_time_hold_quotes_at_their_maturities_across_a_roll(client):
    quotes = [{"tenor": tenor, "par_spread_bp": bp} for tenor, bp in (("3Y", 170), ("5Y", 250), ("7Y", 290))]
    index = {"name": "HY", "quotes": [{"tenor": "5Y", "price": 110.6, "coupon_bp": 500}]}
    days = [
        market(f"2025-03-{day}", {"name": "A", "recovery": 0.3, "quotes": quotes}, indices=[index])
        for day in (17, 19, 20, 24)
    ]
    trade = sellers()["indices"]
    before, on, _, after = (
        post(client, "/v1/indices/risk", market=each, contracts=trade)["total"]["theta"] for each in days
    )
    assert [on, after] == pytest.approx([before] * 2, rel=0.1)
    assert post(client, ATTRIBUTE, market=days[1], to_market=days[2], indices=trade)["total"]["time"] == pytest.approx(
        on
    )


def cash_by_trade(client, history, first, last):
    book, cash = history.book(), []
    for kind in ("tranches", "nth_to_default", "cds", "indices"):
        for trade in book[kind]:
            modelled = {"basket": {"index": "I"}, "model": GAUSSIAN} if kind in ("tranches", "nth_to_default") else {}
            markets = {"market": history.market(first), "to_market": history.market(last)}
            cash.append(post(client, ATTRIBUTE, **markets, **modelled, **{kind: [trade]})["cash"])
    return np.array(cash)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.validation] * (seed > 1)) for seed in range(12)]
)
def test_a_random_history_pays_what_a_daily_ledger_does(client, seed):
    history = History(seed)
    whole = cash_by_trade(client, history, history.first, history.last)
    assert whole == pytest.approx(history.cash(), abs=0.005)
    assert whole[:4].sum() == pytest.approx(whole[-1], abs=0.005)  # the capital structure, and the index
    assert np.abs(whole[:4]).max() > 1e6

    # Each day on which something happens ends a period, and a book's cash over them adds up.
    book, total = history.book() | {"basket": {"index": "I"}, "model": GAUSSIAN, "partial": True}, 0.0
    for first, last in pairwise(history.eventful_days()):
        total += post(client, ATTRIBUTE, market=history.market(first), to_market=history.market(last), **book)["cash"]
    assert total == pytest.approx(whole.sum(), abs=0.05)


def test_a_forward_pays_nothing_for_a_default_before_its_start(client):
    before = market("2025-03-17", *healthy(), indices=[{"name": "HY"}])
    after, book = deepcopy(before) | {"valuation_date": str(date(2025, 3, 17) + timedelta(60))}, sellers()
    after["credits"][0] = defaulted("2025-04-01", name="N0")
    forwards = {
        "tranches": [book["tranches"][0] | {"start": "2025-04-01"}],
        "cds": [{"name": "N0", "start": "2025-04-01", **TERMS}],
    }
    assert (
        post(client, ATTRIBUTE, market=before, to_market=after, basket=book["basket"], model=GAUSSIAN, **forwards)[
            "cash"
        ]
        == 0
    )


def merged(day):
    succession = {"name": "N0", "succession": {"date": "2025-03-18", "successors": {"N1": 1}}}
    return market(day, succession, *healthy()[1:])


@pytest.mark.parametrize("product", ["cds", "tranches"])
def test_a_forward_keeps_its_short_first_period_once_it_starts(client, product):
    """Beside a spot trade, which owes the whole coupon: the gap is the 81 days from 20 December to 10 March."""
    terms = TERMS | ({"name": "N0"} if product == "cds" else {"attachment": 0, "detachment": 0.3})
    book = {product: [terms | {"start": "2025-03-10"}, terms]} | ({} if product == "cds" else {"model": GAUSSIAN})
    markets = {"market": market("2025-03-07", *healthy()), "to_market": market("2025-03-19", *healthy())}
    forward, _ = post(client, ATTRIBUTE, **markets, **book)["trade_causes"]
    assert abs(forward["pnl"]) < 12 * A_DAY
    scenarios = [{"name": "later", "shifts": [{"type": "days", "value": 11}]}]
    answer = post(client, "/v1/scenarios", market=markets["market"], **book, scenarios=scenarios)
    forward, spot = np.add(column(answer["trades"], "pv"), answer["scenarios"][0]["trade_pnl"])
    assert forward - spot == pytest.approx(81 * A_DAY, rel=1e-3)


def test_a_merger_within_an_unlisted_basket_is_not_silent(client):
    body = {"model": GAUSSIAN, "tranches": [{"attachment": 0, "detachment": 0.3, **TERMS}]}
    answer = post(client, "/v1/tranches/price", market=merged("2025-03-18"), **body)
    assert column(answer["warnings"], "code") == ["successors_taken_as_new"]
    markets = {"market": market("2025-03-17", *healthy()), "to_market": merged("2025-03-18")}
    assert client.post(ATTRIBUTE, json=markets | body).json()["code"] == "basket_required"


@pytest.mark.parametrize("shift", [{"type": "defaults"}, {"type": "spread_bp", "value": 10}])
def test_a_shift_of_a_succeeded_name_moves_its_successors(client, shift):
    scenarios = [{"name": name, "shifts": [shift | {"names": [name]}]} for name in ("N0", "N1")]
    cds = [{"name": "N0", **TERMS}]
    answer = post(client, "/v1/scenarios", market=merged("2025-03-18"), cds=cds, scenarios=scenarios)
    old, new = column(answer["scenarios"], "pnl")
    assert old == new > 0


def test_a_name_that_has_defaulted_succeeds_no_other(client):
    document = merged("2025-03-18")
    document["credits"][1] = defaulted("2024-01-19", name="N1")
    assert client.post("/v1/markets", json=document).json()["code"] == "invalid_succession"


def test_a_cdo_squared_has_its_unpaid_loss(client):
    """A tenth of the pool loses 70%: 0.07 takes 0.2 of the 5-15% child, 0.1 of the master and half of its 5-15%."""
    basket = {"constituents": [{"name": credit["name"]} for credit in (at_upfront(0), *healthy())]}
    children = [{"basket": basket, "attachment": low, "detachment": low + 0.1} for low in (0.05, 0.5)]
    body = {"children": children, "model": GAUSSIAN | {"paths": 1024}}
    body["tranches"] = [{"attachment": 0.05, "detachment": 0.15, **TERMS}]
    pending, settled = (
        post(client, "/v1/cdo-squared/price", market=market("2025-03-17", gone, *healthy()), **body)["tranches"][0]
        for gone in (defaulted("2025-03-10", auction_date="2025-04-16"), defaulted("2025-03-10"))
    )
    owed = 5e6 * np.exp(-0.04 * 30 / 365)
    assert (pending["unpaid_loss"], pending["pv"] - settled["pv"]) == pytest.approx((owed, owed))
