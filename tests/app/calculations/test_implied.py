"""Calibrating the implied copula and weighted Monte Carlo, and pricing on them, over HTTP."""

import json
from pathlib import Path

import numpy as np
import pytest

from app.examples.cdx_2006 import CONVENTIONS, INDEX, bespoke, calibration_request, cdx_market, standard_tranches
from tests.pools import POINTS, column, flat_market, post, price, trades

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "cdx-2006-implied.json").read_text())
KINDS = ["implied_copula", "weighted_monte_carlo"]
MIXTURE = {0.05: 0.5, 0.3: 0.35, 0.9: 0.15}
OWN = {"index": "I"}
SLOPED = cdx_market("sloped", 0.97, sectors=True)
validation = pytest.mark.validation


def mixture(states):
    return {
        "type": "stochastic_correlation",
        "states": [{"correlation": rho, "probability": probability} for rho, probability in states.items()],
    }


def quote(client, market, index, model, points=POINTS[:-1], conventions="mid_period"):
    """Quote the index's tranches at the model's prices: the lowest as an upfront, and the others as spreads."""
    listed = trades(points)
    listed[0]["coupon_bp"] = 500
    basket = {"index": index["name"]}
    priced = price(client, market, model, listed, basket=basket, conventions=conventions)["tranches"]
    units = ["upfront"] + ["par_spread_bp"] * (len(listed) - 1)
    index["tranche_quotes"] = [t | {unit: p[unit]} for t, p, unit in zip(listed, priced, units, strict=True)]
    return market


def quoted_market(client, model=None, names=30, recoveries=0.4, slope=1.0, index=None, **terms):
    market = flat_market(np.geomspace(0.002, 0.04, names), recoveries) | {"indices": [{"name": "I", **(index or {})}]}
    for credit in market["credits"] if slope != 1.0 else ():
        total = 5 * credit.pop("hazard_rate")
        credit["survival"] = [{"years": t, "probability": np.exp(-total * (t / 5) ** slope)} for t in range(1, 7)]
        del credit["sector"]
    return quote(client, market, market["indices"][0], model or mixture(MIXTURE), **terms)


def calibrate(client, market, kind, conventions="mid_period", **settings):
    return post(client, "/v1/calibrations", market=market, conventions=conventions, model={"type": kind, **settings})


def misses(client, market, model, conventions="mid_period", place=0):
    """The quotes, repriced as trades."""
    index = market["indices"][place]
    quotes, terms = index["tranche_quotes"], ("attachment", "detachment", "maturity")
    listed = [
        {name: q[name] for name in terms} | {"coupon_bp": q.get("par_spread_bp", q.get("coupon_bp"))} for q in quotes
    ]
    priced = price(client, market, model, listed, basket={"index": index["name"]}, conventions=conventions)["tranches"]
    return column(priced, "upfront") - [q.get("upfront", 0.0) for q in quotes]


def refusal(client, path, **body):
    response = client.post(path, json={"store": False, **body})
    assert response.status_code == 422, response.text
    return response.json()


def price_list(client, model, basket, market=SLOPED):
    priced = price(client, market, model, standard_tranches(), basket=basket, conventions=CONVENTIONS)["tranches"]
    return np.array([100 * priced[0]["upfront"], *column(priced[1:], "par_spread_bp")])


@pytest.fixture(scope="module")
def market(client):
    return quoted_market(client)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "conventions",
    ["market", "mid_period", *(pytest.param(name, marks=validation) for name in ("period_end", "continuous"))],
)
def test_a_whole_capital_structure_reprices_under_every_convention(client, kind, conventions):
    index = {"quotes": [{"tenor": "5Y", "par_spread_bp": 70}]}
    market = quoted_market(client, slope=1.5, index=index, points=POINTS, conventions=conventions)
    answer = calibrate(client, market, kind, conventions)
    assert np.abs(misses(client, market, answer["model"], conventions)).max() < 1e-6
    assert [entry["instrument"] for entry in answer["fit"]] == ["tranche"] * 6 + ["index"]
    assert np.abs(column(answer["fit"], "upfront_miss")).max() < 1e-6
    assert [warning["code"] for warning in answer["warnings"]] == ["fit_noise_left_out"]


