"""CDO-squared, against plain tranches and against an enumeration of every set of defaults."""

from itertools import product

import numpy as np
import pytest

from app.examples.implied import inline_calibration
from app.examples.markets import INDEX, index_market
from app.families.products import CDO_SQUARED
from app.families.registry import families, offers
from tests.pools import column, flat_market, post, price, trades
from tests.slow_losses import gaussian

PATH = "/v1/cdo-squared/price"
GAUSSIAN = {"type": "gaussian", "correlation": 0.3}
MARKET = flat_market(np.geomspace(0.005, 0.08, 20), np.tile([0.4, 0.25], 10))
QUICK = ("gaussian", "weighted_monte_carlo", "structural")
SIMULATED = [kind for kind in families() if offers(kind, CDO_SQUARED)]


def basket(places, notional=1.0):
    return {"constituents": [{"name": f"N{place}", "notional": notional} for place in places]}


def assert_same(found, expected):
    """Within four standard errors. An annuity's is at most its length in years times the protection's."""
    errors = 4 * np.hypot(column(found, "error_estimate"), column(expected, "error_estimate"))
    assert (column(found, "error_kind") == "standard_error").all()
    assert (np.abs(column(found, "protection_leg") - column(expected, "protection_leg")) <= errors).all()
    assert (np.abs(column(found, "annuity") - column(expected, "annuity")) <= 5 * errors + 2e-3).all()
    np.testing.assert_allclose(column(found, "outstanding"), column(expected, "outstanding"))


@pytest.mark.parametrize(
    "kind", [kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.validation) for kind in SIMULATED]
)
def test_one_child_is_the_plain_tranche_under_every_model_with_paths(client, kind):
    example = {"market": index_market(40), "basket": {"index": INDEX}, **families()[kind].example()}
    market, model, own = example["market"], example["model"], example["basket"]
    if kind == "structural":  # its default is the large-pool limit, which is another model of the plain tranche
        model |= {"method": "monte_carlo"}
    child = {"basket": own, "attachment": 0.03, "detachment": 0.13}
    few = {"paths": 8192}
    found = post(client, PATH, market=market, model=model | few, children=[child], tranches=trades((0.0, 0.4, 1.0)))
    assert_same(found["tranches"], price(client, market, model, trades((0.03, 0.07, 0.13)), basket=own)["tranches"])
    assert found["overlap"]["average"] is None


@pytest.mark.parametrize("conventions", ["market", "period_end"])
def test_whole_children_are_one_pool_even_after_defaults(client, conventions):
    gone = {"name": "N20", "default": {"date": "2024-11-04", "recovery": 0.3}}
    market = MARKET | {"credits": [*MARKET["credits"], gone]}
    children = [
        {"basket": basket(range(12)), "attachment": 0, "detachment": 1, "notional": 12},
        {"basket": basket(range(8, 21), 7.0), "attachment": 0, "detachment": 1, "notional": 26},
    ]
    merged = [{"name": f"N{place}", "notional": (place < 12) + 2 * (place >= 8)} for place in range(21)]
    terms = {"conventions": conventions}
    listed = [*trades((0.0, 0.05, 0.15, 1.0)), *trades((0.1, 0.2), start="2Y")]
    found = post(client, PATH, market=market, model=GAUSSIAN, children=children, tranches=listed, **terms)
    expected = price(client, market, GAUSSIAN, listed, basket={"constituents": merged}, **terms)
    assert_same(found["tranches"], expected["tranches"])
    assert found["overlap"] == {
        "names": 20,
        "shared_names": 4,
        "average": pytest.approx(1 / 3),
        "matrix": [[1, pytest.approx(1 / 3)], [pytest.approx(1 / 3), 1]],
    }


def test_overlapping_children_match_an_enumeration(client):
    hazards, members = np.linspace(0.02, 0.1, 8), [range(5), range(3, 8), range(0, 8, 2)]
    strikes, notionals = np.array([(0.1, 0.3), (0.0, 0.2), (0.2, 0.5)]), np.array([1.0, 2.0, 3.0])
    conditional, weights = gaussian(-np.expm1(-5 * hazards), np.sqrt(0.3))
    states = np.array(list(product([0, 1], repeat=8)))
    chances = weights @ np.where(states[None], conditional[:, None], 1 - conditional[:, None]).prod(axis=2)
    losses = np.column_stack([0.6 * states[:, list(each)].mean(axis=1) for each in members])
    master = np.clip((losses - strikes[:, 0]) / np.diff(strikes)[:, 0], 0, 1) @ notionals / 6
    children = [
        {"basket": basket(each), "attachment": low, "detachment": high, "notional": notional}
        for each, (low, high), notional in zip(members, strikes.tolist(), notionals.tolist(), strict=True)
    ]
    body = {"market": flat_market(hazards, rate=0.0), "children": children, "conventions": "period_end"}
    for entry in post(client, PATH, model=GAUSSIAN, tranches=trades((0.0, 0.3, 0.7, 1.0)), **body)["tranches"]:
        expected = chances @ np.clip((master - entry["attachment"]) / (entry["detachment"] - entry["attachment"]), 0, 1)
        assert abs(entry["protection_leg"] - expected) < 4 * entry["error_estimate"] < 0.01


def test_a_used_up_child_leaves_nothing_to_price(client):
    children = [{"basket": {"index": INDEX}, "attachment": 0.0, "detachment": 0.03}]
    found = post(client, PATH, market=index_market(20, 2), model=GAUSSIAN, children=children, tranches=trades((0, 1)))
    assert (found["tranches"][0]["outstanding"], found["tranches"][0]["pv"]) == (0, 0)


def test_a_name_with_two_curves_is_reported(client):
    example = inline_calibration("weighted_monte_carlo")
    baskets = [{"constituents": [{"name": "NAME001"}, {"name": "NAME002"}]}, {"index": INDEX}]
    children = [{"basket": each, "attachment": 0.0, "detachment": 0.1} for each in baskets]
    found = post(client, PATH, children=children, tranches=trades((0.0, 1.0)), **example)
    assert "NAME001, NAME002" in {each["code"]: each["message"] for each in found["warnings"]}["shared_name_adjusted"]


@pytest.mark.parametrize(
    ("changes", "code", "field"),
    [
        ({"children": [{"attachment": 0.2, "detachment": 0.1}]}, "bad_strikes", "children[0].detachment"),
        (
            {"children": [{"basket": basket([99]), "attachment": 0, "detachment": 1}]},
            "unknown_name",
            "children[0].basket.constituents[0].name",
        ),
        ({"model": {"type": "base_correlation"}}, "unsupported_by_model", "model.type"),
        ({"model": GAUSSIAN | {"recovery": {"type": "factor_linked"}}}, "unsupported_by_model", "model.recovery"),
        ({"tranches": trades((0, 1), recovery=0.2)}, "unsupported_by_model", "tranches[0].recovery"),
    ],
)
def test_bad_requests_are_refused(client, changes, code, field):
    body = {"market": MARKET, "model": GAUSSIAN, "children": [{"attachment": 0, "detachment": 1}], "tranches": trades()}
    problem = client.post(PATH, json=body | changes).json()
    assert (problem["status"], problem["code"], problem["errors"][0]["field"]) == (422, code, field)
