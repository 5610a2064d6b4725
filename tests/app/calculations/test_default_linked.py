"""Krekel's recovery."""

import numpy as np
import pytest

from app.families.registry import families
from schemas.models.copulas import CopulaSpec
from tests.pools import column, flat_market, post, price, trades

LAW = {"type": "default_linked", "values": [0.7, 0.4, 0.1], "probabilities": [0.35, 0.3, 0.35]}
USUAL = {"type": "default_linked"}
MARKET, POINTS = flat_market([0.006] * 40 + [0.025] * 20), (0, 0.03, 0.07, 0.15, 0.3, 0.6, 1)
# Protection legs by correlation, from `default_linked` in ../shared/reference/further-models.json.
REFERENCE = {
    0.3: [0.5171111, 0.223149113, 0.0759520046, 0.0139061163, 0.0007882145, 2.6332e-06],
    0.75: [0.266156699, 0.150178342, 0.0888655973, 0.0440033665, 0.014741988, 0.0017867729],
}
COPULAS = [kind for kind, family in families().items() if issubclass(family.schema, CopulaSpec)]


def legs(client, model, market=MARKET, points=POINTS, field="protection_leg"):
    return column(price(client, market, model, trades(points), conventions="mid_period")["tranches"], field)


@pytest.mark.parametrize("correlation", REFERENCE)
@pytest.mark.parametrize(("recovery", "method"), [(LAW, "exact"), (USUAL, "exact"), (LAW, "fft")])
def test_it_matches_the_reference(client, correlation, recovery, method):
    settings = {"recovery": recovery, "method": method}
    skew = {"type": "base_correlation", "points": [{"detachment": 0.1, "correlation": correlation}]}
    for model in ({"type": "gaussian", "correlation": correlation}, skew):
        assert legs(client, model | settings) == pytest.approx(REFERENCE[correlation], abs=1e-5)


@pytest.mark.parametrize("kind", COPULAS)
def test_every_copula_agrees_with_its_own_simulation_and_keeps_the_expected_loss(client, kind):
    market, points = flat_market(np.linspace(0.01, 0.05, 12), np.linspace(0.2, 0.5, 12)), (0, 0.1, 0.3, 0.7, 1)
    model = families()[kind].example()["model"]
    linked, simulated = (
        model | {"recovery": USUAL},
        model | {"recovery": USUAL, "method": "monte_carlo", "paths": 32768},
    )
    exact, errors = legs(client, linked, market, points), legs(client, simulated, market, points, "error_estimate")
    assert (np.abs(exact - legs(client, simulated, market, points)) < 4 * errors + 3e-5).all()
    assert exact @ np.diff(points) == pytest.approx(legs(client, model, market, points) @ np.diff(points), abs=1e-7)


def test_a_calibration_gives_back_the_skew_that_made_its_quotes(client):
    points = [{"detachment": at, "correlation": value} for at, value in ((0.03, 0.3), (0.07, 0.4), (0.15, 0.55))]
    tranches, model = trades(POINTS[:4], coupon_bp=100), {"type": "base_correlation", "recovery": USUAL}
    upfronts = column(price(client, MARKET, model | {"points": points}, tranches)["tranches"], "upfront")
    quotes = [tranche | {"upfront": upfront} for tranche, upfront in zip(tranches, upfronts, strict=True)]
    fitted = post(
        client, "/v1/calibrations", market=MARKET | {"indices": [{"name": "I", "tranche_quotes": quotes}]}, model=model
    )
    assert column(fitted["model"]["points"], "correlation") == pytest.approx([0.3, 0.4, 0.55], abs=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        {"type": "implied_copula", "weights": [1 / 64] * 64, "recovery": USUAL},
        {"type": "gaussian", "correlation": 0.3, "recovery": LAW | {"probabilities": [0.5, 0.5]}},
        {"type": "gaussian", "correlation": 0.3, "recovery": USUAL | {"values": [0.4]}},
    ],
)
def test_what_it_cannot_serve_is_refused(client, model):
    response = client.post("/v1/tranches/price", json={"market": MARKET, "model": model, "tranches": trades()})
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "model.recovery")


@pytest.mark.parametrize(
    ("recovery", "rate", "code"), [(LAW, 0.3, "recovery_mean_differs"), (USUAL, 0.7, "recovery_law_narrowed")]
)
def test_a_law_that_does_not_suit_a_name_is_pointed_out(client, recovery, rate, code):
    model = {"type": "gaussian", "correlation": 0.3, "recovery": recovery}
    assert column(price(client, flat_market([0.01] * 5, rate), model, trades())["warnings"], "code") == [code]
