"""The structural model over HTTP. Expected values are from reference/structural.json unless stated."""

import numpy as np
import pytest

from app.examples.markets import small_market
from tests.dynamic import (
    DATES,
    STRUCTURAL,
    column,
    forward_table,
    gaps_to_paper,
    layers,
    post,
    quoted,
    spot_table,
    structural_market,
    structural_request,
)

CALM = STRUCTURAL[DATES[0]]


def assert_near_reference(ours, values, errors):
    """The reference's own tolerance, with tranches on the second axis."""
    values, errors = np.array(values), np.array(errors)
    tolerance = np.maximum(np.maximum(0.01 * np.abs(values), 0.1), 6 * errors)
    tolerance[:, 0] = np.maximum(0.1, 6 * errors[:, 0])
    assert np.all(np.abs(ours - values) <= tolerance), np.argwhere(np.abs(ours - values) > tolerance)


@pytest.mark.parametrize("day", DATES)
def test_distances_and_index_spreads_match_the_reference_and_tables_2_and_4(client, day):
    case = STRUCTURAL[day]
    quarters = case["inputs"]["maturity_quarters"]
    tenors = [f"{3 * count}M" for count in quarters]
    answer = post(
        client, "structural/names", structural_request(case["inputs"]) | {"horizons": tenors, "maturities": tenors}
    )
    assert column(answer["names"], "distance_to_default") == pytest.approx(case["distance_to_default"], abs=1e-4)
    assert answer["expected_loss"] == pytest.approx(
        [case["expected_loss_by_quarter"][n - 1] for n in quarters], rel=1e-4
    )
    spreads, paper = column(answer["index"], "par_spread_bp"), case["paper"]["index"]
    assert spreads == pytest.approx(case["index_spread_bp"], rel=1e-4)
    assert spreads == pytest.approx(paper["model_bp"], abs=paper["tolerance_bp"])


def test_one_row_of_spots_and_forwards_matches_the_reference(client):
    forward = {"start": "1Y", "maturity": "69M"}
    ours = quoted(client, CALM["inputs"], 0.3, [{"maturity": "57M"}, forward, forward | {"reset_losses": True}])
    assert_near_reference(ours, *(np.array(CALM[name])[1].T[[0, 1, 4]] for name in ("forward", "forward_se")))


@pytest.mark.validation
@pytest.mark.parametrize("day", DATES)
@pytest.mark.parametrize(("kind", "table"), [("spot", spot_table), ("forward", forward_table)])
def test_tables_3_5_6_and_7(client, day, kind, table):
    case = STRUCTURAL[day]
    ours, paper = table(client, case["inputs"]), case["paper"][kind]
    assert_near_reference(ours, case[kind], case[f"{kind}_se"])
    gaps = gaps_to_paper(ours, paper["values"])
    assert all(gaps[name] <= limit for name, limit in paper["tolerance"].items()), gaps


@pytest.mark.validation
def test_the_late_forwards_of_2008_need_the_volatility_that_meets_the_ten_year_index(client):
    case = STRUCTURAL[DATES[1]]
    inputs, paper = case["inputs"] | {"sigma": 0.143}, np.array(case["paper"]["forward"]["values"])[1, :, 3]
    body = structural_request(inputs) | {"horizons": ["10Y"], "maturities": ["10Y"]}
    assert post(client, "structural/names", body)["index"][0]["par_spread_bp"] == pytest.approx(176, abs=0.5)
    (ours,) = quoted(client, inputs, 0.5, [{"start": "5Y", "maturity": "10Y"}])
    assert ours[1:-1] == pytest.approx(paper[1:-1], rel=0.01)
    assert ours[0] - paper[0] == pytest.approx(-2.3, abs=0.2)  # points of equity that nothing explains


@pytest.mark.validation
def test_table_1(client):
    case = STRUCTURAL["table_1"]
    inputs, widths = case["inputs"], np.diff(case["inputs"]["tranche_points"])
    body = structural_request(inputs, inputs["rho"], paths=2**18) | {"tranches": layers(inputs["tranche_points"])}
    losses = widths * column(post(client, "tranches/price", body)["tranches"], "expected_loss")
    for row in ("expected_outstanding", "paper_last_row"):
        assert losses[:5] == pytest.approx((widths - case[row])[:5], rel=0.02)


@pytest.mark.parametrize("conventions", ["market", "continuous", "mid_period"])
@pytest.mark.parametrize("settings", [{}, {"monitoring_per_year": 12, "jumps": {"intensity": 0.1, "mean": -1}}])
def test_a_name_keeps_its_five_year_spread_under_any_conventions(client, conventions, settings):
    model = {"type": "structural", "volatility": 0.3, **settings}
    body = {
        "market": small_market(),
        "basket": {"constituents": [{"name": "BETA"}]},
        "model": model,
        "conventions": conventions,
    }
    cds = {
        "market": small_market(),
        "conventions": conventions,
        "contracts": [{"name": "BETA", "maturity": "5Y", "coupon_bp": 100}],
    }
    spread = post(client, "cds/price", cds)["contracts"][0]["par_spread_bp"]
    assert post(client, "structural/names", body)["index"][0]["par_spread_bp"] == pytest.approx(spread, rel=1e-8)


