"""Every copula under every loss method and recovery, over HTTP."""

import numpy as np
import pytest

from tests import slow_losses
from tests.pools import GAUSSIAN_REFERENCE, POINTS, column, flat_market, price, trades

HAZARDS = np.geomspace(0.004, 0.05, 30)
MARKET = flat_market(HAZARDS)
STATES = [{"correlation": 0.1, "probability": 0.7}, {"correlation": 0.85, "probability": 0.3}]
COPULAS = [
    {"type": "gaussian", "correlation": 0.3},
    {"type": "student_t", "correlation": 0.3, "degrees_of_freedom": 4},
    {"type": "double_t", "correlation": 0.3, "market_degrees_of_freedom": 4, "name_degrees_of_freedom": 5},
    {"type": "nig", "correlation": 0.3, "alpha": 0.6, "beta": -0.2},
    {"type": "clayton", "theta": 0.25},
    {"type": "marshall_olkin", "common_share": 0.3},
    {"type": "stochastic_correlation", "states": STATES},
    {"type": "local_correlation", "loading": 0.35, "crisis_loading": 0.8, "crisis_probability": 0.05},
    {"type": "logit", "dispersion": 1.3},
    {"type": "poisson_mixture", "variance": 2.0, "systematic_share": 0.8},
]
EXTREMES = [
    {"type": "student_t", "correlation": 0.0, "degrees_of_freedom": 2},
    {"type": "student_t", "correlation": 0.7, "degrees_of_freedom": 30},
    {"type": "double_t", "correlation": 0.95, "market_degrees_of_freedom": 2.1, "name_degrees_of_freedom": 2.5},
    {"type": "double_t", "correlation": 0.02, "name_degrees_of_freedom": 3},
    {"type": "double_t", "correlation": 0.6, "market_degrees_of_freedom": 3},
    {"type": "nig", "correlation": 0.9, "alpha": 0.4, "beta": 0.2},
    {"type": "nig", "correlation": 0.05, "alpha": 4.0},
    {"type": "clayton", "theta": 0.001},
    {"type": "clayton", "theta": 8.0},
    {"type": "local_correlation", "loading": 0.95, "crisis_loading": 0.1, "crisis_probability": 0.2},
    {"type": "local_correlation", "loading": 0.0, "crisis_loading": 0.99, "crisis_probability": 0.8},
    {"type": "logit", "dispersion": 20.0},
    {"type": "poisson_mixture", "variance": 12.0},
    {"type": "poisson_mixture", "variance": 0.01, "systematic_share": 0.3},
]
# The most that each approximation may miss a protection leg by, on a pool of only 30 names.
BIASES = {"normal": 0.1, "poisson": 0.02, "beta": 0.1, "large_pool": 0.35, "saddlepoint": 0.02}


def kind(model):
    return model["type"]


def legs(client, model, points=POINTS, market=MARKET, conventions="mid_period"):
    entries = price(client, market, model, trades(points), conventions=conventions)["tranches"]
    return column(entries, "protection_leg"), column(entries, "error_estimate")


def slow_protection(model, times):
    losses = [
        slow_losses.equal_tranche_losses(*slow_losses.copula(model, -np.expm1(-HAZARDS * time)), 0.6, POINTS)
        for time in times
    ]
    middles = (times + np.append(0.0, times[:-1])) / 2
    return np.exp(-0.03 * middles) @ np.diff(losses, axis=0, prepend=0.0)


def check_against_the_slow_integral(client, model, times):
    truth = slow_protection(model, np.array(times))
    protection, bounds = legs(client, model, conventions={"base": "mid_period", "payment_times": list(times)})
    assert (np.abs(protection - truth) <= np.minimum(bounds, 1e-5)).all()
    assert bounds.max() < 2e-4


@pytest.mark.parametrize("model", COPULAS, ids=kind)
def test_a_copula_matches_a_slow_integral_of_its_definition(client, model):
    check_against_the_slow_integral(client, model, [5.0])


