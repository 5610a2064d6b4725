"""Stored books and their marks. Each trade's own route, or arithmetic on the terms, gives the expected values."""

import numpy as np
import pytest

from tests.books import (
    FIT,
    FITTED,
    MODELS,
    OPTION,
    QUICK,
    SLICE,
    SLOW,
    TODAY,
    US,
    alone,
    book,
    by_id,
    cds,
    desk,
    listed,
    market,
    on,
    quoted,
    trade,
    warnings,
)
from tests.pools import column, post


def test_each_trade_equals_its_own_route_and_totals_are_sums(client):
    answer = desk(client, "price", QUICK + SLOW, group_by=["desk", "currency"])
    assert list(by_id(answer)) == [each["id"] for each in QUICK + SLOW]
    for booked, mark in zip(QUICK + SLOW, answer["trades"], strict=True):
        assert mark["local_pv"] == pytest.approx(alone(client, booked)["pv"], rel=1e-9), booked["id"]
        assert mark["pv"] == pytest.approx(mark["local_pv"] * (1.1 if mark["currency"] == "EUR" else 1))
    assert [mark["id"] for mark in answer["trades"] if mark["currency"] == "EUR"] == ["main", "euro slice", "euro cds"]
    assert answer["total"]["pv"] == pytest.approx(column(answer["trades"], "pv").sum())
    assert answer["total"]["pv"] == pytest.approx(column(answer["groups"], "pv").sum())
    assert answer["groups"][0] == {
        "name": "a, USD",
        "key": {"desk": "a", "currency": "USD"},
        "trade_count": 2,
        "pv": pytest.approx(by_id(answer)["equity"] + by_id(answer)["bespoke"]),
    }


def test_a_book_wholly_in_another_currency_is_still_totalled_in_the_markets(client):
    answer = desk(client, "price", [cds("only", "EU2")])
    assert (answer["currency"], answer["total"]["pv"]) == ("USD", pytest.approx(1.1 * answer["trades"][0]["local_pv"]))


def test_a_tenor_counts_from_the_trade_date_and_never_rolls(client):
    later = market("2025-10-01")
    later["indices"][0]["series_date"] = "2025-09-22"
    trades = [
        cds("a", maturity="5Y"),
        on("b", "index", "IG", maturity="5Y"),
        on("c", "index_option", "IG", **OPTION | {"expiry": "1Y", "maturity": "5Y"}),
    ]
    answer = desk(client, "price", trades, market=later)
    assert set(by_id(answer, "maturity").values()) == {"2029-12-20"}
    assert by_id(answer)["c"] == pytest.approx(
        alone(client, on("c", "index_option", "IG", **OPTION | {"expiry": "2026-01-15"}), on_market=later)["pv"]
    )


def test_trades_that_have_ended_are_worth_what_is_still_owed(client):
    gone = {
        "US0": {"date": "2025-01-20", "recovery": 0.1},
        "US1": {"date": "2025-02-03", "recovery": 0.25, "auction_date": "2025-03-03"},
    }
    trades = [
        cds("matured", "LONG GONE", maturity="2024-12-20", trade_date="2020-01-15"),
        trade("old series", "tranche", basket={"index": "IG 30"}, **SLICE, maturity="2024-12-20", model="unknown"),
        cds("settled", "US0"),
        cds("pending", "US1"),
        cds("matured, pending", "US1", maturity="2025-02-05"),
        cds("matured before", "US1", maturity="2025-02-01"),
        cds("void forward", "US1", start="2025-02-05"),
        trade("wiped out", "tranche", basket={"index": "IG"}, attachment=0, detachment=0.1),
        trade("triggered", "nth_to_default", basket=listed(US[:3]), rank=1),
        on("expired", "index_option", "IG", **OPTION | {"expiry": "2025-02-07"}),
        on("knocked out", "cds_option", "US0", **OPTION, volatility=0.5),
        cds("tomorrow's", "US5", trade_date="2025-02-11"),
    ]
    answer = desk(client, "price", trades, market=market(gone=gone))
    owed = 0.75e7 * np.exp(-0.04 * 21 / 365)
    assert by_id(answer) == pytest.approx(dict.fromkeys(by_id(answer), 0) | {"pending": owed, "matured, pending": owed})
    swaps = [
        "matured",
        "matured",
        "defaulted",
        "defaulted",
        "matured",
        "matured",
        "defaulted",
        "wiped_out",
        "defaulted",
    ]
    assert list(by_id(answer, "status").values()) == [*swaps, "expired", "defaulted", "not_yet_traded"]
    assert {"expired", "not_yet_traded"} <= warnings(answer).keys()
    risk = desk(client, "risk", trades, market=market(gone=gone))
    assert (risk["total"]["cs01"], risk["total"]["recovery01"]) == pytest.approx((0, -2 * owed / 75), abs=1e-6)