def test_a_seasoned_pools_whole_tranche_is_its_index(client):
    market = small_market()
    market["credits"] += [
        {"name": "GONE", "default": {"date": "2024-11-04", "recovery": 0.1}},
        {"name": "SAFE", "hazard_rate": 0},
    ]
    body = {"market": market, "model": {"type": "structural", "volatility": 0.25, "correlation": 0.4}}
    names = post(client, "structural/names", body)
    body["model"]["paths"] = 8192
    (whole,) = post(client, "tranches/price", body | {"tranches": layers([0, 1])})["tranches"]
    assert abs(whole["protection_leg"] - names["index"][0]["protection_leg"]) < 4 * whole["error_estimate"]
    assert whole["annuity"] == pytest.approx(names["index"][0]["annuity"], rel=1e-3)
    assert names["names"][-1]["distance_to_default"] is None


def test_the_finite_basket_prices_nth_to_default_and_the_limit_says_that_it_cannot(client):
    model = {"type": "structural", "volatility": 0.25, "correlation": 0.4, "paths": 8192}
    body = {"market": small_market(), "model": model, "contracts": [{"rank": n, "maturity": "5Y"} for n in range(1, 6)]}
    assert post(client, "nth-to-default/price", body, 422)["errors"][0]["field"] == "model.method"
    index = post(client, "structural/names", {"market": small_market(), "model": model})["index"][0]
    contracts = post(client, "nth-to-default/price", body | {"model": model | {"method": "monte_carlo"}})["contracts"]
    gap = column(contracts, "protection_leg").sum() - 5 * index["protection_leg"]
    assert abs(gap) < 4 * column(contracts, "error_estimate").sum()


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"volatility": None}, "missing_parameter"),
        ({"monitoring_per_year": 2}, "invalid_request"),
        ({"method": "monte_carlo", "scheme": {"type": "theta"}}, "invalid_request"),
        ({"volatility": 2, "jumps": {"intensity": 1, "mean": 0, "standard_deviation": 20}}, "limit_exceeded"),
    ],
)
def test_a_bad_model_is_refused(client, changes, code):
    body = structural_request(CALM["inputs"], **changes) | {"tranches": layers([0, 1])}
    assert post(client, "tranches/price", body, 422)["code"] == code


def quoted_market(client, model):
    """A market whose index and tranche quotes are this model's own prices."""
    market, terms = structural_market(STRUCTURAL[DATES[1]]["inputs"], 20), layers([0, 0.05, 0.12, 0.25, 1], "3Y")
    body = {"market": market, "model": model, "conventions": "period_end"}
    horizons = [f"{3 * quarter}M" for quarter in range(1, 41)]
    answer = post(client, "structural/names", body | {"maturities": ["3Y", "5Y", "10Y"], "horizons": horizons})
    index = answer["index"]
    for credit, name in zip(market["credits"], answer["names"], strict=True):  # so that no adjustment is needed
        points = zip(answer["years"], name["default_probability"], strict=True)
        credit |= {"quotes": None, "survival": [{"years": t, "probability": 1 - p} for t, p in points]}
    spreads = column(post(client, "tranches/price", body | {"tranches": terms})["tranches"], "par_spread_bp")
    quotes = [
        {"tenor": tenor, "par_spread_bp": each["par_spread_bp"]}
        for tenor, each in zip(["3Y", "5Y", "10Y"], index, strict=True)
    ]
    tranche_quotes = [term | {"par_spread_bp": spread} for term, spread in zip(terms, spreads.tolist(), strict=True)]
    return market | {"indices": [{"name": "I", "quotes": quotes, "tranche_quotes": tranche_quotes}]}, terms


def test_calibration_recovers_the_volatility_and_every_tranches_correlation(client):
    sampling = {"type": "structural", "paths": 4096, "sequence": "pseudo_random"}
    market, terms = quoted_market(client, sampling | {"volatility": 0.16, "correlation": 0.42})
    body = {"market": market, "conventions": "period_end", "model": sampling}
    answer = post(client, "calibrations", body)
    assert [answer["model"]["volatility"], answer["model"]["correlation"]] == pytest.approx([0.16, 0.42], abs=1e-3)
    for implied in answer["report"]["implied_correlations"]:
        assert min(abs(root - 0.42) for root in implied["correlations"]) < 0.005
    again = post(
        client, "tranches/price", body | {"model": answer["model"], "basket": {"index": "I"}, "tranches": terms}
    )
    assert column(again["tranches"], "par_spread_bp") == pytest.approx(column(answer["fit"][:4], "model_value"))


@pytest.mark.validation
def test_a_joint_calibration_recovers_the_intensity_of_jumps(client):
    jumps = {"intensity": 0.01, "mean": -6, "standard_deviation": 1}
    market, _ = quoted_market(client, {"type": "structural", "volatility": 0.16, "correlation": 0.3, "jumps": jumps})
    fit = {"type": "structural", "correlation": 0.5, "jumps": jumps | {"intensity": 0.002}, "objective": "relative"}
    fit |= {"fixed": ["jumps.mean", "jumps.standard_deviation"], "implied_correlations": False}
    model = post(client, "calibrations", {"market": market, "conventions": "period_end", "model": fit})["model"]
    assert [model["volatility"], model["correlation"], model["jumps"]["intensity"]] == pytest.approx(
        [0.16, 0.3, 0.01], rel=0.05
    )
