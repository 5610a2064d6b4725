"""Prices on a skew over HTTP: other strikes, maturities and pools, and the arbitrage that they admit."""

import numpy as np
import pytest

from app.examples import cdx_2006 as cdx
from app.examples.markets import INDEX, index_market
from tests import slow_losses
from tests.pools import column, flat_market, post, price, trades
from tests.skews import REFERENCE, SKEW, codes, fields_of, refused, skew_model

HAZARDS = np.geomspace(0.004, 0.04, 40)
MARKET = flat_market(HAZARDS)
MAPPING = REFERENCE["mapping"]
SECTORS = {"intra": 0.23, "cross": 0.17}
ARBITRAGE = {"arbitrage_negative_loss", "arbitrage_negative_density", "arbitrage_falling_loss"}


def base_loss(strike, correlation, years=5.0):
    conditional, weights = slow_losses.gaussian(-np.expm1(-HAZARDS * years), np.sqrt(correlation))
    return strike * slow_losses.equal_tranche_losses(conditional, weights, 0.6, [0.0, strike])[0]


@pytest.fixture(scope="module")
def cdx_skew(client):
    answer = client.post("/v1/calibrations", json=cdx.calibration_request({"type": "base_correlation"})).json()
    return {"market": answer["market_id"], "basket": {"index": cdx.INDEX}, "conventions": cdx.CONVENTIONS}, answer[
        "model"
    ]


@pytest.fixture(scope="module", params=["exact", "normal"])
def bespoke_skew(client, request):
    model = {"type": "base_correlation", "method": request.param}
    body = {"market": cdx.mapping_market(), "conventions": cdx.STUB_CONVENTIONS, "model": model}
    return client.post("/v1/calibrations", json=body).json()


def test_other_strikes_match_the_reference(client, cdx_skew):
    terms, model = cdx_skew
    tranches = [*(trades((0.05, 0.08), maturity=f"{years}Y")[0] for years in (5, 7, 10)), *trades((0.3, 0.6))]
    answer = post(client, "/v1/tranches/price", model=model, tranches=tranches, **terms)
    senior = REFERENCE["base_correlation"]["flat_5y_implied_30_60_bp"]
    expected = [*REFERENCE["bounds"]["base_correlation_5_8_bp"].values(), senior]
    assert column(answer["tranches"], "par_spread_bp") == pytest.approx(expected, abs=0.001)
    # 30-60% pays more than 15-30%.
    found = answer["diagnostics"]["skews"][0]["arbitrage"]
    assert ("negative_density", 0.15, pytest.approx(0.6)) in [
        (f["kind"], f["attachment"], f["detachment"]) for f in found
    ]


@pytest.mark.parametrize(
    ("settings", "strike", "correlation", "flagged"),
    [
        ({}, 0.05, 0.21, False),
        ({}, 0.01, 0.09, True),
        ({}, 0.4, 0.8, True),
        ({}, 0.58, 1.0, True),
        ({"extrapolation": "flat"}, 0.01, 0.15, True),
        # Hermite's cubic at the middle of 7-10%, with Fritsch and Butland's slopes 2.815642 and 2.313253.
        ({"interpolation": "monotone_cubic"}, 0.085, 0.31 + 0.03 * (2.815642 - 2.313253) / 8, False),
    ],
)
def test_a_strike_takes_its_interpolated_correlation(client, settings, strike, correlation, flagged):
    answer = price(client, MARKET, skew_model(**settings), trades((0.0, strike)), conventions="period_end")
    assert answer["diagnostics"]["skews"][0]["strikes"][1]["correlation"] == pytest.approx(correlation, abs=1e-6)
    assert ("skew_extrapolated" in codes(answer)) == flagged
    if correlation < 1:
        assert answer["tranches"][0]["expected_loss"] == pytest.approx(
            base_loss(strike, correlation) / strike, abs=1e-6
        )


