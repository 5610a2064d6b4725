"""Intensity gamma, affine intensities and local intensity: prices, risk, refusals and fits."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.examples.cdx_2006 import CONVENTIONS, INDEX, calibration_request, cdx_market
from tests import nested
from tests.app.calculations.test_tranche_risk import check_names, request
from tests.dynamic import post
from tests.pools import column, flat_market, price, trades
from tests.repricing import unquoted_index
from tests.skews import codes

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "intensity.json").read_text())
GAMMA = {"type": "intensity_gamma", "drift": 1, "gammas": [{"shape": 0.05, "rate": 0.06}]}
AFFINE = {"type": "affine_intensity", "initial": 0.002, "mean_reversion": 0.3, "level": 0.002, "volatility": 0.05}
AFFINE |= {"jump_intensity": 0.01, "jump_mean": 0.15, "reference_hazard": 0.012}
LOCAL = {"type": "local_intensity", "period_ends": [0.25], "contagion": [list(range(1, 15))]}
MARKET = flat_market(np.geomspace(0.005, 0.04, 14))


def kind(model):
    return model["type"]


def reference_prices(client, case):
    groups = [group for group in case["groups"] for _ in range(group["names"])]
    model, market = dict(case["model"]), flat_market(column(groups, "hazard_rate"), rate=case["rate"])
    if "loading" in groups[0]:
        model["loadings"] = {f"N{place}": group["loading"] for place, group in enumerate(groups)}
    return price(client, market, model, trades(case["points"]), conventions="mid_period")["tranches"]


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: kind(case["model"]))
def test_the_reference_prices_are_within_the_stated_bound(client, case):
    ours = reference_prices(client, case)
    assert column(ours, "error_estimate").max() < REFERENCE["tolerance"]
    assert (np.abs(column(ours, "protection_leg") - case["protection_leg"]) <= column(ours, "error_estimate")).all()
    assert column(ours, "expected_loss") == pytest.approx(case["expected_loss"], abs=1e-8)


def direct_scores(client, name, paths):
    world, tranches = nested.WORLDS[name](client), trades((0, 0.04, 0.1, 0.25, 0.6), maturity="3Y", coupon_bp=100)
    ours = nested.priced(client, world, "tranches", tranches=tranches)["tranches"]
    return nested.direct_values(world, tranches, paths).scores(column(ours, "pv"), column(ours, "pv_error"))


@pytest.mark.validation
@pytest.mark.parametrize("name", list(nested.WORLDS)[:5])
def test_tranches_match_a_simulation_of_the_definition(client, name):
    assert np.abs(direct_scores(client, name, 400_000)).max() < 4


@pytest.mark.validation
@pytest.mark.parametrize("recovery", ["fixed", "beta", "factor_linked", "default_linked"])
@pytest.mark.parametrize("model", [GAMMA, AFFINE], ids=kind)
def test_a_seasoned_unequal_pool_on_quoted_curves_matches_the_models_own_simulation(client, model, recovery):
    body = request(model | {"recovery": {"type": recovery}, "paths": 16_384}, defaults=1, unequal=True)
    body["tranches"] = [*trades((0, 0.1, 0.2, 0.5)), *trades((0.05, 0.2), start="2Y")]
    ours, simulated = (
        post(client, "tranches/price", body | {"model": body["model"] | each})["tranches"]
        for each in ({}, {"method": "monte_carlo"})
    )
    errors = np.hypot(column(ours, "error_estimate"), column(simulated, "error_estimate"))
    assert (np.abs(column(ours, "protection_leg") - column(simulated, "protection_leg")) < 4 * errors).all()


@given(shape=st.floats(0.001, 3), rate=st.floats(0.01, 3), drift=st.floats(0.1, 2))
def test_the_first_default_on_a_gamma_clock_comes_at_the_rate_of_all_names_together(client, shape, rate, drift):
    """Names whose rates on the clock are c survive together at the rate of one name with their sum."""
    rates = np.array([0.005, 0.01, 0.02])
    *hazards, together = (drift * c + shape * np.log1p(c / rate) for c in (*rates, rates.sum()))
    model = {"type": "intensity_gamma", "drift": drift, "gammas": [{"shape": shape, "rate": rate}]}
    body = {"market": flat_market(hazards), "model": model, "contracts": [{"rank": 1, "maturity": "1Y"}]}
    (first,) = post(client, "nth-to-default/price", body | {"conventions": "period_end"})["contracts"]
    assert first["expected_loss"] == pytest.approx(-0.6 * np.expm1(-together), abs=1e-7)


@pytest.mark.parametrize("model", [GAMMA, AFFINE, LOCAL], ids=kind)
def test_the_tranches_add_up_to_the_expected_loss_of_the_curves(client, model):
    world, points = nested.Gamma(nested.STEPPED), np.array([0, 0.05, 0.2, 1])
    model = model | ({"contagion": [list(range(1, 41))]} if model is LOCAL else {})
    ours = price(client, world.market, model, trades(points, maturity="3Y"), conventions="period_end")["tranches"]
    curves = 0.6 * -np.expm1(-nested.STEPPED.sum(axis=0) / 4) @ nested.SIZES / nested.NAMES
    assert np.diff(points) @ column(ours, "expected_loss") == pytest.approx(curves, abs=1e-8)


def test_the_affine_adjoint_matches_central_differences(client):
    check_names(client, request(AFFINE, defaults=1), names=(0, 10))


@pytest.mark.validation
@pytest.mark.parametrize(
    ("model", "method"),
    [(GAMMA, "adjoint"), (LOCAL, "bump"), (AFFINE | {"reference_hazard": None}, "bump")],
    ids=["gamma", "local", "affine with loadings that follow the pool"],
)
def test_other_risk_by_name_matches_central_differences(client, model, method):
    """Under intensity gamma a default changes the scenarios' noise a little."""
    check_names(client, request(model), method, relative=3e-3, jumps=3e-3, names=(0, 10), by_tenor=False)


