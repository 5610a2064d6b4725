"""Calibrating over HTTP: base and compound correlation, least squares, and pricing by a calibration."""

import csv
import re

import numpy as np
import pytest

from app.examples.cdx_2006 import CONVENTIONS, INDEX, calibration_request, cdx_market, standard_tranches
from app.examples.markets import index_market
from tests.pools import POINTS, column, flat_market, post, price, trades
from tests.skews import REFERENCE, SKEW, calibrate, codes, fields_of, quoted, refused, skew_model

PATH = "/v1/calibrations"
DISPERSED = flat_market(np.geomspace(0.002, 0.04, 125))
SMALL = flat_market(np.geomspace(0.005, 0.04, 30))
LINKED = {"type": "factor_linked"}


def correlations(answer):
    return column(answer["model"]["points"], "correlation")


def five_year_market():
    market = cdx_market()
    del market["indices"][0]["tranche_quotes"][5:]
    return market, market["indices"][0]["tranche_quotes"]


@pytest.mark.parametrize("hazards", ["flat", "sloped"])
def test_the_fifteen_cdx_quotes_calibrate_and_reprice_by_id(client, hazards):
    market = cdx_market(hazards)
    answer = client.post(PATH, json=calibration_request({"type": "base_correlation"}, market=market)).json()
    expected = np.concatenate(list(REFERENCE["base_correlation"][hazards].values()))
    assert correlations(answer) == pytest.approx(expected, abs=1e-6)
    assert np.abs(column(answer["fit"], "upfront_miss")).max() < 1e-8

    quotes = market["indices"][0]["tranche_quotes"]
    tranches = [trade for tenor in ("5Y", "7Y", "10Y") for trade in standard_tranches(tenor)]
    terms = {"basket": {"index": INDEX}, "conventions": CONVENTIONS}
    for model in ({"type": "base_correlation", "calibration": answer["id"]}, answer["model"]):
        priced = price(client, answer["market_id"], model, tranches, **terms)["tranches"]
        for quote, entry in zip(quotes, priced, strict=True):
            unit = "upfront" if "upfront" in quote else "par_spread_bp"
            assert entry[unit] == pytest.approx(quote[unit], rel=1e-7)


def test_the_misprinted_equity_quote_gives_its_own_skew(client):
    market, quotes = five_year_market()
    quotes[0]["upfront"] = 0.3481
    answer = calibrate(client, market, conventions=CONVENTIONS)
    assert correlations(answer) == pytest.approx(REFERENCE["base_correlation"]["flat_5y_with_34_81"], abs=1e-6)


@pytest.mark.parametrize(
    ("market", "unit", "conventions", "settings"),
    [
        (DISPERSED, "upfront", "market", {}),
        (DISPERSED, "par_spread_bp", "period_end", {"method": "normal"}),
        (index_market(125, defaults=3), "price", "market", {}),
        (index_market(125, defaults=3), "upfront", "continuous", {}),
        (flat_market(np.geomspace(0.005, 0.04, 20), np.linspace(0.21, 0.5, 20) ** 1.1), "upfront", "mid_period", {}),
    ],
    ids=["upfront", "spread", "seasoned", "seasoned without write-down", "unequal recoveries"],
)
def test_a_known_skew_comes_back(client, market, unit, conventions, settings):
    tranches = trades(POINTS, **({} if unit == "par_spread_bp" else {"coupon_bp": 100}))[::-1]
    market = quoted(client, market, skew_model(**settings), tranches, unit, conventions=conventions)
    answer = calibrate(client, market, conventions=conventions, **settings)
    assert list(column(answer["model"]["points"], "detachment")) == list(SKEW)
    assert correlations(answer) == pytest.approx(list(SKEW.values()), abs=1e-5)
    assert np.abs(column(answer["fit"], "upfront_miss")).max() < 1e-8
    assert "quote_missed" not in codes(answer)


@pytest.mark.parametrize("correlation", [0.0, 0.995, 1.0])
def test_a_skew_at_the_end_of_its_range_comes_back(client, correlation):
    market = quoted(client, SMALL, {"type": "gaussian", "correlation": correlation}, trades((0.0, 0.05, 0.1)))
    assert correlations(calibrate(client, market)) == pytest.approx([correlation] * 2, abs=1e-5)