@validation
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("points", [POINTS[:-1], POINTS])
@pytest.mark.parametrize("slope", [1.0, 1.5])
@pytest.mark.parametrize("states", [{0.02: 1.0}, {0.95: 1.0}, MIXTURE, {0.0: 0.8, 0.99: 0.2}])
def test_default_settings_fit_mixtures_of_gaussian_copulas(client, kind, points, slope, states):
    market = quoted_market(client, mixture(states), 125, slope=slope, points=points)
    assert np.abs(misses(client, market, calibrate(client, market, kind)["model"])).max() < 1e-5


@pytest.mark.parametrize("kind", [pytest.param("implied_copula", marks=validation), "weighted_monte_carlo"])
@pytest.mark.parametrize(
    ("hazards", "points"),
    [
        ([0.01] * 8, POINTS[:-1]),
        pytest.param([0.01] * 30, (0.0, 0.03, 0.07, 0.15, 1.0), marks=validation),
        pytest.param(np.geomspace(0.002, 0.04, 30), POINTS[:-1], marks=validation),
    ],
)
def test_quotes_of_perfect_dependence_are_met(client, kind, hazards, points):
    """The quotes are the Gaussian copula's at a correlation of 1."""
    market = flat_market(hazards, 0.4) | {"indices": [{"name": "I"}]}
    quote(client, market, market["indices"][0], {"type": "gaussian", "correlation": 1}, points, "market")
    model = calibrate(client, market, kind, "market")["model"]
    assert np.abs(misses(client, market, model, "market")).max() < 1e-5


@pytest.mark.parametrize("kind", [pytest.param("implied_copula", marks=validation), "weighted_monte_carlo"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=validation) for seed in range(1, 5))])
def test_the_fifteen_cdx_quotes(client, kind, seed):
    answer = calibrate(client, SLOPED, kind, seed=seed)
    assert len(answer["fit"]) == 18
    for entry in answer["fit"]:
        assert abs(entry["miss"]) < (1e-5 if entry["unit"] == "upfront" else 0.01)
    drift = abs(answer["report"]["default_probability_miss"]["relative"])
    assert drift < 1e-6 if kind == "weighted_monte_carlo" else drift > 0.01
    listed = [{"attachment": 0.05, "detachment": 0.08, "maturity": maturity} for maturity in REFERENCE["bounds_5_8_bp"]]
    priced = price(client, SLOPED, answer["model"], listed, basket={"index": INDEX}, conventions=CONVENTIONS)
    for entry, (low, high) in zip(priced["tranches"], REFERENCE["bounds_5_8_bp"].values(), strict=True):
        assert low < entry["par_spread_bp"] < high


@pytest.mark.parametrize("count", [20, 30, 50, 100, 200])
def test_hull_and_whites_smoothest_constant_hazards(client, count):
    settings = {"objective": "smoothness", "scenarios": count, "index_fit": "none", "homogeneous": True}
    model = {"type": "implied_copula", "hazard_grid": {"lowest": 1e-4, "highest": 2.0}, **settings}
    answer, expected = (
        post(client, "/v1/calibrations", **calibration_request(model, maturities=["5Y"])),
        REFERENCE["hull_white"],
    )
    tranche = [{"attachment": 0.05, "detachment": 0.08, "maturity": "5Y"}]
    priced = price(client, cdx_market(), answer["model"], tranche, basket={"index": INDEX}, conventions=CONVENTIONS)
    spread = expected["five_tranches_constant_hazard_5_8_bp"][str(count)]
    assert priced["tranches"][0]["par_spread_bp"] == pytest.approx(spread, abs=expected["tolerance_bp"])
    assert "quotes_missed" in column(answer["warnings"], "code")
    if count == 100:
        assert answer["fit"][-1]["model_value"] == pytest.approx(expected["implied_index_bp_n100"], abs=0.01)


