"""Deals on which an error was once false, or a default misleading. Each has a closed form or a second method."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from app.examples.cdx_2006 import CONVENTIONS, INDEX, calibration_request, cdx_market
from tests.pools import column, flat_market, post, price, trades
from tests.skews import codes

BASIS_POINT = 1e-4  # a bound above this would be true, but of little use
INDEPENDENT = {"type": "gaussian", "correlation": 0.0}
STRUCTURAL = {"type": "structural", "volatility": 0.2, "correlation": 0.3, "paths": 4096}


def test_independent_names_pay_the_first_default_at_their_mean_rate(client):
    hazards, recoveries = np.array([0.01, 0.025, 0.04, 0.07, 0.15]), np.array([0.7, 0.05, 0.5, 0.1, 0.6])
    (ours,) = post(
        client,
        "/v1/nth-to-default/price",
        market=flat_market(hazards, recoveries),
        model=INDEPENDENT,
        conventions={"base": "period_end", "payment_times": "annual"},
        contracts=[{"rank": 1, "maturity": "5Y"}],
    )["contracts"]
    years = np.arange(6)
    chances = -np.diff(np.exp(-hazards.sum() * years))
    exact = hazards @ (1 - recoveries) / hazards.sum() * chances @ np.exp(-0.03 * years[1:])
    assert exact == pytest.approx(0.412895, abs=5e-7)
    assert abs(ours["protection_leg"] - exact) <= ours["error_estimate"] < 1e-5


@pytest.mark.parametrize("deviation", [0.2, 0.4])  # the second density is infinite at both ends
@pytest.mark.parametrize("fixed_name", [False, True])
def test_a_continuous_recovery_is_integrated_over_each_cell(client, deviation, fixed_name):
    """A second name that cannot default only halves the strikes, but its law is not continuous."""
    points = np.array([0.0, 0.3, 0.5, 0.51, 0.7, 0.73, 0.97, 1.0])
    names = [{"name": "N0"}, {"name": "N1", "recovery": 0.4}][: 1 + fixed_name]
    model = INDEPENDENT | {"recovery": {"type": "beta", "standard_deviation": deviation}}
    settings = {"basket": {"constituents": names}, "conventions": "period_end"}
    ours = price(client, flat_market([0.05, 0.0]), model, trades(points / len(names)), **settings)["tranches"]
    size, times = 0.24 / deviation**2 - 1, np.arange(21) / 4
    paid = -np.diff(np.exp(-0.05 * times)) @ np.exp(-0.03 * times[1:])
    above = stats.beta(0.6 * size, 0.4 * size).sf
    exact = [paid * integrate.quad(above, *ends)[0] / np.ptp(ends) for ends in pairwise(points)]
    assert (np.abs(column(ours, "protection_leg") - exact) <= column(ours, "error_estimate")).all()
    assert column(ours, "error_estimate").max() < BASIS_POINT


def test_a_step_in_survival_ends_a_time_panel(client):
    times, survival = np.array([0.0, 1.0, 1.01, 5.0]), np.array([1.0, 0.98, 0.49, 0.45])
    points = [{"years": at, "probability": left} for at, left in zip(times[1:], survival[1:], strict=True)]
    market = flat_market([], rate=0.05) | {"credits": [{"name": "N0", "survival": points}]}
    (ours,) = price(client, market, INDEPENDENT, trades((0.0, 1.0)), conventions="continuous")["tranches"]
    hazards = -np.diff(np.log(survival)) / np.diff(times)
    alive = -np.diff(survival * np.exp(-0.05 * times)) / (hazards + 0.05)
    annuity = 0.4 * -np.expm1(-0.25) / 0.05 + 0.6 * alive.sum()
    assert abs(ours["protection_leg"] - 0.6 * hazards @ alive) <= ours["error_estimate"] < BASIS_POINT
    assert abs(ours["annuity"] - annuity) <= min(ours["annuity_error"], 1e-5)


@pytest.mark.validation
def test_a_thin_tranche_that_is_lost_within_weeks_has_its_annuity(client):
    market = flat_market([0.2] * 2000, rate=0.0)
    (ours,) = price(client, market, INDEPENDENT, trades((0.1, 0.101)), conventions="continuous")["tranches"]
    left = 1 - np.clip((0.6 * np.arange(2001) / 2000 - 0.1) / 0.001, 0, 1)
    exact = integrate.quad(lambda t: stats.binom.pmf(np.arange(2001), 2000, -np.expm1(-0.2 * t)) @ left, 0, 2)[0]
    assert exact == pytest.approx(0.917861, abs=5e-7)
    assert abs(ours["annuity"] - exact) <= min(ours["annuity_error"], 1e-5)


def test_each_figures_error_is_in_its_own_unit(client):
    """The two sides of a trade have the same errors, and money's grows with the notional."""
    model = {"type": "gaussian", "correlation": 0.3, "method": "monte_carlo", "paths": 1024}
    both = [*trades((0.0, 0.1), notional=1e6), *trades((0.0, 0.1), notional=3e6, side="sell")]
    bought, sold = price(client, flat_market([0.02] * 10), model, both, conventions="period_end")["tranches"]
    assert bought["upfront_error"] == pytest.approx(bought["error_estimate"])  # it has no coupon
    assert (bought["pv_error"], sold["pv_error"]) == pytest.approx(bought["error_estimate"] * np.array([1e6, 3e6]))
    assert bought["par_spread_error_bp"] > 1e4 * bought["error_estimate"] / bought["annuity"]  # a loss ends premium too