def test_a_forward_that_has_started_keeps_its_short_first_period(client):
    answer = desk(client, "price", [cds("forward", start="2025-01-31"), cds("spot")])
    # The spot contract also pays the 43 days from 20 December to 1 February.
    assert by_id(answer)["forward"] - by_id(answer)["spot"] == pytest.approx(1e7 * 0.01 * 43 / 360, rel=0.006)


def test_a_resetting_forward_is_not_eroded_before_its_start(client):
    later = market(gone={"US0": {"date": "2025-01-20", "recovery": 0.2}})
    terms = {"basket": {"index": "IG"}, "model": "default", "start": "2025-01-31"}
    trades = [
        trade("reset", "tranche", attachment=0, detachment=0.1, reset_losses=True, **terms),
        trade("raised", "tranche", attachment=0.1, detachment=0.2, **terms),
    ]
    assert by_id(answer := desk(client, "price", trades, market=later))["reset"] == pytest.approx(
        by_id(answer)["raised"]
    )


def test_a_skew_is_fitted_on_the_market_at_hand(client):
    answer = desk(client, "price", market=quoted(client, (0.25, 0.4)), models=FITTED)
    assert by_id(answer) == pytest.approx(by_id(desk(client, "price")), rel=1e-5)
    assert column(answer["calibrated"][0]["model"]["points"], "correlation") == pytest.approx([0.25, 0.4], abs=1e-5)
    elsewhere = client.post(
        "/v1/tranches/price",
        json={"market": market(), "basket": {"index": "IG"}, "model": FIT, "tranches": [SLICE | {"maturity": "5Y"}]},
    )
    assert (elsewhere.status_code, elsewhere.json()["errors"][0]["field"]) == (422, "model.calibration.market")


def test_every_bad_trade_is_named_at_once_and_nothing_is_stored(new_client):
    client = new_client()
    trades = [
        cds("good"),
        cds("good"),
        cds("tenor", maturity="5Y", trade_date=None),
        trade("model", "tranche", basket={"index": "IG"}, **SLICE, model="typo"),
        on("index", "index", "HY"),
        trade("basket", "tranche", basket={"index": "HY"}, **SLICE),
        cds("currency", currency="JPY"),
    ]
    fields = ["id", "trade_date", "model", "name", "basket.index", "currency"]
    for partial in (False, True):
        problem = client.post(
            "/v1/books/price", json={"book": book(trades), "market": market(), "models": MODELS, "partial": partial}
        )
        assert problem.status_code == 422
        assert [each["field"] for each in problem.json()["errors"]] == [
            f"book.trades[{at}].{name}" for at, name in enumerate(fields, 1)
        ]
        assert all(
            each["message"].startswith(bad["id"])
            for each, bad in zip(problem.json()["errors"], trades[1:], strict=True)
        )
    assert [each["field"] for each in client.post("/v1/books", json=book(trades)).json()["errors"]] == [
        "trades[1].id",
        "trades[2].trade_date",
    ]
    assert [client.get(f"/v1/{kind}").json()["items"] for kind in ("books", "markets", "results")] == [[], [], []]


@pytest.mark.parametrize("route", ["price", "risk", "scenarios", "pnl-attribution", "var"])
def test_with_partial_a_trade_that_fails_spoils_nothing(client, route):
    crossed = MODELS["mapped"] | {
        "points": [{"detachment": 0.1, "correlation": 0.0}, {"detachment": 0.11, "correlation": 0.99}]
    }
    bad = [cds("unknown", "NOBODY"), trade("unmappable", "tranche", basket=listed(US[2:]), **SLICE, model="crossed")]
    more = {
        "scenarios": {"scenarios": [{"name": "wider", "shifts": [{"type": "spread_bp", "value": 10}]}]},
        "pnl-attribution": {"to_market": market("2025-02-11", 1.1)},
        "var": {"history": [market("2025-02-06"), market("2025-02-07", 1.1)]},
    }.get(route, {}) | {"models": MODELS | {"crossed": crossed}}
    whole, good = desk(client, route, bad + QUICK[:4], partial=True, **more), desk(client, route, QUICK[:4], **more)
    assert "unknown, unmappable" in warnings(whole)["trades_left_out"]
    assert [each["error"]["code"] for each in whole.get("left_out") or whole["trades"][:2]] == [
        "unknown_name",
        "mapping_failed",
    ]
    for field in ("pv", "to_pv", "names", "days"):
        assert whole.get(field) == good.get(field)
    assert whole.get("trades", [])[2:] == good.get("trades", [])
    assert desk(client, route, bad, partial=True, **more).get("pv", 0) == 0