@validation
def test_the_papers_bespokes(client):
    expected = REFERENCE["weighted_monte_carlo"]
    model = {"type": "weighted_monte_carlo", "scenarios": 4096, "global_factor": {"width": 3}}
    answer = post(client, "/v1/calibrations", **calibration_request(model, maturities=["5Y"], market=SLOPED))
    for size in (40, 20):
        found = price_list(client, answer["model"], bespoke(size))
        assert (np.abs(found - expected[f"b{size}"]) <= expected["tolerance_to_computed"]).all(), found
        assert (np.abs(found - expected[f"published_b{size}"])[:2] <= expected["tolerance_to_published"][:2]).all()


def test_two_indices_with_shared_names_price_one_bespoke(client):
    def basket(places):
        return {"constituents": [{"name": f"N{place}"} for place in places]}

    market = flat_market(np.tile(np.geomspace(0.003, 0.04, 15), 3))
    market["indices"] = [{"name": "I", "basket": basket(range(30))}, {"name": "J", "basket": basket(range(20, 45))}]
    for index in market["indices"]:
        quote(client, market, index, mixture(MIXTURE))
    body = {
        "market": market,
        "conventions": "mid_period",
        "index": ["I", "J"],
        "model": {"type": "weighted_monte_carlo"},
    }
    answer = post(client, "/v1/calibrations", **body, store=True)
    model = {"type": "weighted_monte_carlo", "calibration": answer["id"]}
    assert max(np.abs(misses(client, market, model, place=place)).max() for place in (0, 1)) < 1e-6
    terms = {"basket": basket(range(10, 40)), "conventions": "mid_period"}
    found, truth = (price(client, market, each, trades(), **terms) for each in (model, mixture(MIXTURE)))
    np.testing.assert_allclose(*(column(each["tranches"], "expected_loss") for each in (found, truth)), atol=0.01)
    assert abs(found["diagnostics"]["default_probability_miss"]["relative"]) < 1e-7


@pytest.mark.parametrize(
    "settings",
    [
        *({"link": {"type": link}} for link in ("logit", "nig", "double_t", "poisson_mixture")),
        {"correlation": 0.2, "global_factor": {"width": 3}},
        {"loadings": {f"N{place}": [0.4, 0.02 * (place - 15)] for place in range(30)}, "period_ends": [2]},
        {"recovery": {"type": "factor_linked", "floor": 0.2}},
        {"method": "normal"},
        {"method": "poisson"},
        {"method": "large_pool", "recovery": {"type": "factor_linked"}},
    ],
)
def test_each_setting_fits_and_travels_with_the_model(client, market, settings):
    answer = calibrate(client, market, "weighted_monte_carlo", scenarios=256, **settings)
    assert np.abs(misses(client, market, answer["model"])).max() < 3e-6
    assert all(answer["model"][name] is not None for name in settings)


@pytest.mark.parametrize("kind", KINDS)
def test_unequal_recoveries_after_a_default(client, kind):
    market = flat_market(np.geomspace(0.002, 0.04, 30), np.tile([0.25, 0.4], 15)) | {"indices": [{"name": "I"}]}
    market["credits"].append({"name": "GONE", "default": {"date": "2024-11-04", "recovery": 0.6}})
    quote(client, market, market["indices"][0], mixture(MIXTURE), POINTS, "market")
    answer = calibrate(client, market, kind, "market", scenarios=256)
    assert np.abs(misses(client, market, answer["model"], "market")).max() < 1e-5


@validation
def test_each_objective_is_best_by_its_own_measure(client, market):
    measures = {
        "entropy": lambda ratios: np.mean(ratios * np.log(ratios)),
        "l1": lambda ratios: np.abs(ratios - 1).mean(),
        "l2": lambda ratios: np.mean((ratios - 1) ** 2),
        "l_infinity": lambda ratios: np.abs(ratios - 1).max(),
        "smoothness": lambda ratios: np.sum(np.diff(ratios, 2) ** 2),
    }
    ratios = {}
    for objective in measures:
        answer = calibrate(client, market, "weighted_monte_carlo", objective=objective, scenarios=128, period_ends=[])
        assert answer["report"]["worst_upfront_miss"] < 3e-6
        ratios[objective] = 128 * np.array(answer["model"]["weights"])
    for objective, measure in measures.items():
        assert min(ratios, key=lambda name: measure(ratios[name])) == objective


