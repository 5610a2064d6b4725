"""Tranche options under the intensity models and the Markov chain. `test_options.py` has the structural model's."""

import numpy as np
import pytest

from pricing.models.local_intensity.model import LocalIntensityModel
from tests import nested
from tests.dynamic import post
from tests.pools import column
from tests.skews import codes

NAMES = [name for name in nested.WORLDS if "structural" not in name]
TERMS = {"expiry": "1Y", "maturity": "3Y"}
CONTRACTS = [
    {"attachment": 0, "detachment": 0.04, "strike_bp": 500, "strike_upfront": 0.6, "front_end_protection": True},
    {"attachment": 0.04, "detachment": 0.1, "strike_bp": 1000},
    {"attachment": 0.02, "detachment": 0.08, "strike_bp": 1500, "reset_losses": True},
    {"attachment": 0.1, "detachment": 0.25, "strike_bp": 250},
]


def both_kinds(contracts):
    return [{"type": kind, **TERMS, **each} for kind in ("payer", "receiver") for each in contracts]


def compare_with_nested(client, name, paths, outer, inner):
    world = nested.WORLDS[name](client)
    ours = nested.priced(client, world, "tranche-options", {"paths": paths}, options=both_kinds(CONTRACTS))["options"]
    return (
        column(ours, "value"),
        column(ours, "error_estimate"),
        nested.nested_options(world, CONTRACTS, 4, outer, inner),
    )


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("affine", (8192, 600, 256)),
        ("local intensity", (8192, 1000, 512)),
        *(pytest.param(name, (32_768, 2000, 1024), marks=pytest.mark.validation) for name in NAMES),
    ],
)
def test_options_match_nested_simulation(client, name, sizes):
    values, errors, theirs = compare_with_nested(client, name, *sizes)
    assert (np.abs(values - theirs.mean) <= 4 * np.hypot(errors, theirs.error)).all(), theirs.scores(values, errors)


@pytest.mark.parametrize(
    ("name", "error_kind", "warning"),
    [
        ("gamma", "standard_error", "no_spread_volatility"),
        ("local intensity", "bound", "top_down"),
        ("Markov chain", "standard_error", "own_rates"),
    ],
)
def test_a_payer_less_a_receiver_is_the_forward_on_a_seasoned_pool(client, name, error_kind, warning):
    """Under market conventions. The forwards come by transform or by the forward equation, and not from these paths."""
    world = nested.WORLDS[name](client)
    world.market["credits"][0] = {"name": "N0", "default": {"date": "2024-11-01", "recovery": 0.3}}
    body = {"market": world.market, "model": world.model | {"paths": 4096, "sequence": "pseudo_random"}}
    strikes = [{"attachment": 0.01, "detachment": 0.07}, {"attachment": 0.1, "detachment": 1}]
    answer = post(
        client,
        "tranche-options/price",
        body | {"options": both_kinds([{"strike_bp": 200, **each} for each in strikes])},
    )
    tranches = [{"start": "1Y", "maturity": "3Y", "coupon_bp": 200, **each} for each in strikes]
    forwards = post(client, "tranches/price", body | {"tranches": tranches})["tranches"]
    payers, receivers = answer["options"][:2], answer["options"][2:]
    errors = (4 if error_kind == "standard_error" else 1) * column(payers, "forward_error_estimate")
    misses = column(payers, "pv") - column(receivers, "pv") - column(forwards, "pv")
    assert (np.abs(misses) <= errors + column(forwards, "pv_error")).all()
    assert (payers[0]["error_kind"], warning in codes(answer)) == (error_kind, True)


@pytest.mark.validation
def test_the_rule_on_paths_matches_the_backward_equation(client, monkeypatch):
    world, options = nested.Contagion(), both_kinds(CONTRACTS)
    exact = nested.priced(client, world, "tranche-options", options=options)["options"]
    monkeypatch.setattr(LocalIntensityModel, "loss_chain", lambda *given: None)
    ours = nested.priced(client, world, "tranche-options", {"paths": 2**18}, options=options)["options"]
    assert set(column(ours, "error_kind")) == {"standard_error"}
    assert (np.abs(column(ours, "value") - column(exact, "value")) < 4 * column(ours, "error_estimate")).all()


def test_a_linked_recovery_has_no_state_to_exercise_on(client):
    world = nested.Affine()
    body = {"market": world.market, "model": world.model | {"recovery": {"type": "factor_linked"}}}
    problem = post(client, "tranche-options/price", body | {"options": both_kinds(CONTRACTS)}, 422)
    assert problem["errors"][0]["field"] == "model.recovery"