@pytest.mark.parametrize(
    ("model", "code", "field", "words"),
    [
        (AFFINE | {"level": 0.05}, "curve_not_kept", "model", "curve of N0 from 2025-"),
        (
            GAMMA | {"drift": 0, "gammas": [{"shape": 1e-3, "rate": 1}]},
            "curve_not_kept",
            "model.drift",
            "N11 from 2025",
        ),
        (GAMMA | {"drift": 0, "gammas": []}, "bad_parameter", "model.drift", "never moves"),
        (GAMMA | {"gammas": [{"shape": -1, "rate": 1}]}, "invalid_request", "model.gammas[0].shape", "0"),
        (AFFINE | {"volatility": 6}, "invalid_request", "model.volatility", "5"),
        (AFFINE | {"level": None}, "missing_parameter", "model.level", "calibration"),
        (AFFINE | {"reference_hazard": None, "loadings": {"N0": 1}}, None, "model.loadings", "N1"),
        (LOCAL | {"contagion": [[1, 2]]}, "unsupported_by_model", "basket", "2 names"),
        (LOCAL | {"period_ends": [1, 2]}, "bad_parameter", "model.contagion", "2 rows"),
    ],
)
def test_a_refusal_names_the_field_and_the_reason(client, model, code, field, words):
    problem = post(client, "tranches/price", {"market": MARKET, "model": model, "tranches": trades()}, 422)
    assert (problem["code"], problem["errors"][0]["field"]) == (code or problem["code"], field)
    assert words in problem["detail"]


def test_local_intensity_refuses_what_needs_names(client):
    body = {"market": MARKET, "model": LOCAL, "contracts": [{"rank": 1, "maturity": "5Y"}]}
    assert "intensity_gamma" in post(client, "nth-to-default/price", body, 422)["detail"]


@pytest.mark.validation
@pytest.mark.parametrize(
    ("model", "fit"),
    [
        (GAMMA, {"gammas": [{"shape": 0.2, "rate": 0.1}]}),
        (AFFINE, {"jump_mean": 0.05, "fixed": ["initial", "mean_reversion", "level", "volatility"]}),
    ],
    ids=["gamma", "affine"],
)
def test_a_fit_finds_the_parameters_that_made_its_quotes(client, model, fit):
    tranches = trades((0, 0.05, 0.12, 0.3), coupon_bp=100)
    upfronts = column(price(client, MARKET, model, tranches, conventions="mid_period")["tranches"], "upfront")
    quotes = [each | {"upfront": upfront} for each, upfront in zip(tranches, upfronts, strict=True)]
    body = {"market": MARKET | {"indices": [{"name": "IG", "tranche_quotes": quotes}]}, "conventions": "mid_period"}
    found = post(client, "calibrations", body | {"model": model | fit})["model"]
    numbers = [each["gammas"][0] if "gammas" in each else each for each in (found, model)]
    names = numbers[1].keys() - {"type"}
    assert [numbers[0][name] for name in names] == pytest.approx([numbers[1][name] for name in names], rel=1e-3)


def test_a_local_intensity_prices_only_the_index_that_it_was_fitted_to(client):
    market, model = unquoted_index(14), LOCAL | {"index": "another"}
    body = {"market": market, "basket": {"index": market["indices"][0]["name"]}, "model": model, "tranches": trades()}
    assert "fitted to another" in post(client, "tranches/price", body, 422)["detail"]


def cdx_fit(client, market):
    """The calibration; and, of tranches that are not quoted, our upfronts and the ends of their model-free ranges."""
    fit = post(client, "calibrations", calibration_request({"type": "local_intensity"}, market=market))
    points = (0, 0.015, 0.05, 0.08, 0.12, 0.2, 0.45)
    body = {"market": market, "conventions": CONVENTIONS}
    body["tranches"] = [each for tenor in ("4Y", "5Y", "7Y", "10Y") for each in trades(points, maturity=tenor)]
    ours = post(client, "tranches/price", body | {"model": fit["model"], "basket": {"index": INDEX}})["tranches"]
    bounds = post(client, "tranches/bounds", body)["tranches"]
    return fit, column(ours, "upfront"), *(column(column(bounds, end), "upfront") for end in ("low", "high"))


@pytest.mark.validation
@pytest.mark.parametrize(
    ("hazards", "scale", "warnings"),
    [("sloped", 0.97, set()), ("flat", 1.0, {"quotes_missed", "expected_loss_moved"})],
)
def test_local_intensity_meets_the_fifteen_cdx_quotes_and_stays_within_the_bounds(new_client, hazards, scale, warnings):
    fit, ours, low, high = cdx_fit(new_client(max_direct_seconds=600), cdx_market(hazards, scale))
    assert np.abs(column(fit["fit"][:15], "upfront_miss")).max() < 1e-5
    assert set(codes(fit)) == {"top_down", *warnings}
    assert ((low - 1e-7 <= ours) & (ours <= high + 1e-7)).all()