def test_an_index_whose_equity_is_gone_starts_from_the_next_tranche(client):
    skew, market = {0.07: 0.27, 0.15: 0.45}, index_market(40, defaults=2)  # 3.5% is lost
    market = quoted(client, market, skew_model(skew), trades((0.03, 0.07, 0.15)))
    assert correlations(calibrate(client, market)) == pytest.approx(list(skew.values()), abs=1e-5)
    market["indices"][0]["tranche_quotes"].append(trades((0.0, 0.03), par_spread_bp=900)[0])
    assert refused(client, PATH, market=market, model={"type": "base_correlation"})["code"] == "tranche_used_up"


def test_cdx_ig_43_prices_on_its_published_skew_and_calibrates_back(client, shared_data):
    def rows(part):
        with (shared_data / f"cdx_ig43_2025-02-10_{part}.csv").open() as file:
            return list(csv.DictReader(file))

    def spreads(pairs):
        return [{"tenor": tenor, "par_spread_bp": float(value)} for tenor, value in pairs if value]

    tenors = ("1Y", "2Y", "3Y", "5Y")
    swaps = [{"tenor": row["tenor"], "rate": float(row["par_rate"])} for row in rows("sofr_swaps")]
    market = {
        "valuation_date": "2025-02-10",
        "discount": {"type": "quotes", "swaps": swaps},
        "credits": [
            {"name": r["red_code"], "quotes": spreads((t, r[t]) for t in tenors)} for r in rows("constituents")
        ],
        "indices": [{"name": "IG43", "quotes": spreads(tuple(row.values()) for row in rows("index")[:4])}],
    }
    points = [
        {
            "maturity": row["tenor"],
            "detachment": float(row["detachment"]),
            "correlation": float(row["base_correlation"]),
        }
        for row in rows("base_correlation")
    ]
    tranches = [t for tenor in ("3Y", "5Y") for t in trades((0, 0.03, 0.07, 0.15, 1), maturity=tenor, coupon_bp=100)]
    answer = calibrate(client, quoted(client, market, {"type": "base_correlation", "points": points}, tranches))
    assert correlations(answer) == pytest.approx([p["correlation"] for p in points if p["detachment"] < 1], abs=1e-5)
    assert np.abs(column(answer["fit"], "upfront_miss")).max() < 1e-8


def test_a_senior_quote_too_wide_for_fixed_recovery_is_refused_and_then_fits(client):
    terms, skew = {"conventions": "mid_period"}, {0.3: 0.8, 0.6: 0.9}
    tranches = trades((0.0, 0.3, 0.6, 1.0), maturity="1Y")
    market = quoted(client, SMALL, skew_model(skew, recovery=LINKED), tranches, "par_spread_bp", **terms)
    quotes = market["indices"][0]["tranche_quotes"]
    assert quotes[2]["par_spread_bp"] > 5

    problem = refused(client, PATH, market=market, model={"type": "base_correlation"}, **terms)
    assert problem["code"] == "unreachable_quote"
    assert fields_of(problem) == [f"market.indices[0].tranche_quotes[{place}]" for place in (1, 2)]
    assert re.search(r"60-100%.* too dear .* range is 0bp to 0bp.*index basis.*factor_linked", problem["detail"])
    answer = calibrate(client, market, recovery=LINKED, **terms)
    assert correlations(answer) == pytest.approx(list(skew.values()), abs=1e-5)


def test_the_reachable_range_is_that_of_correlations_0_and_1(client):
    market, quotes = five_year_market()
    quotes[4]["par_spread_bp"] = 60
    detail = refused(client, PATH, **calibration_request({"type": "base_correlation"}, market=market))["detail"]
    low, high = map(float, re.search(r"15-30%.*range is (\S+)bp to (\S+)bp", detail).groups())
    below = REFERENCE["base_correlation"]["flat"]["5"][3]
    for end, correlation in ((high, 0.0), (low, 1.0)):
        model, terms = skew_model({0.15: below, 0.3: correlation}), {"basket": {"index": INDEX}}
        (entry,) = price(client, market, model, trades((0.15, 0.3)), conventions=CONVENTIONS, **terms)["tranches"]
        assert end == pytest.approx(entry["par_spread_bp"], abs=1e-3)


