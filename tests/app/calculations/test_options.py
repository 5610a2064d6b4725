"""Options on tranches and on the index: against nested simulation, and by parity with forwards."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

from app.examples.markets import INDEX, index_market
from pricing.models.structural.kernel_step import KernelStep
from tests.dynamic import STRUCTURAL, column, post, structural_request

CRISIS = STRUCTURAL["2008-12-05"]
CONTRACTS = [
    {"attachment": 0, "detachment": 0.03, "strike_bp": 500, "strike_upfront": 0.55},
    {"attachment": 0, "detachment": 0.03, "strike_bp": 500, "strike_upfront": 0.7, "front_end_protection": True},
    {"attachment": 0.06, "detachment": 0.09, "strike_bp": 1000},
    {"attachment": 0.06, "detachment": 0.09, "strike_bp": 800, "reset_losses": True},
    {"attachment": 0.12, "detachment": 0.22, "strike_bp": 500},
    {"strike_bp": 220},
    {"strike_bp": 300, "front_end_protection": True},
]


def nested(months, replicates, outer, inner):
    """(replicates, payer and receiver, contracts), to a maturity 24 months after expiry, with legs summed here.

    Each outer path of the market, in monthly steps to the expiry, is continued by its own inner paths.
    """
    inputs, draw, quarters = CRISIS["inputs"], np.random.default_rng(7), -(-(months + 24) // 3)
    solve = KernelStep().solver(np.array(CRISIS["distance_to_default"]), np.full(125, 1 / 125), np.sqrt(0.7 / 4), 0.0)
    drift, dates = (inputs["r"] / inputs["sigma"] - inputs["sigma"] / 2) / 4, months + 3 * np.arange(9)
    discount = np.exp(-inputs["r"] * dates / 12)
    hats = np.maximum(1 - np.abs(3 * np.arange(1, quarters + 1)[:, None] - dates) / 3, 0)

    def increments(paths, steps):  # principal components put the largest moves on the best coordinates
        sizes, axes = np.linalg.eigh(np.minimum.outer(*[np.arange(1.0, steps + 1)] * 2))
        levels = ndtri(qmc.Sobol(steps, seed=draw).random(paths) + 2.0**-31) @ (axes * np.sqrt(sizes)).T[::-1]
        return np.diff(levels, prepend=0.0)

    results = np.empty((replicates, 2, len(CONTRACTS)))
    for result in results:
        early, rest = increments(outer, months), 3 * quarters - months
        monthly = np.vstack([np.hstack([np.tile(path, (inner, 1)), increments(inner, rest)]) for path in early])
        defaulted = solve(drift + np.sqrt(0.3 / 12) * monthly.reshape(-1, quarters, 3).sum(axis=2)) @ hats
        for place, contract in enumerate(CONTRACTS):
            low, high = contract.get("attachment", 0), contract.get("detachment", 1)
            counted = defaulted - defaulted[:, :1] * contract.get("reset_losses", False)
            loss = np.clip((0.6 * counted - low) / (high - low), 0, 1)
            left = 1 - (loss if "attachment" in contract else counted)
            value = (np.diff(loss) - contract["strike_bp"] / 4e4 * left[:, 1:]) @ discount[1:]
            at_expiry = (
                contract.get("front_end_protection", 0) * loss[:, 0] - contract.get("strike_upfront", 0) * left[:, 0]
            )
            value = (value + discount[0] * at_expiry).reshape(outer, inner).mean(axis=1)
            result[:, place] = value.clip(0).mean(), (-value).clip(0).mean()
    return results


def both_kinds(contracts, **terms):
    return [{"type": kind, **terms, **contract} for kind in ("payer", "receiver") for contract in contracts]


def compare_with_nested(client, months, paths, sizes):
    """Our values, the nested ones, and the standard errors of each."""
    options = both_kinds(CONTRACTS, expiry=f"{months}M", maturity=f"{months + 24}M")
    body = structural_request(CRISIS["inputs"], paths=paths) | {"options": options}
    ours, theirs = post(client, "tranche-options/price", body)["options"], nested(months, *sizes).reshape(sizes[0], -1)
    return (
        column(ours, "value"),
        theirs.mean(axis=0),
        column(ours, "error_estimate"),
        theirs.std(axis=0, ddof=1) / np.sqrt(sizes[0]),
    )


@pytest.mark.parametrize(
    ("months", "paths", "sizes"),
    [
        (6, 16_384, (12, 32, 128)),
        pytest.param(12, 65_536, (16, 128, 256), marks=pytest.mark.validation),
        pytest.param(2, 65_536, (16, 128, 256), marks=pytest.mark.validation),  # between two monitoring dates
    ],
)
def test_options_match_nested_simulation(client, months, paths, sizes):
    ours, theirs, *errors = compare_with_nested(client, months, paths, sizes)
    assert np.all(np.abs(ours - theirs) < 4 * np.hypot(*errors)), (ours - theirs) / np.hypot(*errors)


@pytest.mark.parametrize("settings", [{}, {"method": "monte_carlo", "jumps": {"intensity": 0.02, "mean": -2}}])
def test_a_payer_less_a_receiver_is_the_forward(client, settings):
    model = {"type": "structural", "volatility": 0.22, "correlation": 0.3, "paths": 8192, **settings}
    body = {"market": index_market(20, defaults=1), "basket": {"index": INDEX}, "model": model}
    strikes = [{"attachment": 0.03, "detachment": 0.07}, {"attachment": 0, "detachment": 0.05, "reset_losses": True}]
    options = both_kinds([*strikes, {}], expiry="8M", maturity="5Y", strike_bp=200, notional=1e6)
    priced = post(client, "tranche-options/price", body | {"options": options})["options"]
    terms = {"start": "8M", "maturity": "5Y", "coupon_bp": 200, "notional": 1e6}
    tranches = [terms | each for each in (*strikes, {"attachment": 0, "detachment": 1})]
    forwards = post(client, "tranches/price", body | {"model": model | {"seed": 5}, "tranches": tranches})["tranches"]
    payers, receivers = priced[:3], priced[3:]
    parity = column(payers, "value") - column(receivers, "value")
    assert parity == pytest.approx(column(payers, "forward_value"), abs=1e-12)
    errors = np.sqrt(2) * 1e6 * column(payers, "outstanding") * column(payers, "forward_error_estimate")
    assert np.all(np.abs(column(payers, "pv") - column(receivers, "pv") - column(forwards, "pv")) < 4 * errors)
    assert np.all(column(payers, "value") >= parity)
    assert 0 < payers[1]["exercise_probability"] + receivers[0]["exercise_probability"] < 2


def test_bad_options_are_named_and_a_partial_request_prices_the_rest(client):
    good = {"type": "payer", "expiry": "6M", "maturity": "2Y", "strike_bp": 100, "side": "sell"}
    options = [good | {"expiry": "3Y"}, good, good | {"expiry": "0D"}, good | {"attachment": 0.1, "detachment": 0.1}]
    body = structural_request(CRISIS["inputs"], paths=256, sequence="pseudo_random") | {"options": options}
    fields = column(post(client, "tranche-options/price", body, 422)["errors"], "field")
    assert list(fields) == ["options[0].expiry", "options[2].expiry", "options[3].detachment"]
    entries = post(client, "tranche-options/price", body | {"partial": True})["options"]
    assert entries[1]["pv"] == -entries[1]["value"] < 0
    problem = post(client, "tranche-options/price", body | {"model": {"type": "gaussian", "correlation": 0.3}}, 422)
    assert (problem["code"], "structural" in problem["detail"]) == ("unsupported_by_model", True)
