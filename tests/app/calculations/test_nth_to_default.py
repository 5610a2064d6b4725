"""Nth-to-default swaps over HTTP."""

import numpy as np
import pytest

from tests.pools import GAUSSIAN_REFERENCE, column, flat_market, post

HAZARDS, RECOVERIES = np.array([0.01, 0.08, 0.03, 0.15, 0.05]), np.array([0.7, 0.1, 0.4, 0.25, 0.55])
MARKET = flat_market(HAZARDS, RECOVERIES)


def price(client, market, model, ranks, **fields):
    contracts = [{"rank": rank, "maturity": "5Y", "coupon_bp": 100} for rank in ranks]
    return post(client, "/v1/nth-to-default/price", market=market, model=model, contracts=contracts, **fields)


@pytest.mark.parametrize(
    ("row", "model"),
    [
        *((f"gaussian {rho}", {"type": "gaussian", "correlation": rho}) for rho in (0, 0.3, 0.6)),
        (
            "t market, t name, 0.3",
            {"type": "double_t", "correlation": 0.3, "market_degrees_of_freedom": 5, "name_degrees_of_freedom": 5},
        ),
    ],
)
def test_hull_and_whites_table(client, row, model):
    answer = price(client, flat_market([0.01] * 10, rate=0.05), model, range(1, 11), conventions="mid_period")
    published = GAUSSIAN_REFERENCE["hull_white_2004"]["nth_to_default"][row]
    assert column(answer["contracts"], "par_spread_bp") == pytest.approx(published, abs=1.5)


def test_the_first_of_independent_names_pays_the_sum_of_their_loss_rates(client):
    (first,) = price(client, MARKET, {"type": "gaussian", "correlation": 0}, [1], conventions="continuous")["contracts"]
    annuity = -np.expm1(-5 * (HAZARDS.sum() + 0.03)) / (HAZARDS.sum() + 0.03)
    assert first["annuity"] == pytest.approx(annuity, abs=1e-7)
    assert abs(first["protection_leg"] - HAZARDS @ (1 - RECOVERIES) * annuity) < min(first["error_estimate"], 2e-6)


@pytest.mark.parametrize(
    "model",
    [
        {"type": "gaussian", "correlation": 0.5},
        {"type": "gaussian", "correlation": 1.0},
        {"type": "gaussian", "sectors": {"intra": 0.5, "cross": 0.2}},
        {"type": "clayton", "theta": 0.8, "recovery": {"type": "beta", "standard_deviation": 0.1}},
        {"type": "marshall_olkin", "common_share": 0.5},
    ],
    ids=str,
)
def test_unequal_recoveries_agree_with_simulation_and_add_up_to_the_cds(client, model):
    exact = price(client, MARKET, model, range(1, 6))["contracts"]
    simulated = price(client, MARKET, {**model, "method": "monte_carlo"}, range(1, 6))["contracts"]
    gaps = np.abs(column(exact, "protection_leg") - column(simulated, "protection_leg"))
    assert (gaps < 4 * column(simulated, "error_estimate") + 1e-4).all()
    assert column(exact, "annuity") == pytest.approx(column(simulated, "annuity"), abs=0.03)
    contracts = [{"name": f"N{place}", "maturity": "5Y", "coupon_bp": 100} for place in range(5)]
    singles = post(client, "/v1/cds/price", market=MARKET, contracts=contracts)["contracts"]
    assert column(exact, "pv").sum() == pytest.approx(column(singles, "pv").sum(), abs=5e-5)


def test_past_defaults_count_toward_the_rank(client):
    model, gone = {"type": "gaussian", "correlation": 0.3}, {"date": "2024-11-04", "recovery": 0.1}
    seasoned = {**MARKET, "credits": [*MARKET["credits"], {"name": "GONE", "default": gone}]}
    first, second = price(client, seasoned, model, [1, 2])["contracts"]
    assert (first["outstanding"], first["pv"], first["par_spread_bp"]) == (0, 0, None)
    assert second["pv"] == pytest.approx(price(client, MARKET, model, [1])["contracts"][0]["pv"])


def test_a_rank_beyond_the_basket_is_refused(client):
    answer = price(client, MARKET, {"type": "gaussian", "correlation": 0.3}, [6], partial=True)
    assert answer["contracts"][0]["error"]["field"] == "contracts[0].rank"


@pytest.mark.parametrize("gap", [0.0, 0.005])
@pytest.mark.parametrize(
    "model", [{"type": "gaussian", "correlation": 1}, {"type": "marshall_olkin", "common_share": 1}], ids=str
)
def test_names_that_default_together_share_each_rank_and_the_riskier_goes_first(client, model, gap):
    """Perfect dependence makes the nth default that of the nth riskiest name, whose CDS has a closed form."""
    hazards = 0.02 * (1 - gap * np.arange(5))
    contracts = price(client, flat_market(hazards, RECOVERIES), model, range(1, 6), conventions="continuous")[
        "contracts"
    ]
    rates = 1 - (RECOVERIES if gap else RECOVERIES.mean())
    expected = rates * hazards * -np.expm1(-5 * (hazards + 0.03)) / (hazards + 0.03)
    misses = np.abs(column(contracts, "protection_leg") - expected)
    assert (misses < np.minimum(column(contracts, "error_estimate"), 1e-6)).all()


def test_names_on_one_curve_keep_their_own_recoveries_if_their_loadings_differ(client):
    model = {"type": "gaussian", "loadings": {"N0": 1, "N1": 1, "N2": 0, "N3": 0.5, "N4": -0.8}}
    market = flat_market([0.05] * 5, RECOVERIES)
    exact = price(client, market, model, range(1, 5))["contracts"]
    simulated = price(client, market, {**model, "method": "monte_carlo"}, range(1, 5))["contracts"]
    gaps = np.abs(column(exact, "protection_leg") - column(simulated, "protection_leg"))
    assert (gaps < 4 * column(simulated, "error_estimate")).all()


@pytest.mark.parametrize("method", ["exact", "monte_carlo"])
def test_a_recovery_law_that_moves_the_mean_is_a_warning(client, method):
    model = {"type": "gaussian", "correlation": 0.3, "method": method, "recovery": {"type": "beta", "mean": 0.5}}
    assert column(price(client, MARKET, model, [1])["warnings"], "code").tolist() == ["recovery_mean_differs"]