def test_a_quote_to_100_percent_is_reported_but_not_fitted(client):
    market, quotes = five_year_market()
    quotes += trades((0.3, 1.0), par_spread_bp=1.0)
    answer = calibrate(client, market, conventions=CONVENTIONS)
    last = answer["fit"][-1]
    assert len(answer["model"]["points"]) == 5
    assert "quote_missed" in codes(answer)
    # Nothing is lost above 60%, so it has about 30/70 of the 30-60% spread.
    implied = REFERENCE["base_correlation"]["flat_5y_implied_30_60_bp"] * 3 / 7
    assert (last["market_value"], last["model_value"]) == (1.0, pytest.approx(implied, rel=2e-3))
    assert last["miss"] == pytest.approx(last["model_value"] - 1.0)


def test_gaps_and_overlaps_are_all_named(client):
    market, quotes = five_year_market()
    quotes[2]["attachment"], quotes[4]["attachment"] = 0.08, 0.12
    del quotes[0]
    problem = refused(client, PATH, **calibration_request({"type": "base_correlation"}, market=market))
    assert fields_of(problem) == [f"market.indices[0].tranche_quotes[{place}]" for place in (0, 1, 3)]
    assert all(words in problem["detail"] for words in ("gap below", "gap from 7% to 8%", "overlap from 12% to 15%"))


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"index": "ITRAXX"}, "unknown_name", "index"),
        ({"index": [INDEX, INDEX]}, "repeated_name", "index"),
        ({"maturities": ["5Y", "6Y"]}, "no_quotes", "maturities[1]"),
        ({"market": index_market(5), "index": None}, "no_quotes", "market.indices[0].tranche_quotes"),
        ({"market": SMALL, "index": None}, "index_required", "index"),
        ({"model": {"type": "clayton", "fixed": ["correlation"]}}, "invalid_request", "model"),
    ],
)
def test_a_bad_request_blames_its_field(client, changes, code, field):
    problem = refused(client, PATH, **calibration_request({"type": "base_correlation"}) | changes)
    assert (problem["code"], fields_of(problem)) == (code, [field])


@pytest.mark.parametrize(("spread", "count"), [(99, 2), (267.3, 2), (60, 1), (300, 0)])
def test_compound_correlation_finds_every_root(client, spread, count):
    market, quotes = five_year_market()
    quotes[:] = trades((0.03, 0.07), par_spread_bp=spread)
    answer = calibrate(client, market, "compound_correlation", CONVENTIONS)
    (found,) = answer["report"]["tranches"]
    assert len(found["correlations"]) == count
    assert ("no_compound_correlation" in codes(answer)) == (count == 0) == (spread > found["highest"])
    for root in found["correlations"]:
        model, terms = {"type": "gaussian", "correlation": root}, {"basket": {"index": INDEX}}
        (entry,) = price(client, market, model, trades((0.03, 0.07)), conventions=CONVENTIONS, **terms)["tranches"]
        assert entry["par_spread_bp"] == pytest.approx(spread, abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        {"type": "gaussian", "correlation": 0.55},
        {"type": "student_t", "correlation": 0.2, "degrees_of_freedom": 6},
        {"type": "double_t", "correlation": 0.4, "market_degrees_of_freedom": 4, "name_degrees_of_freedom": None},
        {"type": "nig", "correlation": 0.2, "alpha": 0.7, "beta": -0.2},
        {"type": "clayton", "theta": 0.4},
        {"type": "marshall_olkin", "common_share": 0.35},
        {"type": "local_correlation", "loading": 0.4, "crisis_loading": 0.8, "crisis_probability": 0.04},
        {"type": "logit", "dispersion": 2.0},
        {"type": "poisson_mixture", "variance": 3.0, "systematic_share": 0.5},
    ],
    ids=lambda model: model["type"],
)
def test_least_squares_recovers_a_copula_from_its_own_prices(client, model):
    market = quoted(client, SMALL, model, trades(POINTS, maturity="2Y"), conventions="period_end")
    held = {name: value for name, value in model.items() if value is None}
    answer = calibrate(client, market, model["type"], "period_end", objective="relative", **held)
    for name in model.keys() - {"type", *held}:
        assert answer["model"][name] == pytest.approx(model[name], rel=2e-3)
    assert answer["report"]["converged"]


