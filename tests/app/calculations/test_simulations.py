"""The cash account over HTTP: Esposito's figures, and the identities of a fairly priced tranche."""

import json
from pathlib import Path

import numpy as np
import pytest

from app.examples.crossover import PAPER_UNWIND, simulation_request
from app.examples.tranches import tranche_request
from app.families.products import SIMULATION
from app.families.registry import families, offers
from pricing.simulation.correlation_laws import HistoricalCorrelation
from tests.pools import flat_market, post, price

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "crossover.json").read_text())
MARKET = flat_market(np.geomspace(0.01, 0.1, 20), rate=0.05)
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
MEZZANINE = {"attachment": 0.05, "detachment": 0.2, "maturity": "5Y", "coupon_bp": 500, "notional": 100}


def simulate(client, **changes):
    body = {"market": MARKET, "model": GAUSSIAN, "tranche": MEZZANINE, "paths": 20_000, **changes}
    return post(client, "/v1/simulations", **body)


def check_reference(figures):
    for name, value in figures.items():
        test = REFERENCE["tests"][name]
        assert value == pytest.approx(test["computed"], abs=test["tolerance_to_computed"]), name
        assert value == pytest.approx(test["published"], abs=test["tolerance_to_published"]), name


@pytest.mark.validation
def test_espositos_three_simulations(client):
    final = post(client, "/v1/simulations", **simulation_request(paths=400_000, levels=[0.1]))
    year = post(client, "/v1/simulations", **simulation_request(paths=400_000, horizon="1Y", unwind=PAPER_UNWIND))
    check_reference(
        {
            "upfront": final["upfront"],
            "final_negative": final["probability_negative"],
            "final_median": final["median"],
            "final_q10": final["quantiles"][0]["value"],
            "final_min": final["minimum"],
            "final_mean": final["mean"],
            "negative_1y_credit_only": year["unwind"]["held"]["probability_negative"],
            "total_var99": year["var_99"],
            "total_var95": year["var_95"],
            "total_mean": year["mean"],
            "total_median": year["median"],
            "total_negative": year["probability_negative"],
            "total_skew": year["skewness"],
            "total_kurtosis": year["kurtosis"],
        }
    )
    reverse, expected = year["unwind"]["methods"][1], REFERENCE["unwind_variants"]["most_likely_first"]
    assert (reverse["mean"], reverse["var_95"]) == pytest.approx((expected["mean"], expected["q05"]), abs=3)


@pytest.mark.validation
def test_the_probabilities_after_a_year(client):
    # The reference's tolerances are finer than a simulation's error, so the loss distribution is held to them.
    body = simulation_request()
    year = post(client, "/v1/simulations", **body, horizon="1Y")
    deal = {name: body[name] for name in ("market", "model", "conventions")}
    (horizon,) = post(client, "/v1/loss-distributions", **deal, horizons=["1Y"], cells=2000)["horizons"]
    beyond = horizon["loss"]["probabilities"][250:]  # 12.5% is the 250th value, whose cell lies half beyond it
    no_default, wipe_out = horizon["defaults"]["probabilities"][0], sum(beyond) - beyond[0] / 2
    check_reference({"no_default_1y": no_default, "wipeout_1y": wipe_out})
    assert abs(year["probability_no_default"] - no_default) < 4 * year["probability_no_default_error"]
    assert abs(year["probability_wipe_out"] - wipe_out) < 4 * year["probability_wipe_out_error"]


@pytest.mark.validation
def test_forward_curves_take_most_of_the_profit_away(client):
    unwind = {"correlation": {"type": "fixed", "value": 0.4}, "method": "safest_first"}  # as in the reference
    answer = post(client, "/v1/simulations", **simulation_request(paths=400_000, horizon="1Y", unwind=unwind))
    expected = REFERENCE["unwind_variants"]["forward_curve_correlation_0.4"]
    assert (answer["mean"], answer["var_95"]) == pytest.approx((expected["mean"], expected["q05"]), abs=3)


@pytest.mark.parametrize("conventions", ["market", "mid_period", "period_end", "continuous"])
@pytest.mark.parametrize(
    "terms", [{}, {"attachment": 0.3, "detachment": 1}, {"start": "1Y"}, {"start": "1Y", "reset_losses": True}], ids=str
)
def test_a_fair_tranches_account_has_mean_zero(client, conventions, terms):
    answer = simulate(client, conventions=conventions, tranche={**MEZZANINE, **terms})
    assert abs(answer["mean"]) < 4 * answer["standard_error"] < 2
    assert answer["z_score"] == pytest.approx(answer["mean"] / answer["standard_error"])


@pytest.mark.parametrize("kind", [kind for kind in families() if offers(kind, SIMULATION)])
def test_so_it_has_under_every_model_with_paths(client, kind):
    body = tranche_request(**families()[kind].example())
    answer = post(client, "/v1/simulations", tranche=body.pop("tranches")[1], paths=8192, **body)
    assert abs(answer["z_score"]) < 4


@pytest.mark.parametrize("shift", [0, 2])
def test_the_probabilities_match_the_loss_distribution(client, shift):
    answer = simulate(client, model={**GAUSSIAN, "importance_shift": shift}, horizon="3Y", paths=100_000)
    (horizon,) = post(client, "/v1/loss-distributions", market=MARKET, model=GAUSSIAN, horizons=["3Y"])["horizons"]
    values, probabilities = np.array(horizon["loss"]["values"]), np.array(horizon["loss"]["probabilities"])
    assert abs(answer["probability_no_default"] - probabilities[0]) < 4 * answer["probability_no_default_error"]
    assert (
        abs(answer["probability_wipe_out"] - probabilities[values >= 0.2].sum())
        < 4 * answer["probability_wipe_out_error"]
    )