@pytest.mark.validation
@pytest.mark.parametrize("model", COPULAS + EXTREMES, ids=kind)
def test_so_it_does_at_early_dates_and_extreme_parameters(client, model):
    check_against_the_slow_integral(client, model, [0.25, 2.0, 5.0])


def test_these_are_all_the_copulas_and_methods_on_offer(client):
    models = {model["type"]: model for model in client.get("/v1/models").json()["models"]}
    independent = {"fixed", "parabolic", "beta", "discrete"}
    for copula in COPULAS:
        assert set(models[copula["type"]]["methods"]) == {"exact", "fft", "monte_carlo", *BIASES}
        assert {"tranche", "nth_to_default", "loss_distribution"} <= set(models[copula["type"]]["products"])
        assert set(models[copula["type"]]["recoveries"]) == {*independent, "factor_linked", "default_linked"}
    assert set(models["implied_copula"]["recoveries"]) == {*independent, "factor_linked"}
    assert set(models["affine_markov_chain"]["recoveries"]) == independent


@pytest.mark.parametrize("method", ["exact", "fft", "monte_carlo", *BIASES])
@pytest.mark.parametrize("model", COPULAS, ids=kind)
def test_every_copula_prices_under_every_method(client, model, method):
    conventions = {"base": "mid_period", "payment_times": "annual"}
    exact, _ = legs(client, model, conventions=conventions)
    answer = price(client, MARKET, {**model, "method": method}, trades(), conventions=conventions)
    protection, errors = (column(answer["tranches"], field) for field in ("protection_leg", "error_estimate"))
    tolerance = {"exact": 0.0, "fft": 1e-10, "monte_carlo": 4 * errors + 1e-7, **BIASES}[method]
    assert (np.abs(protection - exact) <= tolerance).all()
    assert answer["approximate"] == (method in BIASES)
    assert [warning["code"] for warning in answer["warnings"]] == ["approximate_method"] * (method in BIASES)
    assert {entry["error_kind"] for entry in answer["tranches"]} == {
        "standard_error" if method == "monte_carlo" else "bound"
    }


@pytest.mark.parametrize("method", BIASES)
def test_approximations_converge_as_the_pool_grows(client, method):
    misses = []
    for names in (50, 800):
        market = flat_market(np.geomspace(0.004, 0.05, names))
        exact, rough = (legs(client, {**COPULAS[0], "method": each}, market=market)[0] for each in ("exact", method))
        misses.append(np.abs(rough - exact).max())
    assert misses[1] < misses[0] / 6


@pytest.mark.parametrize("model", COPULAS + EXTREMES, ids=kind)
def test_a_name_keeps_its_default_probability(client, model):
    # A tranche inside one name's loss is hit exactly when it defaults; the pool's known mean plays no part.
    for hazard in (1e-4, 0.02, 0.5):
        answer = price(
            client, flat_market([hazard]), model, trades((0.1, 0.2)), conventions="period_end", include_schedule=True
        )
        schedule = answer["tranches"][0]["schedule"]
        assert column(schedule, "expected_loss") == pytest.approx(
            -np.expm1(-hazard * column(schedule, "years")), abs=1e-6
        )