@validation
def test_the_ladder_climbs_from_the_prior_to_the_quotes(client, market):
    answer = calibrate(client, market, "weighted_monte_carlo", scenarios=256, ladder=True)
    report, quoted = answer["report"], column(answer["fit"], "market_value")
    gaps = [np.abs(step["model_values"] / quoted - 1).max() for step in report["ladder"]]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-3 < 0.1 < gaps[0]
    assert report["ladder"][0]["effective_scenarios"] == pytest.approx(256)
    assert report["ladder"][0]["global_factor"]["mean"] == pytest.approx(0, abs=1e-6)
    assert column(report["factors"], "name").tolist() == ["global", *(f"sector S{place}" for place in range(7))]


@pytest.mark.parametrize("objective", ["entropy", "l2"])
def test_bids_and_asks_are_used_only_as_far_as_needed(client, objective):
    market = quoted_market(client)
    for each in market["indices"][0]["tranche_quotes"]:
        value = each.get("upfront") or each["par_spread_bp"]
        each |= {"bid": value - 0.03 * abs(value), "ask": value + 0.03 * abs(value)}
    loose, tight = (
        calibrate(client, market, "implied_copula", scenarios=128, objective=objective, within_bid_ask=flag)
        for flag in (True, False)
    )
    assert column(loose["fit"], "within_bid_ask").all()
    assert np.abs(column(loose["fit"], "miss") / column(loose["fit"], "market_value")).max() == pytest.approx(
        0.03, abs=2e-3
    )
    assert loose["report"]["objective_value"] < tight["report"]["objective_value"]
    assert tight["report"]["worst_upfront_miss"] < 1e-6
    assert loose["warnings"] == []


def test_a_target_is_met_or_leant_toward(client, market):
    basket = {"constituents": [{"name": f"N{place}"} for place in range(30) if place % 7 < 2]}
    trade = {"attachment": 0.0, "detachment": 0.1, "maturity": "5Y", "coupon_bp": 500}

    def upfront(*targets):
        answer = calibrate(client, market, "weighted_monte_carlo", scenarios=256, targets=targets)
        assert answer["report"]["worst_upfront_miss"] < 1e-6
        found = price(client, market, answer["model"], [trade], basket=basket, conventions="mid_period")["tranches"][0]
        assert all(each["model_value"] == pytest.approx(found["upfront"]) for each in answer["report"]["targets"])
        return found["upfront"]

    free = upfront()
    target = trade | {"basket": basket, "upfront": free - 0.01}
    assert upfront(target) == pytest.approx(free - 0.01, abs=1e-6)
    assert free - 0.009 < upfront(target | {"penalty": 100}) < free - 0.001


def test_a_concentrated_bespoke_is_more_correlated(client, market):
    model = calibrate(client, market, "implied_copula")["model"]
    terms = {"basket": {"constituents": [{"name": f"N{place}"} for place in range(0, 30, 7)]}}
    plain, adjusted = (
        price(client, market, model | more, trades((0.0, 0.1, 1.0)), **terms)
        for more in ({}, {"sectors": {"intra": 0.23, "cross": 0.16}})
    )
    before, after = (column(each["tranches"], "expected_loss") for each in (plain, adjusted))
    assert after[0] < before[0] - 0.005
    assert after @ [0.1, 0.9] == pytest.approx(before @ [0.1, 0.9], rel=1e-7)
    assert adjusted["diagnostics"]["multiplier_power"] > 1
    assert np.abs(misses(client, market, model | {"correlation_ratio": 1.0})).max() < 1e-6