def test_the_noise_of_a_hedged_pair_cancels_in_a_books_total(client):
    terms = {"product": "tranche", "attachment": 0.0, "maturity": "2029-12-20", "notional": 1e7}
    book = {"name": "pair", "trades": [terms | {"id": "A", "detachment": 0.1}]}
    book["trades"].append(terms | {"id": "B", "detachment": 0.101, "side": "sell"})
    models = {"default": {"type": "gaussian", "correlation": 0.3, "method": "monte_carlo", "paths": 1024}}
    answer = post(client, "/v1/books/price", book=book, market=flat_market([0.02] * 10), models=models)
    models["default"] = {"type": "gaussian", "correlation": 0.3}
    exact = post(client, "/v1/books/price", book=book, market=flat_market([0.02] * 10), models=models)["total"]["pv"]
    assert abs(answer["total"]["pv"] - exact) < 4 * answer["total"]["error_estimate"]
    assert answer["total"]["error_estimate"] < 0.05 * answer["trades"][0]["error_estimate"]


@pytest.mark.parametrize(
    ("route", "field", "figure", "trade"),
    [
        ("tranches", "tranches", "protection_leg", {"start": "1Y"}),
        ("tranche-options", "options", "value", {"type": "payer", "expiry": "1Y", "strike_bp": 500}),
    ],
)
def test_a_coarse_schemes_bias_is_in_the_error_of_forwards_and_options(client, route, field, figure, trade):
    body = {"market": flat_market(np.geomspace(0.005, 0.07, 20)), field: trades((0.0, 0.03), **trade)}
    model = STRUCTURAL | {"correlation": 0.05, "paths": 1024}
    coarse, fine = (
        post(client, f"/v1/{route}/price", model=model | scheme, **body)
        for scheme in ({"scheme": {"type": "theta"}}, {})
    )
    gap = abs(coarse[field][0][figure] - fine[field][0][figure])
    assert 3 * fine[field][0]["error_estimate"] < gap < coarse[field][0]["error_estimate"]
    assert "scheme_bias" in codes(coarse)
    assert "scheme_bias" not in codes(fine)


def test_the_structural_model_says_how_far_it_is_from_the_curves_and_the_finite_basket(client):
    market, tranches = flat_market([0.02] * 10), [*trades((0.0, 0.03)), *trades((0.0, 1.0), maturity="1Y")]
    limit = price(client, market, STRUCTURAL, tranches)
    finite = price(client, market, STRUCTURAL | {"method": "monte_carlo", "seed": 1}, tranches)["tranches"]
    assert {"far_from_curves", "large_pool_bias"} <= set(codes(limit))
    early, bias = limit["diagnostics"]["curve_gaps"][0], limit["diagnostics"]["limit_biases"][0]
    assert early["curve_loss"] == pytest.approx(0.6 * -np.expm1(-0.02 * early["years"]))
    assert early["model_loss"] == pytest.approx(limit["tranches"][1]["expected_loss"], rel=0.05)
    gap = limit["tranches"][0]["par_spread_bp"] - finite[0]["par_spread_bp"]
    assert bias["bias_bp"] == pytest.approx(
        gap, abs=4 * np.hypot(bias["bias_error_bp"], finite[0]["par_spread_error_bp"])
    )