@pytest.mark.parametrize(
    "recovery",
    [
        {"type": "parabolic"},
        {"type": "beta", "standard_deviation": 0.25, "by_name": {"N3": {"type": "parabolic", "half_width": 0.1}}},
        {"type": "discrete", "values": [0.1, 0.6], "probabilities": [0.4, 0.6]},
        {"type": "factor_linked"},
    ],
    ids=kind,
)
@pytest.mark.parametrize("model", [COPULAS[0], COPULAS[4], COPULAS[5]], ids=kind)
def test_a_recovery_agrees_with_its_simulation_and_keeps_the_expected_loss(client, model, recovery):
    points, conventions = (
        (0.0, 0.05, 0.2, 0.6, 1.0),
        {"base": "market", "payment_times": [5.0], "losses_paid": "period_end", "premium_on": "closing"},
    )
    exact, fourier, simulated = (
        price(
            client, MARKET, {**model, "recovery": recovery, "method": method}, trades(points), conventions=conventions
        )
        for method in ("exact", "fft", "monte_carlo")
    )
    protection = column(exact["tranches"], "protection_leg")
    assert column(fourier["tranches"], "protection_leg") == pytest.approx(protection, abs=1e-10)
    errors = 4 * column(simulated["tranches"], "error_estimate") + 1e-5
    assert (np.abs(column(simulated["tranches"], "protection_leg") - protection) < errors).all()
    assert column(simulated["tranches"], "annuity") == pytest.approx(column(exact["tranches"], "annuity"), abs=0.03)
    assert column(exact["tranches"], "expected_loss") @ np.diff(points) == pytest.approx(
        -0.6 * np.expm1(-5 * HAZARDS).mean(), abs=1e-9
    )
    assert exact["warnings"] == []


def test_a_super_senior_has_value_only_when_recovery_can_fall(client):
    model, senior = {"type": "gaussian", "correlation": 0.7}, trades((0.6, 1.0))
    fixed, linked, marked = (
        price(client, MARKET, *case)["tranches"][0]["par_spread_bp"]
        for case in [
            (model, senior),
            ({**model, "recovery": {"type": "factor_linked"}}, senior),
            (model, trades((0.6, 1.0), recovery=0.0)),
        ]
    )
    assert fixed == 0
    assert 5 < linked < 50
    assert marked == pytest.approx(linked, rel=0.1)  # both lose everything in a crisis, with the same expected loss


def test_a_marked_recovery_is_a_pool_of_that_recovery_and_the_same_expected_loss(client):
    probabilities = -np.expm1(-5 * HAZARDS) * 0.6 / 0.85
    truth = slow_losses.equal_tranche_losses(*slow_losses.gaussian(probabilities, 0.3**0.5), 0.85, (0.1, 0.3))
    tranches = [*trades((0.1, 0.3), recovery=0.15), *trades((0.1, 0.3))]
    marked, plain = price(client, MARKET, COPULAS[0], tranches, conventions="mid_period")["tranches"]
    assert marked["expected_loss"] == pytest.approx(truth[0], abs=1e-7)
    assert plain["protection_leg"] == legs(client, COPULAS[0], (0.1, 0.3))[0][0]


def test_a_law_that_moves_the_mean_recovery_is_flagged(client):
    model = {**COPULAS[0], "recovery": {"type": "discrete", "values": [0.1], "probabilities": [1]}}
    answer = price(client, MARKET, model, trades(), conventions="mid_period")
    assert [warning["code"] for warning in answer["warnings"]] == ["recovery_mean_differs"]
    fixed, _ = legs(client, COPULAS[0], market=flat_market(HAZARDS, 0.1))
    assert column(answer["tranches"], "protection_leg") == pytest.approx(fixed, abs=1e-7)


@pytest.mark.parametrize(
    ("row", "model"),
    [
        ("gaussian 0.1", {"type": "gaussian", "correlation": 0.1}),
        ("gaussian 0.3", {"type": "gaussian", "correlation": 0.3}),
        ("normal market, t name, 0.3", {"name_degrees_of_freedom": 5}),
        ("t market, normal name, 0.3", {"market_degrees_of_freedom": 5}),
        ("t market, t name, 0.3", {"market_degrees_of_freedom": 5, "name_degrees_of_freedom": 5}),
    ],
)
def test_hull_and_whites_tranches(client, row, model):
    table, model = GAUSSIAN_REFERENCE["hull_white_2004"]["tranches"], {"type": "double_t", "correlation": 0.3, **model}
    market = flat_market([0.01] * 100, rate=0.05)
    answer = price(client, market, model, trades(table["tranche_points"]), conventions="mid_period")
    assert column(answer["tranches"], "par_spread_bp") == pytest.approx(table[row], rel=0.025, abs=1)


