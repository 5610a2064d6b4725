"""The affine Markov chain over HTTP. Expected values are from reference/affine-markov-chain.json unless stated."""

import copy

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.stats import binom, poisson

from tests.dynamic import CHAIN, RATINGS, chain, chain_request, column, layers, post, rated_market

CORRELATED = {"initial": 2, "jump_size": 2, "intensity": 0.4, "rate_loading": 0.03, "clock_loading": 1}


def price(client, body):
    return post(client, "tranches/price", body)["tranches"]


def test_probabilities_and_bonds_match_the_reference(client):
    answer = post(client, "markov-chain/curves", {"model": chain(), "horizons": ["1Y", 5, "10Y"]})
    assert answer["riskless_bond"] == pytest.approx(list(CHAIN["riskless_bond"].values()), abs=1e-9)
    for curve in answer["curves"]:
        for field in ("default_probability", "zero_recovery_bond"):
            assert curve[field] == pytest.approx([row[curve["rating"]] for row in CHAIN[field].values()], abs=1e-9)
        assert np.all(
            np.diff([curve["zero_recovery_bond"], curve["bond_recovering_at_maturity"], curve["bond"]], axis=0) > 0
        )
    assert np.sum(answer["transition_probabilities"], axis=2) == pytest.approx(1.0, abs=1e-11)
    spread = -1e4 * np.log(CHAIN["zero_recovery_bond"]["5"]["BB"] / CHAIN["riskless_bond"]["5"]) / 5
    assert answer["curves"][2]["zero_recovery_spread_bp"][1] == pytest.approx(spread, abs=1e-5)


def test_the_density_is_the_slope_and_a_bonds_recovery_is_a_protection_leg(client):
    model = chain(cluster=CORRELATED)
    curve = post(client, "markov-chain/curves", {"model": model, "horizons": [4.999, 5, 5.001]})["curves"][2]
    assert curve["default_density"][1] == pytest.approx(np.diff(curve["default_probability"][::2])[0] / 0.002, rel=1e-6)
    (whole,) = price(client, chain_request(model, market=rated_market(1, ["BB"]), tranches=layers([0, 1])))
    assert (curve["bond"][1] - curve["zero_recovery_bond"][1]) / 0.4 == pytest.approx(
        whole["protection_leg"] / 0.6, rel=2e-6
    )


@pytest.mark.parametrize(("method", "case"), [(None, "exact_binomial"), ("normal", "normal_approximation")])
def test_tranches_match_the_reference(client, method, case):
    answer = post(client, "tranches/price", chain_request(chain(method=method)))
    tranches, expected = answer["tranches"], CHAIN[case]
    assert column(tranches, "par_spread_bp") == pytest.approx(expected["par_spread_bp"], abs=0.002)
    assert column(tranches, "annuity") == pytest.approx(expected["premium_leg"], abs=2e-6)
    gaps = np.abs(column(tranches, "protection_leg") - expected["insurance_leg"])
    assert np.all(gaps <= column(tranches, "error_estimate") + 5e-9)
    assert "own_rates" in column(answer["warnings"], "code")
    assert answer["diagnostics"]["short_rate"] == 0.05


@pytest.mark.parametrize("names", [20, 100, 400, 1000])
def test_the_normal_schemes_error_falls_with_the_names_as_in_the_reference(client, names):
    normal, exact = (
        column(price(client, chain_request(chain(method=method), market=rated_market(names))), "par_spread_bp")
        for method in ("normal", "exact")
    )
    assert normal - exact == pytest.approx(CHAIN["normal_minus_exact_bp_by_pool_size"][str(names)], abs=0.01)


