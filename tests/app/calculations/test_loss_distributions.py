"""Loss distributions over HTTP."""

import numpy as np
import pytest
from scipy import stats

from tests import slow_losses
from tests.pools import column, flat_market, post
from tests.skews import skew_model

HAZARDS = np.geomspace(0.01, 0.1, 25)
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}


def describe(client, market, model, horizons=("5Y",), **fields):
    body = {"market": market, "model": model, "horizons": horizons, "conventions": "mid_period", **fields}
    return post(client, "/v1/loss-distributions", **body)["horizons"]


def test_independent_names_have_the_binomials_quantiles_and_shortfall(client):
    (horizon,) = describe(client, flat_market([0.04] * 50), {"type": "gaussian", "correlation": 0}, levels=[0.9, 0.99])
    law, defaults, loss = stats.binom(50, -np.expm1(-0.2)), horizon["defaults"], horizon["loss"]
    assert defaults["probabilities"] == pytest.approx(law.pmf(range(51)), abs=1e-9)
    assert (defaults["mean"], defaults["standard_deviation"]) == pytest.approx((law.mean(), law.std()))
    assert column(loss["tail"], "quantile") == pytest.approx(law.ppf([0.9, 0.99]) * 0.6 / 50)
    worst_tenth = law.ppf(0.9 + (np.arange(100_000) + 0.5) / 1e6).mean()
    assert defaults["tail"][0]["expected_shortfall"] == pytest.approx(worst_tenth, abs=1e-3)


@pytest.mark.parametrize("method", ["exact", "fft", "monte_carlo"])
def test_each_horizon_matches_the_plain_recursion_within_its_errors(client, method):
    horizons = describe(client, flat_market(HAZARDS), {**GAUSSIAN, "method": method}, ["5Y", "2026-02-10"])
    for horizon, years in zip(horizons, (5, 1), strict=True):
        truth = slow_losses.recursion(*slow_losses.gaussian(-np.expm1(-years * HAZARDS), 0.3**0.5), [1] * 25)
        errors = np.array(horizon["loss"]["error_estimates"])
        allowed = 4 * errors + 1e-4 if method == "monte_carlo" else np.minimum(errors, 1e-6)
        assert (np.abs(horizon["loss"]["probabilities"] - truth) <= allowed).all()


@pytest.mark.parametrize("recovery", ["fixed", "parabolic", "factor_linked"])
def test_unequal_losses_keep_the_mean_and_stay_positive(client, recovery):
    recoveries = np.random.default_rng(0).uniform(0.3, 0.7, 25)
    (horizon,) = describe(client, flat_market(HAZARDS, recoveries), {**GAUSSIAN, "recovery": {"type": recovery}})
    probabilities = -np.expm1(-5 * HAZARDS)
    assert min(horizon["loss"]["probabilities"]) >= 0
    assert sum(horizon["loss"]["probabilities"]) == pytest.approx(1)
    assert horizon["loss"]["mean"] == pytest.approx((probabilities * (1 - recoveries)).mean(), abs=1e-7)
    truth = slow_losses.recursion(*slow_losses.gaussian(probabilities, 0.3**0.5), [1] * 25)
    assert horizon["defaults"]["probabilities"] == pytest.approx(truth, abs=1e-6)


def test_one_names_loss_follows_the_parabolic_law(client):
    model = {**GAUSSIAN, "recovery": {"type": "parabolic"}}
    (horizon,) = describe(client, flat_market([100]), model, cells=50)
    values = np.array(horizon["loss"]["values"])
    density = np.maximum(6 * (values - 0.3) * (0.9 - values) / 0.6**3, 0)
    assert horizon["loss"]["probabilities"] == pytest.approx(density / 50, abs=1.2e-3)


def test_a_past_horizon_is_refused(client):
    body = {"market": flat_market(HAZARDS), "model": GAUSSIAN, "horizons": ["1Y", "2020-01-01"]}
    assert client.post("/v1/loss-distributions", json=body).json()["errors"][0]["field"] == "horizons[1]"


def test_negative_probabilities_leave_no_shortfall_above_the_largest_loss(client):
    skew, levels = skew_model({0.03: 0.45, 0.07: 0.55, 0.15: 0.68}), [0.9, 0.99, 0.999]
    (horizon,) = describe(client, flat_market([0.01] * 50), skew, levels=levels)
    values, probabilities = np.array(horizon["loss"]["values"]), np.array(horizon["loss"]["probabilities"])
    assert probabilities.min() < -0.01
    calls = np.maximum(values - values[:, None], 0) @ probabilities
    minima = [(values + calls / (1 - level)).min() for level in levels]  # Rockafellar and Uryasev's formula
    assert column(horizon["loss"]["tail"], "expected_shortfall") == pytest.approx(minima)
    assert max(minima) <= 0.6 + 1e-12