def test_least_squares_recovers_a_mixture(client):
    states = [{"correlation": 0.2, "probability": 0.6}, {"correlation": 0.85, "probability": 0.4}]
    market = quoted(client, SMALL, {"type": "stochastic_correlation", "states": states}, trades(POINTS))
    found = calibrate(client, market, "stochastic_correlation")["model"]["states"]
    assert found == [pytest.approx(state, abs=1e-4) for state in states]


def test_two_indices_share_one_least_squares_fit(client):
    indices = []
    for name, credits, correlation in (("A", SMALL["credits"][:20], 0.2), ("B", SMALL["credits"][10:], 0.4)):
        index = {"name": name, "basket": {"constituents": [{"name": credit["name"]} for credit in credits]}}
        model = {"type": "gaussian", "correlation": correlation}
        indices += quoted(client, SMALL | {"indices": [index]}, model, trades((0.0, 0.05)))["indices"]
    for index, width in zip(indices, (0.2, 0.001), strict=True):
        (quote,) = index["tranche_quotes"]
        quote |= {"bid": quote["upfront"] - width, "ask": quote["upfront"] + width}
    body = {"market": SMALL | {"indices": indices}, "index": ["A", "B"]}
    answer = post(client, PATH, model={"type": "gaussian"}, **body)
    assert 0.25 < answer["model"]["correlation"] < 0.35
    assert [(entry["name"], entry["within_bid_ask"]) for entry in answer["fit"]] == [("A", True), ("B", False)]
    assert refused(client, PATH, model={"type": "base_correlation"}, **body)["code"] == "unsupported_by_model"


def test_a_fixed_parameter_is_held_and_an_unfinished_search_says_so(client):
    market, _ = five_year_market()
    answer = calibrate(client, market, "nig", CONVENTIONS, beta=-0.5, fixed=["beta"], iterations=2)
    assert (answer["model"]["beta"], answer["report"]["converged"]) == (-0.5, False)
    assert "fit_not_converged" in codes(answer)


def test_a_calibration_stands_in_for_parameters_and_cannot_be_contradicted(client):
    request = calibration_request({"type": "gaussian"}, maturities=["5Y"])
    stored = client.post(PATH, json=request).json()
    body = {"market": stored["market_id"], "basket": {"index": INDEX}, "conventions": CONVENTIONS}
    body["tranches"] = standard_tranches()
    for calibration in (stored["id"], request):
        answer = post(client, "/v1/tranches/price", model={"type": "gaussian", "calibration": calibration}, **body)
        assert answer["tranches"][0]["upfront"] == stored["fit"][0]["model_value"]
    model = {"type": "gaussian", "calibration": stored["id"]}
    assert post(client, "/v1/tranches/price", model=model | {"method": "normal"}, **body)["approximate"]
    for change, code, field in (
        ({"type": "clayton"}, "wrong_calibration", "model.calibration"),
        ({"correlation": 0.5}, "conflicting_parameters", "model.correlation"),
        ({"recovery": LINKED}, "conflicting_parameters", "model.recovery"),
        ({"sectors": {"intra": 0.3, "cross": 0.2}}, "conflicting_parameters", "model"),
    ):
        problem = refused(client, "/v1/tranches/price", model=model | change, **body)
        assert (problem["code"], fields_of(problem)) == (code, [field])
    assert client.post("/v1/tranches/price", json=body | {"model": model | {"calibration": "res_0"}}).status_code == 404


def test_a_strike_above_the_largest_loss_is_fitted_through_its_write_down(client):
    skew = {0.1: 0.3, 0.35: 0.5, 0.65: 0.6}
    market = flat_market(np.geomspace(0.02, 0.2, 20))
    market = quoted(client, market, skew_model(skew), trades((0, *skew, 1), coupon_bp=100))
    assert correlations(calibrate(client, market)) == pytest.approx(list(skew.values()), abs=1e-5)