@pytest.mark.parametrize(("rating", "speed"), [("B", 1.5), ("BBB", 12.0), ("CCC", 0.2)])
def test_the_grids_adapt_to_other_parameters(client, rating, speed):
    """With a steady diffusion and no cluster, the clock is a line plus Poisson jumps: sums and quadrature suffice."""
    points, counts, defaults = np.array([0, 0.03, 0.07, 0.15, 0.3]), np.arange(30), np.arange(101)
    generator, state = np.array(CHAIN["inputs"]["generator"]), RATINGS.index(rating)
    shares = np.diff(np.minimum(0.006 * defaults[:, None], points)) / np.diff(points)
    shocked = np.array([expm(0.6 * n * generator)[:, 0] for n in counts])

    def discounted_loss(t):
        probabilities = (shocked @ expm(speed * t * generator)[state]).clip(1e-100, 1)
        return (
            np.exp(-0.05 * t) * poisson.pmf(counts, t / 3) @ binom.pmf(defaults, 100, probabilities[:, None]) @ shares
        )

    integral = quad_vec(discounted_loss, 0, 5, epsabs=1e-9)[0]
    protection, annuity = discounted_loss(5.0) + 0.05 * integral, -np.expm1(-0.25) / 0.05 - integral
    model = chain(diffusion={"variance_scale": 0, "clock_loading": speed}, cluster={"clock_loading": 0})
    tranches = price(client, chain_request(model, market=rated_market(100, [rating]), tranches=layers(points.tolist())))
    assert column(tranches, "par_spread_bp") == pytest.approx(1e4 * protection / annuity, rel=2e-5, abs=0.01)
    assert np.all(np.abs(column(tranches, "protection_leg") - protection) <= column(tranches, "error_estimate"))


@pytest.mark.parametrize("method", ["poisson", "beta", "saddlepoint"])
def test_the_other_schemes_come_close_to_the_exact_one(client, method):
    spreads = column(price(client, chain_request(chain(method=method))), "par_spread_bp")
    assert spreads == pytest.approx(CHAIN["exact_binomial"]["par_spread_bp"], rel=0.005, abs=3)


@pytest.mark.parametrize("conventions", [pytest.param("market", marks=pytest.mark.validation), "mid_period"])
def test_simulation_agrees_on_a_seasoned_unequal_pool_with_random_recovery(client, conventions):
    market = rated_market(24, ["BB", "BBB", "A"])
    market["credits"][0] = {"name": "N0", "default": {"date": "2024-05-06", "recovery": 0.3}}
    basket = {"constituents": [{"name": f"N{i}", "notional": 1 + i % 5} for i in range(24)]}
    recovery = {"type": "discrete", "values": [0.2, 0.6], "probabilities": [0.5, 0.5]}
    tranches = layers([0, 0.1, 0.25, 1], "3Y") + layers([0.05, 0.2], "3Y", start="1Y")
    exact, simulated = (
        price(
            client,
            chain_request(
                chain(cluster=CORRELATED, recovery=recovery, **method),
                market=market,
                basket=basket,
                tranches=tranches,
                conventions=conventions,
            ),
        )
        for method in ({}, {"method": "monte_carlo", "paths": 32_768})
    )
    gaps = column(exact, "protection_leg") - column(simulated, "protection_leg")
    assert np.all(np.abs(gaps) < 4 * column(simulated, "error_estimate"))
    assert column(simulated, "annuity") == pytest.approx(column(exact, "annuity"), rel=0.01)


def test_a_resetting_forward_on_the_whole_pool_has_the_protection_of_the_plain_one(client):
    forwards = [each for reset in (False, True) for each in layers([0, 1], "3Y", start="1Y", reset_losses=reset)]
    plain, resetting = price(client, chain_request(chain(paths=16_384), tranches=forwards, conventions="period_end"))
    assert (plain["error_kind"], resetting["error_kind"]) == ("bound", "standard_error")
    assert abs(plain["protection_leg"] - resetting["protection_leg"]) < 4 * resetting["error_estimate"]
    assert resetting["annuity"] > plain["annuity"]


@pytest.mark.validation
def test_direct_simulation_reproduces_the_exact_spreads(client):
    tranches = price(client, chain_request(chain(method="monte_carlo", paths=262_144)))
    gaps = column(tranches, "protection_leg") - CHAIN["exact_binomial"]["insurance_leg"]
    assert np.all(np.abs(gaps) < 4 * column(tranches, "error_estimate"))