@pytest.mark.parametrize(("years", "correlation", "flagged"), [(2, 0.2, True), (4, 0.25, False), (9, 0.4, True)])
def test_correlation_is_linear_in_maturity_and_flat_beyond(client, years, correlation, flagged):
    model = skew_model({0.1: 0.2}, "3Y")
    model["points"] += skew_model({0.1: 0.4}, "7Y")["points"]
    answer = price(client, MARKET, model, trades((0.0, 0.1), maturity=f"{years}Y"), conventions="period_end")
    assert answer["tranches"][0]["expected_loss"] == pytest.approx(base_loss(0.1, correlation, years) / 0.1, abs=1e-6)
    assert ("skew_extrapolated" in codes(answer)) == flagged


@pytest.mark.parametrize("defaults", [0, 2])
@pytest.mark.parametrize("conventions", ["market", "mid_period"])
def test_a_flat_skew_is_the_gaussian_copula_and_has_no_arbitrage(client, defaults, conventions):
    tranches = trades((0.0, 0.03, 0.05, 0.2, 0.7, 1.0), coupon_bp=100) + trades((0.03, 0.1), start="1Y", maturity="7Y")
    tranches += trades((0.05, 0.1), recovery=0.2)
    market, terms = index_market(40, defaults), {"basket": {"index": INDEX}, "conventions": conventions}
    skew = price(client, market, skew_model({0.1: 0.3}), tranches, **terms)
    copula = price(client, market, {"type": "gaussian", "correlation": 0.3}, tranches, **terms)
    for field in ("protection_leg", "annuity", "outstanding"):
        assert column(skew["tranches"], field) == pytest.approx(column(copula["tranches"], field), abs=5e-7)
    assert not codes(skew) & ARBITRAGE


def test_a_negative_price_is_given_as_it_is_with_a_warning(client):
    answer = price(client, MARKET, skew_model({0.1: 0.1, 0.11: 0.6}), trades((0.1, 0.11)), conventions="period_end")
    (entry,) = answer["tranches"]
    assert entry["expected_loss"] == pytest.approx((base_loss(0.11, 0.6) - base_loss(0.1, 0.1)) / 0.01, abs=1e-5)
    assert entry["par_spread_bp"] < 0
    assert codes(answer) == ARBITRAGE
    assert "10-11% tranche has a negative" in " ".join(warning["message"] for warning in answer["warnings"])


def test_a_loss_that_falls_from_one_maturity_to_the_next_is_a_warning(client):
    model = skew_model({0.03: 0.05}, "4Y")
    model["points"] += skew_model({0.03: 0.9}, "5Y")["points"]
    answer = price(client, MARKET, model, trades((0.0, 0.03)), conventions="period_end")
    (found,) = answer["diagnostics"]["skews"][0]["arbitrage"]
    fall = (base_loss(0.03, 0.05, 4.0) - base_loss(0.03, 0.9)) / 0.03
    assert (found["kind"], found["size"]) == ("falling_loss", pytest.approx(fall, abs=1e-6))


def test_interpolating_in_expected_loss_keeps_the_points_and_a_positive_density(client):
    skew, terms = {0.03: 0.28, 0.07: 0.32, 0.15: 0.34, 0.3: 0.345}, {"conventions": "period_end"}
    concave = skew_model(skew, interpolation="expected_loss")
    thin = price(client, MARKET, concave, trades(np.linspace(0.0, 1.0, 101).round(2).tolist()), **terms)
    losses = column(thin["tranches"], "expected_loss")
    assert not codes(thin) & {"arbitrage_negative_loss", "arbitrage_negative_density", "no_concave_interpolation"}
    assert (np.diff(losses, prepend=1.0, append=0.0) <= 1e-12).all()
    for strike, correlation in {**skew, 1.0: 0.3}.items():
        assert 0.01 * losses[: round(100 * strike)].sum() == pytest.approx(base_loss(strike, correlation), abs=1e-8)
    steep = skew_model({0.1: 0.1, 0.11: 0.6}, interpolation="expected_loss")
    assert "no_concave_interpolation" in codes(price(client, MARKET, steep, trades((0.05, 0.08)), **terms))