def unwound(client, first, notional, detachment, unwind, recovery=None):
    market = flat_market([first, *np.linspace(0.01, 0.04, 7)])
    basket = {"constituents": [{"name": f"N{at}", "notional": 1.0 if at else notional} for at in range(8)]}
    model = {"type": "gaussian", "correlation": 0.2, "recovery": recovery}
    (tranche,) = trades((0.0, detachment), maturity="3Y", side="sell")
    body = {"market": market, "basket": basket, "model": model, "tranche": tranche, "conventions": "period_end"}
    return post(client, "/v1/simulations", horizon="1Y", unwind=unwind, paths=2000, **body)


@pytest.mark.parametrize(
    ("first", "notional", "detachment", "recovery"),
    [
        (0.004, 4.0, 0.15, None),
        (0.06, 6.0, 0.3, None),
        pytest.param(0.3, 1.0, 0.3, {"type": "beta"}, marks=pytest.mark.validation),
    ],
)
def test_the_default_unwind_has_the_value_at_risk_of_full_repricing(client, first, notional, detachment, recovery):
    ours, full, ordered = (
        unwound(client, first, notional, detachment, each, recovery)
        for each in (True, {"method": "full_repricing"}, {"method": "safest_first"})
    )
    figures = ("mean", "var_95", "var_99")
    near = 0.015 if recovery else 0.005  # a distressed name that recovers at random is matched less well
    assert [ours[name] for name in figures] == pytest.approx([full[name] for name in figures], abs=near)
    gap = ordered["unwind"]["repricing_gap"]
    assert ours["unwind"]["repricing_gap"] < min(0.01, gap)
    assert (codes(ours), codes(ordered)) == (set(), {"unwind_approximate"} if gap > 0.01 else set())


@pytest.mark.parametrize(
    "model",
    [
        {"type": "double_t", "correlation": 0.3},
        {"type": "stochastic_correlation", "states": [{"correlation": 0.3, "probability": 1.0}]},
        {"type": "local_correlation", "loading": 0.3**0.5, "crisis_loading": 0.3**0.5, "crisis_probability": 0.1},
        {"type": "clayton", "theta": 0.0},
        {"type": "logit", "dispersion": 0.0},
        {"type": "marshall_olkin", "common_share": 0.0},
        {"type": "poisson_mixture", "variance": 1.0, "systematic_share": 0.0},
    ],
    ids=lambda model: model["type"],
)
def test_a_model_that_has_collapsed_to_another_names_it(client, model):
    answer = price(client, flat_market([0.02] * 10), model, trades((0.1, 0.3)))
    (warning,) = answer["warnings"]
    plain = INDEPENDENT | ({"correlation": 0.3} if "Gaussian" in warning["message"] else {})
    (same,) = price(client, flat_market([0.02] * 10), plain, trades((0.1, 0.3)))["tranches"]
    assert warning["code"] == "model_collapsed"
    assert answer["tranches"][0]["upfront"] == pytest.approx(same["upfront"], abs=2e-6)


def test_a_fitted_model_names_its_noise_and_warns_beyond_its_quotes(client):
    request = calibration_request(
        {"type": "weighted_monte_carlo"}, maturities=["5Y"], market=cdx_market("sloped", index_scale=0.97, sectors=True)
    )
    fit = client.post("/v1/calibrations", json=request)
    model, terms = {"type": "weighted_monte_carlo", "calibration": fit.json()["id"]}, {"basket": {"index": INDEX}}
    within, beyond = (
        price(
            client,
            fit.json()["market_id"],
            model,
            trades((0.05, 0.08), maturity=years),
            conventions=CONVENTIONS,
            **terms,
        )
        for years in ("5Y", "7Y")
    )
    assert codes(within) == {"fit_noise_left_out"}
    assert codes(beyond) == {"fit_noise_left_out", "beyond_fitted_maturities"}