def test_versions_of_a_book_and_the_history_of_its_marks(new_client, database_url):
    client = new_client(database_url=database_url, max_book_trades=3)
    first = client.post("/v1/books", json=book([cds("a"), cds("b", "US2")]))
    assert (first.status_code, client.post("/v1/books", json=book([cds("a"), cds("b", "US2")])).status_code) == (
        201,
        200,
    )
    changes = {"base": first.json()["id"], "trades": [cds("c", "US3"), cds("a", notional=5e6)], "remove": ["b"]}
    second, whole = client.post("/v1/books", json=changes).json(), book([cds("a", notional=5e6), cds("c", "US3")])
    assert client.get(f"/v1/books/{second['id']}").json() == {
        "id": client.post("/v1/books", json=whole).json()["id"],
        **whole,
    }
    assert [each["id"] for each in client.get("/v1/books?name=test").json()["items"]] == [
        second["id"],
        first.json()["id"],
    ]
    for body, code in (
        (changes | {"remove": ["z"]}, "unknown_name"),
        (changes | {"trades": [cds(at) for at in "xyz"]}, "limit_exceeded"),
        (book([cds(at) for at in "wxyz"]), "limit_exceeded"),
    ):
        assert client.post("/v1/books", json=body).json()["code"] == code

    def mark(version, day, scale=1.0, store=True):
        return post(client, "/v1/books/price", book=version, market=market(day, scale), store=store)

    later, _, corrected = (
        mark(changes, "2025-02-11"),
        mark(first.json()["id"], TODAY, 3),
        mark(first.json()["id"], TODAY),
    )
    mark(second["id"], "2025-02-11", 2, store=False)

    def history(query=""):
        return [
            (each["valuation_date"], each["pv"], each["result_id"])
            for each in client.get(f"/v1/marks?book=test{query}").json()["items"]
        ]

    assert history() == [(each["valuation_date"], each["total"]["pv"], each["id"]) for each in (corrected, later)]
    assert history("&trade=b") == [(TODAY, by_id(corrected)["b"], corrected["id"])]
    assert history("&trade=a&from=2025-02-11") == [("2025-02-11", by_id(later)["a"], later["id"])]
    assert client.post(f"/v1/results/{later['id']}/replay").json()["identical"]


def test_a_stored_basket_of_an_index_is_grouped_under_that_index(client):
    stored = client.post("/v1/baskets", json={"index": "IG"}).json()["id"]
    baskets = {"stored": stored, "inline": {"index": "IG"}, "bespoke": listed(US[:4])}
    trades = [trade(name, "tranche", basket=basket, **SLICE) for name, basket in baskets.items()]
    groups = desk(client, "price", trades, group_by=["index"])["groups"]
    assert [(each["key"]["index"], each["trade_count"]) for each in groups] == [("IG", 2), (None, 1)]


def test_a_trade_that_ends_before_its_trade_date_is_a_slip(client):
    trades = [cds("a", maturity="2020-12-20"), on("b", "index_option", "IG", **OPTION | {"expiry": "2024-08-10"})]
    message = warnings(desk(client, "price", [*trades, cds("c")]))["ends_before_trade"]
    assert message.startswith("The maturity or expiry of a, b is before")


def test_an_nth_to_default_on_a_name_that_has_split_is_warned_of(client):
    split = market()
    quotes = split["credits"][1].pop("quotes")
    split["credits"][1]["succession"] = {"date": "2025-02-03", "successors": {"A": 0.5, "B": 0.5}}
    split["credits"] += [{"name": name, "quotes": quotes} for name in "AB"]
    for names, warns in ((US[:3], True), (["A", "B"], False)):
        trades = [trade("first", "nth_to_default", basket=listed(names), rank=1)]
        assert ("successors_counted_whole" in warnings(desk(client, "price", trades, market=split))) == warns
