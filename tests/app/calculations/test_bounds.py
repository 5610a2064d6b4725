"""Model-free bounds over HTTP."""

import re

import numpy as np
import pytest

from app.examples.cdx_2006 import CONVENTIONS, cdx_market
from app.examples.markets import INDEX, index_market
from tests.pools import POINTS, flat_market, post, price, trades
from tests.skews import REFERENCE, codes, fields_of, quoted, refused

PATH = "/v1/tranches/bounds"
FIVE_YEARS = {"conventions": CONVENTIONS, "maturities": ["5Y"]}


def ends(entry, field="par_spread_bp"):
    return [entry["low"][field], entry["high"][field]]


@pytest.mark.parametrize(
    "case", REFERENCE["bounds"]["cases"], ids=lambda case: "/".join(map(str, list(case.values())[:3]))
)
def test_the_reference_bounds(client, case):
    strikes = [float(strike) / 100 for strike in case["tranche_pct"].split("-")]
    terms = FIVE_YEARS if case["tranche_quotes_used"] == 5 else {"conventions": CONVENTIONS}
    tranches = trades(strikes, maturity=case["maturity"], coupon_bp=500)
    (entry,) = post(client, PATH, market=cdx_market(), tranches=tranches, maximum_loss=0.6, **terms)["tranches"]
    found = ends(entry) if strikes[0] else 100 * np.array(ends(entry, "upfront"))
    assert found == pytest.approx(case["low_high"], abs=0.001)


@pytest.mark.parametrize(
    ("defaults", "conventions", "model"),
    [
        (0, "market", {"type": "clayton", "theta": 0.3}),
        (
            1,
            "market",
            {"type": "gaussian", "correlation": 0.7, "method": "large_pool", "recovery": {"type": "factor_linked"}},
        ),
        (1, "period_end", {"type": "marshall_olkin", "common_share": 0.3}),
    ],
)
def test_a_models_prices_lie_within_the_bounds_of_its_own_quotes(client, defaults, conventions, model):
    market = index_market(40, defaults)
    del market["indices"][0]["quotes"][1:]
    standard = trades(POINTS, maturity="3Y", coupon_bp=100)
    tranches = trades((0.0, 0.03, 0.05, 0.65, 1.0), maturity="3Y", coupon_bp=100, notional=1e6, side="sell")
    tranches += trades((0.05, 0.08), maturity="1Y") + trades((0.0, 0.01), maturity="4Y")
    # One request, so that the quotes and the prices share their numerical error.
    priced = price(client, market, model, tranches + standard, basket={"index": INDEX}, conventions=conventions)
    priced, quotes = priced["tranches"][: len(tranches)], priced["tranches"][len(tranches) :]
    market["indices"][0]["tranche_quotes"] = [
        trade | {"upfront": entry["upfront"]} for trade, entry in zip(standard, quotes, strict=True)
    ]
    bounds = post(client, PATH, market=market, tranches=tranches, conventions=conventions)["tranches"]
    for bound, entry in zip(bounds, priced, strict=True):
        low, high = ends(bound, "upfront")
        assert low - 1e-7 <= entry["upfront"] <= high + 1e-7
        assert bound["outstanding"] == entry["outstanding"]
        if not entry["outstanding"]:
            assert ends(bound) == [None, None]
    assert ends(bounds[0], "pv") == pytest.approx([priced[0]["pv"]] * 2, abs=0.1)  # it is quoted


def test_only_a_higher_maximum_loss_gives_the_top_a_value(client):
    body = {"market": cdx_market(), "tranches": trades((0.6, 1.0)), **FIVE_YEARS}
    assert ends(post(client, PATH, maximum_loss=0.6, **body)["tranches"][0]) == [0.0, 0.0]
    assert ends(post(client, PATH, **body)["tranches"][0]) == pytest.approx([0.0, 5.5], abs=1e-6)


def test_a_bid_and_an_ask_widen_the_range(client):
    market = cdx_market()
    market["indices"][0]["tranche_quotes"][1] |= {"bid": 97, "ask": 102}
    del market["indices"][0]["quotes"]
    answer = post(client, PATH, market=market, tranches=trades((0.03, 0.07)), **FIVE_YEARS)
    assert ends(answer["tranches"][0]) == pytest.approx([97, 102], abs=1e-6)
    assert (answer["quotes_used"], codes(answer)) == (5, {"no_index_quotes"})


def test_conflicting_quotes_are_named_with_a_change_that_just_reconciles_them(client):
    market = cdx_market()
    quotes = market["indices"][0]["tranche_quotes"]
    quotes[3]["par_spread_bp"] = 30  # above the tranche below it
    body = {"market": market, "tranches": trades((0.05, 0.08)), **FIVE_YEARS}
    problem = refused(client, PATH, **body)
    assert problem["code"] == "conflicting_quotes"
    assert fields_of(problem) == [f"market.indices[0].tranche_quotes[{place}]" for place in (2, 3)]
    for quote, error in zip(quotes[2:], problem["errors"], strict=False):
        if moved := re.search(r"moves it to (\S+)bp", error["message"]):
            quote["par_spread_bp"] = float(moved[1])
    assert 21 <= quotes[2]["par_spread_bp"] == quotes[3]["par_spread_bp"] <= 30
    post(client, PATH, **body)


def test_an_index_too_tight_for_its_tranches_is_part_of_the_conflict(client):
    problem = refused(client, PATH, market=cdx_market(index_scale=0.5), tranches=trades((0.05, 0.08)), **FIVE_YEARS)
    assert "market.indices[0].quotes[0]" in fields_of(problem)


def test_a_partial_request_bounds_the_good_tranches(client):
    tranches = trades((0.08, 0.05)) + trades((0.07, 0.1))
    bad, good = post(client, PATH, market=cdx_market(), tranches=tranches, partial=True, **FIVE_YEARS)["tranches"]
    assert (bad["error"]["code"], ends(good)) == ("bad_strikes", pytest.approx([21, 21]))


def test_a_full_capital_structure_may_miss_its_index_by_a_numerical_error_and_no_more(client):
    market = flat_market([0.03] * 10)
    market["indices"] = [{"name": "IG", "quotes": [{"tenor": "1Y", "upfront": 0.007, "coupon_bp": 100}]}]
    standard = trades((0, 0.1, 1), maturity="1Y", coupon_bp=100)
    market = quoted(client, market, {"type": "gaussian", "correlation": 0.3}, standard)
    senior = market["indices"][0]["tranche_quotes"][1]
    senior["upfront"] += 5e-7
    (entry,) = post(client, PATH, market=market, tranches=standard[1:])["tranches"]
    assert ends(entry, "upfront") == pytest.approx([senior["upfront"]] * 2, abs=1e-6)
    senior["upfront"] += 5e-6
    assert refused(client, PATH, market=market, tranches=standard[1:])["code"] == "conflicting_quotes"