@pytest.mark.parametrize(
    ("model", "field", "words"),
    [
        ({"type": "gaussian", "correlation": 31}, "model.correlation", "1"),
        ({"type": "gaussian"}, "model.correlation", "needs"),
        ({"type": "gaussian", "correlation": 0.3, "loadings": {"N0": 0.5}}, "model", "only one"),
        ({"type": "gaussian", "loadings": {"N0": 0.5}}, "model.loadings", "N1"),
        ({"type": "gaussian", "loadings": {"NOBODY": 0.5}}, "model.loadings", "NOBODY"),
        ({"type": "gaussian", "loadings": {f"N{i}": [0.8, 0.8] for i in range(30)}}, "model.loadings", "1.28"),
        ({"type": "gaussian", "sectors": {"intra": 0.1, "cross": 0.2}}, "model.sectors", "cross <= intra"),
        ({"type": "gaussian", "correlation_matrix": [[1.0]]}, "model.correlation_matrix", "30 rows"),
        ({"type": "student_t", "correlation": 0.3, "degrees_of_freedom": 0}, "model.degrees_of_freedom", "1"),
        ({**COPULAS[2], "name_degrees_of_freedom": 2}, "model.name_degrees_of_freedom", "2"),
        ({**COPULAS[3], "beta": 0.6}, "model.beta", "0.54"),
        ({"type": "clayton", "theta": -1}, "model.theta", "20"),
        ({"type": "stochastic_correlation", "states": STATES[:1]}, "model.states", "sum to 1"),
        ({**COPULAS[0], "recovery": {"type": "parabolic", "half_width": 0.45}}, "model.recovery", "0.4"),
        ({**COPULAS[0], "recovery": {"type": "beta", "standard_deviation": 0.495}}, "model.recovery", "0.4899"),
        ({**COPULAS[0], "recovery": {"type": "factor_linked", "floor": 0.5}}, "model.recovery.floor", "lowest"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_range(client, model, field, words):
    response = client.post("/v1/tranches/price", json={"market": MARKET, "model": model, "tranches": trades()})
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"] == field
    assert words in response.json()["errors"][0]["message"]


def test_a_tranche_that_no_path_reaches_is_a_warning_until_importance_sampling_does(client):
    market, senior = flat_market([0.01] * 50), trades((0.45, 1.0))
    model = {"type": "gaussian", "correlation": 0.2}
    (exact,) = price(client, market, model, senior)["tranches"]
    simulated = {**model, "method": "monte_carlo", "paths": 4096}
    assert [warning["code"] for warning in price(client, market, simulated, senior)["warnings"]] == ["few_paths"]
    shifted = price(client, market, {**simulated, "importance_shift": 4.5}, senior)
    (tranche,) = shifted["tranches"]
    assert not shifted["warnings"]
    assert abs(tranche["protection_leg"] - exact["protection_leg"]) < 4 * tranche["error_estimate"]


@pytest.mark.parametrize(
    ("law", "refused"),
    [
        ({"type": "beta"}, False),
        ({"type": "beta", "by_name": {"N0": {"type": "beta", "mean": 0.4}}}, True),
        ({"type": "discrete", "values": [0.4], "probabilities": [1]}, True),
    ],
)
def test_a_marked_recovery_keeps_the_pools_expected_loss_or_is_refused(client, law, refused):
    model, whole = {**COPULAS[0], "recovery": law}, trades((0, 1), recovery=0.15)
    (entry,) = price(client, MARKET, model, whole, conventions="mid_period", partial=True)["tranches"]
    if refused:
        assert (entry["error"]["code"], entry["error"]["field"]) == ("bad_recovery", "tranches[0].recovery")
    else:
        assert entry["expected_loss"] == pytest.approx(-0.6 * np.expm1(-5 * HAZARDS).mean(), abs=1e-9)
