"""Tranches with a loss trigger: against nested simulation, their limits, and in a book."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.models.local_intensity.model import LocalIntensityModel
from tests import nested
from tests.dynamic import post
from tests.pools import column
from tests.skews import codes

PLAIN = {"attachment": 0.12, "detachment": 0.3, "maturity": "3Y", "coupon_bp": 50}
CONTAGION = nested.Contagion()
FEW = {"paths": 2048, "sequence": "pseudo_random"}


def triggered(loss=0.07, collateral=0.12, checks=1, **terms):
    return PLAIN | terms | {"trigger": {"loss": loss, "collateral": collateral, "checks_per_period": checks}}


def on_chain(client, *tranches, **changes):
    body = {"market": CONTAGION.market, "model": CONTAGION.model, "tranches": list(tranches), **changes}
    return post(client, "tranches/price", body)["tranches"]


def with_defaults(count):
    market = deepcopy(CONTAGION.market)
    market["credits"][:count] = [
        {"name": f"N{at}", "default": {"date": "2024-11-01", "recovery": 0.4}} for at in range(count)
    ]
    return market


def compare_with_nested(client, name, paths, outer, inner):
    """The gap's value and the probability of an unwind: ours, their errors, and the nested ones."""
    world, terms = nested.WORLDS[name](client), triggered(collateral=0.05 if name == "Markov chain" else 0.12)
    gap = nested.priced(client, world, "tranches", {"paths": paths}, tranches=[terms])["tranches"][0]["gap_risk"]
    ours, errors = [gap["value"], gap["unwind_probability"]], [gap["error_estimate"], gap["unwind_probability_error"]]
    return np.array(ours), np.array(errors), nested.nested_gap(world, terms, outer, inner)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("affine", (8192, 10_000, 64)),
        ("local intensity", (8192, 40_000, 64)),
        *(pytest.param(name, (32_768, 30_000, 128), marks=pytest.mark.validation) for name in nested.WORLDS),
    ],
)
def test_the_gap_matches_nested_simulation(client, name, sizes):
    ours, errors, theirs = compare_with_nested(client, name, *sizes)
    assert ours[0] > 5 * errors[0]
    assert np.abs(theirs.scores(ours, errors)).max() < 4


@pytest.mark.validation
def test_the_rule_on_paths_matches_the_backward_equation(client, monkeypatch):
    tranches = [triggered(), triggered(0.1, 0.3, 3), triggered(1, 0.2), triggered(0.02, 0.05, 2, coupon_bp=0)]
    exact = on_chain(client, *tranches)
    monkeypatch.setattr(LocalIntensityModel, "loss_chain", lambda *given: None)
    ours = on_chain(client, *tranches, model=CONTAGION.model | {"paths": 2**18})
    assert set(column(ours, "error_kind")) == {"standard_error"}
    for figure, error in (("pv", "pv_error"), ("par_spread_bp", "par_spread_error_bp")):
        assert (np.abs(column(ours, figure) - column(exact, figure)) < 4 * column(ours, error)).all()


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("gamma", "local intensity") else pytest.param(name, marks=pytest.mark.validation)
        for name in nested.WORLDS
    ],
)
def test_a_trigger_out_of_reach_with_full_collateral_is_the_plain_tranche(client, name):
    world = nested.WORLDS[name](client)
    body = {
        "market": world.market,
        "model": world.model | FEW,
        "tranches": [PLAIN, PLAIN | {"trigger": {"loss": 0.61}}],
    }
    plain, ours = post(client, "tranches/price", body)["tranches"]
    for figure in ("pv", "protection_leg", "annuity", "par_spread_bp", "upfront"):
        assert ours[figure] == pytest.approx(plain[figure], rel=1e-13)
    assert (plain["gap_risk"], ours["gap_risk"]["value"], ours["gap_risk"]["unwind_probability"]) == (None, 0, 0)


@given(loss=st.floats(0, 0.3), collateral=st.floats(0.01, 0.9))
def test_the_gap_is_what_the_buyer_gives_up_and_shrinks_with_collateral(client, loss, collateral):
    tranches = [PLAIN, *(triggered(loss, each) for each in (collateral, collateral + 0.1, 1))]
    plain, *ours = on_chain(client, *tranches, conventions="period_end")
    gaps = column(ours, "gap_risk")
    assert column(ours, "pv") == pytest.approx(plain["pv"] + column(gaps, "pv"), abs=1e-12)
    assert gaps[0]["value"] >= gaps[1]["value"] >= gaps[2]["value"] == 0
    assert ours[0]["pv"] <= collateral