def test_one_names_account_has_two_outcomes(client):
    # The seller is paid 10, and pays 60 at the end of the only period if the name has defaulted.
    tranche = {"attachment": 0, "detachment": 1, "maturity": "2Y", "side": "sell", "notional": 100, "upfront": 0.1}
    conventions, chance = {"base": "period_end", "payment_times": [2.0]}, -np.expm1(-0.1)
    answer = simulate(client, market=flat_market([0.05]), tranche=tranche, conventions=conventions, levels=[0.05, 0.2])
    kept, simulated = 10 * np.exp(0.06), answer["probability_negative"]
    assert abs(simulated - chance) < 4 * answer["probability_negative_error"]
    assert (answer["median"], answer["var_95"], answer["minimum"]) == pytest.approx((kept, kept - 60, kept - 60))
    assert answer["quantiles"][1]["expected_shortfall"] == pytest.approx(kept - 60 * simulated / 0.2)
    assert answer["skewness"] == pytest.approx((2 * simulated - 1) / np.sqrt(simulated * (1 - simulated)))
    assert answer["histogram"]["probabilities"][0] == pytest.approx(simulated)
    assert "seller" in answer["sign_convention"]


def test_quantile_intervals_cover_the_truth(client):
    # A certain default of one name, paid at maturity: the account is -100 x (1 - a uniform recovery).
    model = {**GAUSSIAN, "recovery": {"type": "beta", "mean": 0.5, "standard_deviation": 12**-0.5}}
    tranche = {"attachment": 0, "detachment": 1, "maturity": "1Y", "side": "sell", "notional": 100, "upfront": 0}
    body = {"market": flat_market([100], 0.5), "conventions": {"base": "period_end", "payment_times": "annual"}}
    quantiles = [
        quantile
        for seed in range(12)
        for quantile in simulate(client, **body, model=model, tranche=tranche, seed=seed, paths=4000)["quantiles"]
    ]
    assert 0.85 < np.mean([each["low"] <= 100 * (each["level"] - 1) <= each["high"] for each in quantiles]) < 1


@pytest.mark.parametrize("conventions", ["market", "mid_period"])
def test_independent_names_unwound_on_their_forwards_are_fair(client, conventions):
    # With independence and no market move, the price at the horizon is the true conditional expectation.
    model, unwind = {"type": "gaussian", "correlation": 0}, {"spread_volatility": 0, "method": "full_repricing"}
    answer = simulate(client, model=model, conventions=conventions, horizon="2025-08-03", unwind=unwind, paths=3000)
    repriced, safest, riskiest = answer["unwind"]["methods"]
    assert abs(repriced["mean"]) < 4 * repriced["standard_error"]
    assert riskiest["mean"] < repriced["mean"] < safest["mean"]  # the buyer gains when the risky names are left
    assert answer["risk"] == "total"


def test_a_surface_matches_the_price_of_the_shifted_market(client):
    unwind = {**PAPER_UNWIND, "discount_curve": "roll_down"}
    tranche = {**MEZZANINE, "attachment": 0, "detachment": 0.05}
    report = simulate(client, tranche=tranche, conventions="mid_period", horizon="1Y", unwind=unwind, paths=64)[
        "unwind"
    ]
    market = flat_market(np.geomspace(0.01, 0.1, 20) * report["spread_factors"][9], rate=0.05)
    model = {"type": "gaussian", "correlation": report["correlations"][3]}
    (direct,) = price(client, market, model, [{**tranche, "maturity": "4Y"}], conventions="mid_period")["tranches"]
    assert report["surfaces"][0]["values"][9][3] == pytest.approx(direct["upfront"], abs=report["surface_error"])
    assert report["surface_error"] < 2e-3


def test_a_history_is_mirrored_and_smoothed():
    law = HistoricalCorrelation.of(np.array([0.3, 0.4]), 0.5, 0.02, 0.0, 1.0)
    draws = law.draw(np.random.default_rng(0), 100_000)
    assert (draws.mean(), draws.var()) == pytest.approx((0.5, 0.025 + 0.02**2), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"unwind": True}, "horizon"),
        ({"horizon": "6Y"}, "horizon"),
        ({"tranche": {**MEZZANINE, "maturity": "2020-01-01"}}, "tranche.maturity"),
        ({"model": {"type": "base_correlation", "points": [{"detachment": 0.2, "correlation": 0.3}]}}, "model.type"),
        (
            {"horizon": "1Y", "unwind": {}, "model": {"type": "gaussian", "sectors": {"intra": 0.3, "cross": 0.1}}},
            "unwind.correlation",
        ),
        (
            {"horizon": "1Y", "unwind": {}, "model": {"type": "structural", "volatility": 0.2, "correlation": 0.3}},
            "unwind.correlation",
        ),
    ],
)
def test_what_cannot_be_simulated_is_refused(client, changes, field):
    response = client.post(
        "/v1/simulations", json={"market": MARKET, "model": GAUSSIAN, "tranche": MEZZANINE, **changes}
    )
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)
