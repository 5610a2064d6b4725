"""Tranche prices over HTTP: the references, every convention, and the identities between fields."""

import numpy as np
import pytest
from scipy import integrate

from tests import slow_losses
from tests.pools import GAUSSIAN_REFERENCE, POINTS, column, flat_market, post, price, trades

GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
BENCHMARK = flat_market(np.geomspace(0.002, 0.04, 125))
UNEQUAL = flat_market([0.01, 0.03, 0.2, 0.05, 0.004, 0.08], [0.4, 0.25, 0.1, 0.55, 0.4, 0.37])
CONVENTIONS = [
    "market",
    "mid_period",
    "period_end",
    "continuous",
    {"base": "market", "losses_paid": "period_end", "premium_on": "average"},
    {"base": "mid_period", "payment_times": "monthly", "day_count": "ACT/360", "premium_on": "outstanding"},
    {"base": "period_end", "payment_times": ["2025-06-01", "2026-06-20", "2029-01-01"], "losses_paid": "at_default"},
]


@pytest.mark.parametrize("correlation", ["0.3", "0.9", "0.99"])
def test_the_benchmark_matches_its_reference(client, correlation):
    reference = GAUSSIAN_REFERENCE["benchmark_pool"]
    model = {"type": "gaussian", "correlation": float(correlation)}
    entries = price(client, BENCHMARK, model, trades(), conventions="mid_period")["tranches"]
    assert column(entries, "expected_loss") == pytest.approx(reference["expected_loss"][correlation], abs=1e-7)
    assert column(entries, "error_estimate").max() < 1e-6
    if correlation in reference["par_spread_bp"]:
        assert column(entries, "par_spread_bp") == pytest.approx(reference["par_spread_bp"][correlation], abs=1e-3)


def test_loadings_are_square_roots_of_the_correlation(client):
    loadings = {credit["name"]: 0.3**0.5 for credit in BENCHMARK["credits"]}
    entries = price(client, BENCHMARK, {"type": "gaussian", "loadings": loadings}, trades(), conventions="mid_period")
    reference = GAUSSIAN_REFERENCE["benchmark_pool"]["expected_loss"]["0.3"]
    assert column(entries["tranches"], "expected_loss") == pytest.approx(reference, abs=1e-7)


@pytest.mark.parametrize("conventions", CONVENTIONS, ids=str)
@pytest.mark.parametrize("correlation", [0.0, 0.5, 1.0])
def test_a_capital_structure_adds_up_to_the_names_cds(client, conventions, correlation):
    # The CDS legs are closed forms, which match ISDA's own numbers.
    conventions = {**({"base": conventions} if isinstance(conventions, str) else conventions), "write_down": True}
    points, terms = (0.0, 0.1, 0.3, 0.75, 1.0), {"maturity": "2029-11-03", "coupon_bp": 300}
    contracts = [{"name": credit["name"], **terms} for credit in UNEQUAL["credits"]]
    singles = post(client, "/v1/cds/price", market=UNEQUAL, contracts=contracts, conventions=conventions)["contracts"]
    model = {"type": "gaussian", "correlation": correlation}
    entries = price(client, UNEQUAL, model, trades(points, **terms), conventions=conventions)["tranches"]
    for field in ("upfront", "pv", "accrued", "cash_settlement"):
        assert column(entries, field) @ np.diff(points) == pytest.approx(column(singles, field).mean(), abs=2e-8)


@pytest.mark.parametrize("hazard", [0.01, 0.3, 4.0])
@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_continuous_legs_match_an_adaptive_integral_within_the_bound(client, hazard, correlation):
    hazards, rate, points = np.full(12, hazard), 0.08, (0.0, 0.04, 0.2, 1.0)

    def discounted_loss(time):
        conditional = slow_losses.gaussian(-np.expm1(-hazards * time), correlation**0.5, 201)
        return np.exp(-rate * time) * slow_losses.equal_tranche_losses(*conditional, 0.6, points)

    area = integrate.quad_vec(discounted_loss, 0, 3, epsabs=1e-9, epsrel=0)[0]
    model, market = {"type": "gaussian", "correlation": correlation}, flat_market(hazards, rate=rate)
    entries = price(client, market, model, trades(points, maturity="3Y"), conventions="continuous")["tranches"]
    errors = np.abs(column(entries, "protection_leg") - discounted_loss(3) - rate * area)
    assert (errors <= np.minimum(column(entries, "error_estimate"), 2e-6)).all()
    assert column(entries, "annuity") == pytest.approx(-np.expm1(-3 * rate) / rate - area, abs=2e-5)


@pytest.mark.parametrize("conventions", ["mid_period", "period_end"])
def test_the_schedule_gives_back_the_legs(client, conventions):
    answer = price(client, UNEQUAL, GAUSSIAN, trades((0.05, 0.2)), conventions=conventions, include_schedule=True)
    (entry,) = answer["tranches"]
    years, loss, left, discount = (
        column(entry["schedule"], field) for field in ("years", "expected_loss", "outstanding", "discount_factor")
    )
    assert years == pytest.approx(np.arange(1, 21) / 4)
    assert discount == pytest.approx(np.exp(-0.03 * years))
    assert (entry["schedule"][0]["date"], entry["schedule"][-1]["date"]) == ("2025-05-12", entry["maturity"])
    lead, opening = (0.125, 0.5) if conventions == "mid_period" else (0.0, 0.0)
    assert entry["protection_leg"] == pytest.approx(np.exp(-0.03 * (years - lead)) @ np.diff(loss, prepend=0))
    assert entry["annuity"] == pytest.approx(discount @ (left - opening * np.diff(left, prepend=1)) / 4)


