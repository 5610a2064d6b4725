"""Quotes as dealers give them, and contracts that are not standard."""

import numpy as np
import pytest

from tests.pools import column, flat_market, post, price, trades

# From `forward_cds` in ../shared/reference/index-options.json.
FORWARDS = [
    {"start": "2026-01-21", "protection_leg": 0.08270141036, "annuity": 4.141114436, "forward_spread_bp": 199.7081018},
    {"start": "2026-10-21", "protection_leg": 0.068249668, "annuity": 3.417517276, "forward_spread_bp": 199.7054074},
]
HIGH_YIELD = {
    "name": "HY",
    "recovery": 0.3,
    "factor": 0.98,
    "quotes": [{"tenor": "5Y", "price": 106.5, "coupon_bp": 500}],
}
INDEX_TRADE = {"name": "HY", "maturity": "5Y", "coupon_bp": 500, "notional": 1e7}


def market(day, *credits, rate=0.04, **fields):
    return {"valuation_date": day, "discount": {"type": "flat", "rate": rate}, "credits": list(credits), **fields}


def cds(client, on, route="price", conventions="market", **terms):
    return post(client, f"/v1/cds/{route}", market=on, conventions=conventions, contracts=[{"name": "A", **terms}])[
        "contracts"
    ][0]


@pytest.mark.parametrize("case", FORWARDS)
def test_a_forward_cds_matches_the_reference(client, case):
    on = market("2025-10-23", {"name": "A", "hazard_rate": 0.0336}, rate=0.035)
    found = cds(client, on, maturity="2030-12-20", start=case["start"])
    assert (found["protection_leg"], found["annuity"]) == pytest.approx(
        (case["protection_leg"], case["annuity"]), abs=1e-8
    )
    assert found["par_spread_bp"] == pytest.approx(case["forward_spread_bp"], abs=1e-6)
    risk = cds(client, on, "risk", maturity="2030-12-20", start=case["start"])
    assert (found["pv"], -risk["jump_to_default"]) == pytest.approx([case["protection_leg"]] * 2)


@pytest.mark.parametrize(
    "terms",
    [
        {"conventions": {"base": "market", "payment_times": ["2025-03-10", "2025-06-10", "2025-09-10", "2025-12-10"]}},
        {"accrual_start": "2025-03-10"},
        {"accrual_start": "2021-07-01"},
    ],
)
def test_a_legacy_contract_accrues_from_its_own_dates(client, terms):
    """The cash is that of ISDA's C code, from ../shared/cases/README.md."""
    on = market("2025-05-06", {"name": "A", "quotes": [{"tenor": "5Y", "par_spread_bp": 150}]}, rate=0.03)
    found = cds(client, on, maturity="2025-12-10", coupon_bp=200, notional=18e6, **terms)
    assert (found["accrued_days"], found["cash_settlement"]) == (58, pytest.approx(-111_358, abs=0.5))


@pytest.mark.parametrize("recovery", [0.1, 0.4, 0.6])
def test_a_quoted_spread_converts_at_the_quote_recovery(client, recovery):
    """The upfront is from ../shared/cases/README.md."""
    quotes = [{"tenor": "5Y", "quoted_spread_bp": 1500, "coupon_bp": 500}]
    on = market("2025-02-10", {"name": "A", "recovery": recovery, "quote_recovery": 0.4, "quotes": quotes})
    found = cds(client, on, maturity="5Y", coupon_bp=500)
    assert (found["upfront"], found["quoted_spread_bp"]) == pytest.approx((0.261923, 1500), abs=1e-6)


def test_a_fixed_recovery_scales_the_protection_alone(client):
    on = market("2025-02-10", {"name": "A", "quotes": [{"tenor": "5Y", "par_spread_bp": 300}]})
    usual, fixed = cds(client, on, maturity="5Y"), cds(client, on, maturity="5Y", recovery=0.1)
    assert (fixed["par_spread_bp"], fixed["annuity"]) == pytest.approx((300 * 0.9 / 0.6, usual["annuity"]))


@pytest.mark.parametrize("recovery", ["fixed", "beta", "factor_linked", "default_linked"])
@pytest.mark.parametrize("method", ["exact", "monte_carlo"])
def test_a_constituents_fixed_recovery_holds_under_every_model(client, recovery, method):
    hazards, model = np.linspace(0.01, 0.06, 6), {"type": "gaussian", "correlation": 0.4, "method": method}
    basket = {"constituents": [{"name": f"N{at}", "recovery": 0.15} for at in range(6)]}
    found = price(client, flat_market(hazards), model | {"recovery": {"type": recovery}}, trades(), basket=basket)[
        "tranches"
    ]
    expected = price(client, flat_market(hazards, 0.15), model | {"method": "exact"}, trades())["tranches"]
    allowed = 4 * column(found, "error_estimate") + 1e-6
    assert (np.abs(column(found, "protection_leg") - column(expected, "protection_leg")) < allowed).all()


@pytest.mark.parametrize(
    ("day", "fields", "maturity"),
    [
        ("2007-01-15", {}, "2011-12-20"),
        ("2007-01-15", {"series_date": "2006-03-21"}, "2011-06-20"),
        ("2025-03-25", {"series_date": "2024-09-27"}, "2029-12-20"),
    ],
)
def test_an_indexs_tenors_count_from_its_own_roll(client, day, fields, maturity):
    index = {"name": "HY", "quotes": HIGH_YIELD["quotes"], **fields}
    on = market(day, {"name": "A", "hazard_rate": 0.05}, indices=[index])
    (found,) = post(client, "/v1/indices/price", market=on, contracts=[INDEX_TRADE])["contracts"]
    (tranche,) = price(client, on, {"type": "gaussian", "correlation": 0.3}, trades((0, 1)), basket={"index": "HY"})[
        "tranches"
    ]
    assert (found["maturity"], tranche["maturity"], found["price"]) == (maturity, maturity, pytest.approx(106.5))


def test_an_index_without_names_is_a_cds_on_its_quotes(client):
    bare = {"valuation_date": "2025-02-10", "discount": {"type": "flat", "rate": 0.04}, "indices": [HIGH_YIELD]}
    quoted = HIGH_YIELD | {"quotes": [{"tenor": "5Y", "par_spread_bp": 350}]}
    for index in (HIGH_YIELD, quoted):
        as_credit = market("2025-02-10", {"name": "A", "recovery": 0.3, "quotes": index["quotes"]})
        found = post(client, "/v1/indices/risk", market=bare | {"indices": [index]}, contracts=[INDEX_TRADE])[
            "contracts"
        ][0]
        expected = cds(client, as_credit, "risk", maturity="5Y", coupon_bp=500, notional=0.98e7)
        for field in ("pv", "cs01", "ir01", "theta"):
            assert found[field] == pytest.approx(expected[field], rel=2e-3 if field == "cs01" else 1e-6), field
        assert (found["index_cs01"], found["names"]) == (pytest.approx(found["cs01"], rel=1e-5), [])
    (priced,) = post(client, "/v1/indices/price", market=bare, contracts=[INDEX_TRADE])["contracts"]
    assert (priced["price"], priced["factor"], priced["intrinsic_price"]) == (pytest.approx(106.5), 0.98, None)
    tranche = {
        "market": bare,
        "basket": {"index": "HY"},
        "model": {"type": "gaussian", "correlation": 0.3},
        "tranches": trades(),
    }
    assert client.post("/v1/tranches/price", json=tranche).json()["code"] == "index_without_names"