def test_the_implied_distribution_gives_back_the_base_losses(client):
    answer = post(client, "/v1/loss-distributions", market=MARKET, model=skew_model(), horizons=["2Y", "5Y"])
    for horizon in answer["horizons"]:
        values, probabilities = (np.array(horizon["loss"][field]) for field in ("values", "probabilities"))
        for strike in (0.03, 0.15, 0.3, 0.6):  # multiples of one name's loss
            expected = base_loss(strike, SKEW.get(strike, 0.5), horizon["years"])
            assert np.minimum(values, strike) @ probabilities == pytest.approx(expected, abs=1e-8)
    assert "negative_density" in codes(answer)


def test_a_flat_skew_implies_the_copulas_distribution_in_a_thousand_cells(client):
    skew, copula = (
        post(client, "/v1/loss-distributions", market=MARKET, model=model, horizons=["5Y"], cells=1000)
        for model in (skew_model({0.1: 0.3}), {"type": "gaussian", "correlation": 0.3})
    )
    ours, theirs = (answer["horizons"][0]["loss"] for answer in (skew, copula))
    assert ours["probabilities"] == pytest.approx(theirs["probabilities"], abs=2e-6)
    assert "negative_density" not in codes(skew)


@pytest.mark.parametrize("size", [40, 20])
@pytest.mark.parametrize(("mapping", "key"), [("expected_loss", "el"), ("concentration_adjusted", "ca")])
def test_the_papers_bespokes(client, bespoke_skew, size, mapping, key):
    method = bespoke_skew["model"]["method"]
    model = {"type": "base_correlation", "calibration": bespoke_skew["id"], "mapping": mapping}
    model |= {"sectors": SECTORS} if key == "ca" else {}
    terms = {"basket": cdx.bespoke(size), "conventions": cdx.STUB_CONVENTIONS}
    answer = price(client, bespoke_skew["market_id"], model, cdx.standard_tranches(cdx.STUB_MATURITY), **terms)
    (skew,), equity = answer["diagnostics"]["skews"], 100 * answer["tranches"][0]["upfront"]
    points, prices = (
        100 * column(skew["points"], "detachment"),
        [equity, *column(answer["tranches"][1:], "par_spread_bp")],
    )
    expected, tolerances = MAPPING[method], MAPPING["tolerance_to_computed"]
    assert column(skew["points"], "index_correlation") == pytest.approx(expected["base_correlation"], abs=1e-5)
    assert points == pytest.approx(expected[f"b{size}"]["mapped_points_pct"], abs=tolerances["mapped_points_pct"])
    assert (np.abs(np.subtract(prices, expected[f"b{size}"][f"{key}_prices"])) <= tolerances["prices"]).all()
    if key == "ca":
        ratio = REFERENCE["average_correlation"]["intra23_cross17"][3 if size == 40 else 4]
        assert skew["correlation_ratio"] == pytest.approx(ratio, abs=1e-6)
    if method == "normal":
        for name, ours in (("mapped_points_pct", points), (f"{key}_prices", prices)):
            limits = MAPPING["tolerance_normal_to_published"][name]
            for value, published, limit in zip(ours, MAPPING["published"][f"b{size}"][name], limits, strict=True):
                assert limit is None or abs(value - published) <= limit


@pytest.mark.parametrize("defaults", [0, 1])
def test_an_index_maps_to_itself(client, defaults):
    market, tranches = index_market(40, defaults), trades((0.0, 0.05, 0.12, 0.45, 1.0))
    plain, mapped = (
        price(client, market, skew_model({**SKEW, 1.0: 1.0}, **settings), tranches, basket={"index": INDEX})["tranches"]
        for settings in ({}, {"mapping": "concentration_adjusted", "sectors": SECTORS})
    )
    assert column(mapped, "upfront") == pytest.approx(column(plain, "upfront"), abs=1e-8)


def test_a_bespoke_on_another_market_maps_from_the_calibrations_index(client, bespoke_skew):
    market = cdx.mapping_market()
    alone = {**market, "indices": [], "credits": market["credits"][-20:]}
    model = {"type": "base_correlation", "calibration": bespoke_skew["id"], "mapping": "expected_loss"}
    terms = {"basket": cdx.bespoke(20), "conventions": cdx.STUB_CONVENTIONS}
    tranches = cdx.standard_tranches(cdx.STUB_MATURITY)
    first, second = (price(client, each, model, tranches, **terms) for each in (bespoke_skew["market_id"], alone))
    assert first["tranches"] == second["tranches"]
    unmapped = price(client, bespoke_skew["market_id"], model | {"mapping": "none"}, tranches, **terms)
    assert "skew_not_mapped" in codes(unmapped)