def test_sensitivities_match_central_differences_of_prices(client):
    tranches = layers([0, 0.05, 0.15, 1], "2Y", coupon_bp=100, notional=1e6, side="sell")
    body = chain_request(chain(cluster=CORRELATED), market=rated_market(40), tranches=tranches, conventions="market")
    asked = {"include_generator": True, "migrations": [{"name": "N1", "rating": "B"}]}
    found = post(client, "markov-chain/sensitivities", body | asked)["tranches"]
    fields = ("protection_leg", "annuity", "par_spread_bp", "pv")

    def values(request):
        return np.array([[tranche[field] for field in fields] for tranche in price(client, request)])

    def moved(path, step):
        request = copy.deepcopy(body)
        if path == "generator[4][0]":
            request["model"]["generator"][4][0] += step
            request["model"]["generator"][4][4] -= step
        else:
            part, field = path.split(".")
            request["model"][part][field] += step
        return values(request)

    for group, path, step in [
        ("deltas", "diffusion.initial", 1e-3),
        ("deltas", "cluster.initial", 1e-3),
        ("parameters", "cluster.jump_size", 1e-3),
        ("parameters", "diffusion.rate_loading", 1e-4),
        ("parameters", "generator[4][0]", 1e-5),
    ]:
        ours = np.array([[tranche[group][path][field] for field in fields] for tranche in found])
        assert ours == pytest.approx((moved(path, step) - moved(path, -step)) / (2 * step), rel=1e-4, abs=1e-7), path
    migrated = copy.deepcopy(body)
    migrated["market"]["credits"][1]["rating"] = "B"
    ours = np.array([[tranche["migrations"][0][field] for field in fields] for tranche in found])
    assert ours == pytest.approx(values(migrated) - values(body), rel=1e-4)


def test_a_migration_to_default_pays_the_loss_at_once(client):
    body = chain_request(market=rated_market(1), tranches=layers([0, 1]), migrations=[{"name": "N0", "rating": "D"}])
    (found,) = post(client, "markov-chain/sensitivities", body)["tranches"]
    assert found["value"]["protection_leg"] + found["migrations"][0]["protection_leg"] == pytest.approx(0.6, abs=1e-8)


def test_simulated_paths_agree_with_the_closed_forms(client):
    body = {"model": chain(), "horizon": "5Y", "steps_per_year": 1, "paths": 4000, "names": ["BB", "B"]}
    paths = post(client, "markov-chain/paths", body)["paths"]
    curves = post(client, "markov-chain/curves", {"model": chain(), "horizons": [5]})
    pair = post(
        client, "markov-chain/joint-defaults", {"model": chain(), "pairs": [["BB", "B"]], "horizon": 5, "steps": 5}
    )["pairs"][0]
    first, second = (np.array([path["names"][name]["ratings"] for path in paths]) for name in (0, 1))
    samples = [column(paths, "discount_factor")[:, -1], (first[:, 2] == "D") & (second[:, 5] == "D")]
    samples += [first[:, 5] == rating for rating in RATINGS]
    expected = [CHAIN["riskless_bond"]["5"], pair["joint_probability"][1][4], *curves["transition_probabilities"][0][3]]
    assert np.all(np.abs(np.mean(samples, axis=1) - expected) < 4 * np.std(samples, axis=1) / np.sqrt(4000))
    assert paths[0]["names"][0]["spreads_bp"][0] == pytest.approx(curves["curves"][2]["zero_recovery_spread_bp"][0])
    assert np.sum(pair["joint_density"]) == pytest.approx(pair["joint_probability"][-1][-1])
    assert 0 < pair["default_correlation"][-1] < 1


def test_names_on_a_steady_clock_default_independently(client):
    model = chain(diffusion={"variance_scale": 0}, cluster={"jump_size": 0}, shock={"clock_loading": 0})
    (pair,) = post(client, "markov-chain/joint-defaults", {"model": model, "pairs": [["BB", "A"]], "steps": 4})["pairs"]
    assert pair["joint_probability"] == pytest.approx(np.outer(*pair["default_probabilities"]), abs=1e-12)
    assert pair["default_correlation"] == pytest.approx([0] * 4, abs=1e-9)