@pytest.mark.parametrize(("conventions", "checks"), [("period_end", 2), ("mid_period", 1), ("market", 1)])
def test_without_a_trigger_to_reach_the_collateral_makes_a_thinner_tranche(client, conventions, checks):
    """With no coupon, the seller pays the first quarter of the losses: all of a tranche a quarter as wide."""
    thinner = PLAIN | {"detachment": 0.165, "coupon_bp": 0, "notional": 0.25}
    ours, theirs = on_chain(client, triggered(1, 0.25, checks, coupon_bp=0), thinner, conventions=conventions)
    assert abs(ours["pv"] - theirs["pv"]) <= ours["pv_error"] + theirs["pv_error"] < 1e-5


def test_at_its_par_spread_the_trade_is_worth_nothing(client):
    (first,) = on_chain(client, triggered(coupon_bp=0))
    (second,) = on_chain(client, triggered(coupon_bp=first["par_spread_bp"]))
    assert second["upfront"] == pytest.approx(0, abs=1e-10)


def test_more_checks_leave_a_smaller_gap(client):
    gaps = column(on_chain(client, *(triggered(checks=each) for each in (1, 3, 12))), "gap_risk")
    assert (np.diff(column(gaps, "value")) < 0).all()


def test_a_trigger_that_is_already_passed_unwinds_today(client):
    """Nine defaults lose 13.5% of the pool, which is a twelfth of the tranche."""
    body = {"market": with_defaults(9), "model": CONTAGION.model, "conventions": "period_end"}
    answer = post(client, "tranches/price", body | {"tranches": [triggered(), triggered(collateral=1), PLAIN]})
    assert column(answer["tranches"], "pv")[:2] == pytest.approx([0.12 - 1 / 12, answer["tranches"][2]["pv"]])
    assert "trigger_passed" in codes(answer)


@pytest.mark.parametrize("count", [9, 12, 30])
def test_no_defaults_cost_the_seller_more_than_the_collateral(client, count):
    shifts = [{"type": "defaults", "names": [f"N{at}" for at in range(count)]}]
    body = {"market": CONTAGION.market, "model": CONTAGION.model, "conventions": "period_end"}
    body |= {"tranches": [triggered(side="sell")], "scenarios": [{"name": "crash", "shifts": shifts}]}
    answer = post(client, "scenarios", body)
    assert answer["pv"] + answer["scenarios"][0]["pnl"] == pytest.approx(-0.12)


def test_a_book_marks_a_trigger_and_has_its_risk(client):
    trade = triggered(maturity="2028-03-20")
    book = {"name": "leveraged", "trades": [trade | {"id": "T", "product": "tranche"}]}
    body = {"book": book, "market": CONTAGION.market, "models": {"default": CONTAGION.model}}
    (risk,) = post(client, "books/risk", body | {"measures": ["ir01"]})["trades"]
    markets = [
        CONTAGION.market | {"discount": {"type": "flat", "rate": nested.RATE + each}} for each in (-1e-4, 0, 1e-4)
    ]
    low, middle, high = (on_chain(client, trade, market=each)[0]["pv"] for each in markets)
    assert (risk["pv"], risk["ir01"]) == pytest.approx((middle, (high - low) / 2), rel=1e-3)


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("tranches/price", {"model": {"type": "gaussian", "correlation": 0.3}}, "tranches[0].trigger"),
        ("tranches/price", {"tranches": [triggered(start="1Y")]}, "tranches[0].trigger"),
        ("tranches/price", {"tranches": [triggered(recovery=0.3)]}, "tranches[0].trigger"),
        ("tranches/price", {"tranches": [triggered(collateral=0)]}, "tranches[0].trigger.collateral"),
        ("tranches/price", {"tranches": [triggered(checks=50)]}, "tranches[0].trigger.checks_per_period"),
        ("cdo-squared/price", {"children": [{"attachment": 0, "detachment": 0.5}]}, "tranches[0].trigger"),
        ("markov-chain/sensitivities", {"model": nested.RatingChain().model}, "tranches[0].trigger"),
        ("simulations", {"tranches": None, "tranche": triggered()}, "tranche.trigger"),
    ],
)
def test_a_trigger_is_refused_where_it_cannot_be_priced(client, route, body, field):
    body = {"market": CONTAGION.market, "model": nested.Gamma().model, "tranches": [triggered()]} | body
    problem = post(client, route, {name: value for name, value in body.items() if value}, 422)
    assert problem["errors"][0]["field"] == field