@pytest.mark.parametrize(
    ("model", "code", "field"),
    [
        ({"type": "base_correlation"}, "missing_parameter", "model.points"),
        (skew_model(mapping="concentration_adjusted"), "missing_parameter", "model.sectors"),
        (skew_model(mapping="expected_loss", index="HY"), "unknown_name", "model.index"),
        (skew_model(index="HY"), "unknown_name", "model.index"),
        (skew_model({0.1: 0.3}, "2020-01-01"), "past_maturity", "model.points[0].maturity"),
        (skew_model(points=skew_model({0.1: 0.3})["points"] * 2), "bad_skew", "model.points[1]"),
        (skew_model(points=skew_model()["points"] + skew_model(SKEW, "5Y")["points"]), "bad_skew", "model.points"),
    ],
)
def test_a_bad_skew_blames_its_field(client, model, code, field):
    body = {"market": index_market(10), "basket": {"index": INDEX}, "tranches": trades()}
    problem = refused(client, "/v1/tranches/price", model=model, **body)
    assert (problem["code"], fields_of(problem)) == (code, [field])


def test_a_skew_of_one_point_says_so(client):
    answer = price(client, MARKET, skew_model({0.1: 0.2}), trades((0.0, 0.2)), conventions="period_end")
    assert "has one point, 10%, so it was extrapolated to 20%" in answer["warnings"][0]["message"]


def test_a_tiny_fault_of_the_first_weeks_counts_only_for_a_trade_that_ends_then(client):
    market, skew = flat_market(np.geomspace(0.001, 0.01, 125)), skew_model({0.03: 0.45, 0.07: 0.55, 0.15: 0.68})
    points = (0, 0.03, 0.07, 0.15, 1)
    assert not codes(price(client, market, skew, trades(points))) & ARBITRAGE
    (short,) = price(client, market, skew, trades(points, maturity="2025-03-01"))["diagnostics"]["skews"]
    assert 1e-6 < max(column(short["arbitrage"], "size")) < 1e-4


@pytest.mark.validation
def test_the_papers_concentration_adjustment_acts_as_the_ratio_squared(client):
    """The published prices, from a skew that was fitted to them, at the published points."""
    market, tranches = cdx.mapping_market(), cdx.standard_tranches(cdx.STUB_MATURITY)
    fitted = np.array([0.1397, 0.3025, 0.3831, 0.4852, 0.7612])

    def prices(basket, points, correlations):
        model = skew_model(dict(zip(np.divide(points, 100), correlations, strict=True)), method="normal")
        found = price(client, market, model, tranches, basket=basket, conventions=cdx.STUB_CONVENTIONS)["tranches"]
        return np.array([100 * found[0]["upfront"], *column(found[1:], "par_spread_bp")])

    for size in (40, 20):
        published = MAPPING["published"][f"b{size}"]
        for key, power in (("el_prices", 0), ("ca_prices", 2)):
            ours = prices(cdx.bespoke(size), published["mapped_points_pct"], fitted * published["ca_ratio"] ** power)
            printed = np.array(published[key])
            assert (np.abs(ours - printed) <= [0.265, 1.2, 1.2, 1.2, 1.2])[printed > 0].all()
            assert (ours[printed == 0] < 0).all()
    assert prices({"index": cdx.INDEX}, [3, 7, 10, 15, 30], fitted)[2] == pytest.approx(33.9, abs=0.05)

    ours, ratio = MAPPING["normal"], MAPPING["published"]["b20"]["ca_ratio"]
    skews = (np.array(ours["base_correlation"]) * ratio**power for power in range(3))
    plain, *adjusted = (prices(cdx.bespoke(20), ours["b20"]["mapped_points_pct"], each)[1] for each in skews)
    assert np.subtract(adjusted, plain) == pytest.approx([-24, -52], abs=0.5)  # the slides move it by -49