def test_money_follows_the_side_and_the_notional(client):
    terms = {"attachment": 0.03, "detachment": 0.07, "maturity": "5Y", "coupon_bp": 100, "notional": 1e7}
    bought, sold = price(client, BENCHMARK, GAUSSIAN, [{**terms, "id": "a"}, {**terms, "side": "sell"}])["tranches"]
    assert (bought["id"], bought["maturity"]) == ("a", "2029-12-20")
    assert bought["accrued"] == sold["accrued"] == pytest.approx(1e7 * 0.01 * 53 / 360)  # since 20 December
    assert bought["cash_settlement"] == pytest.approx(1e7 * bought["upfront"] - bought["accrued"])
    assert bought["pv"] == pytest.approx(bought["cash_settlement"] * np.exp(-0.03 * 3 / 365))
    assert (sold["pv"], sold["upfront"]) == (-bought["pv"], bought["upfront"])
    at_par = price(client, BENCHMARK, GAUSSIAN, [{**terms, "coupon_bp": bought["par_spread_bp"]}])["tranches"][0]
    assert at_par["upfront"] == pytest.approx(0, abs=1e-14)


def test_many_maturities_in_one_request_price_as_they_do_alone(client):
    tranches = [trade for maturity in ("10Y", "2025-02-11", "3Y", "2031-01-17") for trade in trades(maturity=maturity)]
    together = price(client, BENCHMARK, GAUSSIAN, tranches)["tranches"]
    for place in (0, 7, 14, 23):
        (alone,) = price(client, BENCHMARK, GAUSSIAN, [tranches[place]])["tranches"]
        assert together[place]["protection_leg"] == pytest.approx(alone["protection_leg"], abs=1e-7)
        assert together[place]["annuity"] == pytest.approx(alone["annuity"], abs=1e-6)


@pytest.mark.parametrize("conventions", ["mid_period", "period_end", "continuous"])
def test_a_forward_is_a_long_tranche_less_a_short_one(client, conventions):
    tranches = [*trades((0.03, 0.07)), *trades((0.03, 0.07), maturity="2Y"), *trades((0.03, 0.07), start="2Y")]
    long, short, forward = price(client, BENCHMARK, GAUSSIAN, tranches, conventions=conventions)["tranches"]
    for field in ("protection_leg", "annuity", "expected_loss"):
        assert forward[field] == pytest.approx(long[field] - short[field], abs=1e-12)
    expected_notional = np.exp(-0.03 * 2) * (1 - short["expected_loss"])
    assert forward["upfront"] == pytest.approx(forward["protection_leg"] / expected_notional)


def test_a_resetting_forward_on_independent_names_is_a_spot_tranche_on_the_survivors(client):
    hazards, model = np.full(20, 0.05), {"type": "gaussian", "correlation": 0.0}
    tranches = [*trades(start="2Y", reset_losses=True)[:3], *trades((0.0, 0.03))]
    *forwards, spot = price(client, flat_market(hazards), model, tranches, conventions="period_end")["tranches"]
    in_window = np.full((1, 20), np.exp(-0.1) - np.exp(-0.25))
    truth = slow_losses.equal_tranche_losses(in_window, np.ones(1), 0.6, POINTS[:4])
    assert (np.abs(column(forwards, "expected_loss") - truth) < 5 * column(forwards, "error_estimate")).all()
    assert (forwards[0]["error_kind"], spot["error_kind"]) == ("standard_error", "bound")


def test_a_pool_with_no_survivor_has_nothing_outstanding(client):
    market = {**UNEQUAL, "credits": [{"name": "GONE", "default": {"date": "2024-11-04", "recovery": 0.1}}]}
    entries = price(client, market, GAUSSIAN, trades(coupon_bp=100), include_schedule=True)["tranches"]
    assert {(entry["outstanding"], entry["pv"], entry["par_spread_bp"]) for entry in entries} == {(0, 0, None)}


def test_every_bad_trade_is_listed_unless_the_request_is_partial(client):
    good = trades((0.0, 0.1))[0]
    tranches = [{**good, "maturity": "2020-01-01"}, good, {**good, "attachment": 0.2, "id": "upside down"}]
    body = {"market": UNEQUAL, "model": GAUSSIAN, "tranches": tranches}
    refusal = client.post("/v1/tranches/price", json=body)
    assert refusal.status_code == 422
    assert [error["field"] for error in refusal.json()["errors"]] == ["tranches[0].maturity", "tranches[2].detachment"]
    past, priced, inverted = post(client, "/v1/tranches/price", **body, partial=True)["tranches"]
    assert (past["error"]["code"], inverted["id"]) == ("past_maturity", "upside down")
    assert priced == price(client, UNEQUAL, GAUSSIAN, [good])["tranches"][0]


def test_a_seed_that_nothing_uses_is_flagged(client):
    answer = price(client, UNEQUAL, {**GAUSSIAN, "seed": 3}, trades())
    assert [warning["code"] for warning in answer["warnings"]] == ["unused_setting"]