def test_a_regularised_matrix_is_reported(client):
    matrix = [[1, 0, 0], [0.1, 0.85, 0.05], [0, 0.1, 0.9]]
    model = chain(ratings=["D", "B", "A"], generator=None, transition_matrix=matrix)
    answer = post(client, "markov-chain/curves", {"model": model})
    report = answer["diagnostics"]["regularisation"]
    assert (report["method"], report["negative_rates"]) == ("projection", 1)
    assert report["largest_error"] == pytest.approx(np.abs(expm(np.array(report["generator"])) - matrix).max())
    assert list(column(answer["warnings"], "code")) == ["generator_regularised"]


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"generator": [[0, 0], [0.1, -0.1]]}, "bad_generator", "model.generator"),
        ({"ratings": ["D", "A"], "generator": [[0, 0], [0.1, -0.2]]}, "bad_generator", "model.generator[1]"),
        ({"ratings": ["D", "A"], "generator": [[0, 0], [-0.1, 0.1]]}, "bad_generator", "model.generator[1]"),
        ({"ratings": ["A", "D"], "generator": [[-0.1, 0.1], [0, 0]]}, "bad_generator", "model.generator[0]"),
        ({"ratings": ["D", "A"], "generator": [[0, 0], [0.1, -0.1]]}, "unknown_rating", "model.ratings"),
        ({"ratings": ["D", *RATINGS[:-1]]}, "repeated_name", "model.ratings"),
        ({"shock": None}, "missing_parameter", "model.shock"),
        ({"recovery": {"type": "factor_linked"}}, "unsupported_by_model", "model.recovery"),
        ({"shock": {"jump_size": 1000, "clock_loading": 100}}, "limit_exceeded", "model"),
    ],
)
def test_a_bad_model_is_refused(client, changes, code, field):
    problem = post(client, "tranches/price", chain_request(chain(**changes), market=rated_market(8)), 422)
    assert (problem["code"], problem["errors"][0]["field"]) == (code, field)


def test_calibration_recovers_the_free_parameters_and_keeps_the_fixed(client):
    truth, market = chain(shock={"jump_size": 8, "clock_loading": 0.35}), rated_market(40)
    terms = layers([0, 0.05, 0.1, 0.2], "3Y")
    priced = price(client, chain_request(truth, market=market, tranches=terms, conventions="period_end"))
    quotes = [term | {"par_spread_bp": tranche["par_spread_bp"]} for term, tranche in zip(terms, priced, strict=True)]
    market["indices"] = [{"name": "I", "tranche_quotes": quotes}]
    body = {"market": market, "conventions": "period_end", "model": chain(fixed=["diffusion", "cluster"])}
    answer = post(client, "calibrations", body)
    assert answer["model"]["shock"] == pytest.approx(truth["shock"], rel=1e-3)
    assert answer["model"]["diffusion"] == truth["diffusion"]
    again = price(client, body | {"model": answer["model"], "basket": {"index": "I"}, "tranches": terms})
    assert column(again, "par_spread_bp") == pytest.approx(column(answer["fit"], "model_value"))


def test_calibration_matches_each_ratings_mean_spread_and_the_markets_rate(client):
    market = rated_market(6, ["BB", "BBB", "A"]) | {"quote_conventions": "period_end"}
    for credit, spread in zip(market["credits"], [280, 110, 50, 320, 130, 70], strict=True):
        credit["quotes"] = [{"tenor": "5Y", "par_spread_bp": spread}]
    held = [
        "cluster",
        "shock",
        *(f"diffusion.{name}" for name in ("initial", "mean_reversion", "variance_scale", "clock_loading")),
    ]
    answer = post(client, "calibrations", {"market": market, "model": {"type": "affine_markov_chain", "fixed": held}})
    assert list(column(answer["fit"], "name")) == ["BB", "BBB", "A"]
    assert column(answer["fit"], "model_value") == pytest.approx([300, 120, 60], abs=0.02)
    bond = post(client, "markov-chain/curves", {"model": answer["model"], "horizons": [5]})["riskless_bond"]
    assert bond == pytest.approx([np.exp(-0.05)])