def test_the_index_can_be_fitted_by_its_quotes_alone(client):
    index = {"quotes": [{"tenor": "3Y", "par_spread_bp": 65}, {"tenor": "5Y", "par_spread_bp": 70}]}
    answer = calibrate(client, quoted_market(client, index=index), "implied_copula", index_fit="quotes")
    assert column(answer["fit"][5:], "model_value") == pytest.approx([65, 70], abs=0.01)
    assert answer["model"]["keep_expected_loss"] is False


@pytest.mark.parametrize("kind", KINDS)
def test_an_arbitrage_is_named_and_a_penalised_fit_lists_its_misses(client, kind):
    market = quoted_market(client)
    quotes = market["indices"][0]["tranche_quotes"]
    quotes[4]["par_spread_bp"] = 1.5 * quotes[3]["par_spread_bp"]
    model = {"type": kind, "scenarios": 128}
    problem = refusal(client, "/v1/calibrations", market=market, conventions="mid_period", model=model)
    assert problem["code"] == "conflicting_quotes"
    assert column(problem["errors"], "field").tolist() == [f"market.indices[0].tranche_quotes[{at}]" for at in (3, 4)]
    assert "`penalty`" in problem["detail"]
    warnings = {
        each["code"]: each["message"]
        for each in calibrate(client, market, kind, scenarios=128, penalty=1e4)["warnings"]
    }
    assert "15-30%" in warnings["quotes_missed"]


@validation
def test_quotes_beyond_the_pools_curves_are_refused(client):
    """At the index's full spread, too much loss is left above 30% for recoveries of 40%."""
    model = {"type": "implied_copula", "scenarios": 128, "period_ends": []}
    problem = refusal(client, "/v1/calibrations", **calibration_request(model, maturities=["5Y"]))
    assert problem["code"] == "conflicting_quotes"
    assert "15-30%" in problem["detail"]
    assert "`factor_linked`" in problem["detail"]


EQUAL = [0.125] * 8
GRID = {"lowest": 0.1, "highest": 10}


@pytest.mark.parametrize(
    ("model", "field"),
    [
        ({"type": "implied_copula"}, "model.weights"),
        (
            {
                "type": "weighted_monte_carlo",
                "weights": [2**-14] * 2**14,
                "period_ends": [1, 2, 3],
                "sector_names": [f"S{place}" for place in range(100)],
            },
            "model",
        ),
        ({"type": "implied_copula", "weights": [0.1] * 8}, "model.weights"),
        ({"type": "implied_copula", "weights": EQUAL, "period_ends": [2, 1]}, "model.period_ends"),
        ({"type": "implied_copula", "weights": EQUAL, "correlation_ratio": 1.1}, "model.horizon"),
        (
            {
                "type": "implied_copula",
                "weights": EQUAL,
                "correlation_ratio": 5,
                "horizon": 5,
                "index_correlation": 0.3,
            },
            "model.correlation_ratio",
        ),
        (
            {
                "type": "implied_copula",
                "weights": EQUAL,
                "keep_expected_loss": False,
                "recovery": {"type": "factor_linked"},
            },
            "model.recovery",
        ),
        ({"type": "weighted_monte_carlo", "weights": EQUAL, "sector_names": ["S0"]}, "model.sector_names"),
        ({"type": "weighted_monte_carlo", "weights": EQUAL, "loadings": {"N0": 0.3}}, "model.loadings"),
        ({"type": "weighted_monte_carlo", "weights": EQUAL, "thresholds": "fixed", "period_ends": [1]}, "model"),
        ({"type": "implied_copula", "weights": EQUAL, "multiplier_grid": GRID, "period_ends": [1]}, "model"),
        (
            {"type": "implied_copula", "weights": EQUAL, "multiplier_grid": GRID, "log_multiplier": {"width": 1}},
            "model",
        ),
    ],
)
def test_a_bad_model_is_refused(client, market, model, field):
    problem = refusal(client, "/v1/tranches/price", market=market, basket=OWN, model=model, tranches=trades())
    assert problem["errors"][0]["field"] == field
