"""A new model, or a new loss method, gains what fits it with no edit to a product or to risk.

Expected values are closed forms: on flat curves at zero rates, both stubs make a junior tranche all or nothing.
"""

import numpy as np
import pytest

import pricing
from benchmarks.processes import Server
from tests.pools import TODAY, flat_market
from tests.stubs.library import AllOrNothing, AllOrNothingWithSlopes

HAZARDS = [0.01, 0.02, 0.03, 0.06]
BODY = {"market": flat_market(HAZARDS, rate=0.0), "model": {"type": "catastrophe"}, "conventions": "period_end"}
JUNIOR = {"attachment": 0.0, "detachment": 0.3, "maturity": "5Y"}


def chance(years):
    return float(np.mean(-np.expm1(-years * np.array(HAZARDS))))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("stub"), module="tests.stubs.service", warm_up=False, run_jobs=False) as server:
        yield server


def test_it_prices_tranches_and_both_kinds_of_forward(service):
    trades = [JUNIOR, JUNIOR | {"start": "2Y"}, JUNIOR | {"start": "2Y", "reset_losses": True}]
    spot, forward, resetting = service.post("/v1/tranches/price", BODY | {"tranches": trades})["tranches"]
    found = [each["protection_leg"] for each in (spot, forward, resetting)]
    assert found == pytest.approx([chance(5), chance(5) - chance(2), chance(5) - chance(2)], abs=1e-3)
    # After an early failure the plain forward is gone, and the resetting one pays its premium for three years.
    assert resetting["annuity"] - forward["annuity"] == pytest.approx(3 * chance(2), abs=3e-3)


def test_it_runs_scenarios_on_the_market_and_on_its_own_parameter(service):
    scenarios = [
        {"name": "worse", "shifts": [{"type": "parameter", "parameter": "severity", "value": 2.0}]},
        {"name": "later", "shifts": [{"type": "days", "value": 365}]},
    ]
    worse, later = service.post("/v1/scenarios", BODY | {"tranches": [JUNIOR], "scenarios": scenarios})["scenarios"]
    assert [worse["pnl"], later["pnl"]] == pytest.approx([chance(5), chance(4) - chance(5)], abs=1e-3)


def test_it_is_refused_for_nth_to_default(service):
    refusal = service.client.post(
        "/v1/nth-to-default/price", json=BODY | {"contracts": [{"rank": 1, "maturity": "5Y"}]}
    )
    assert (refusal.status_code, refusal.json()["code"]) == (422, "unsupported_by_model")
    assert "gaussian" in refusal.json()["detail"]


def test_it_is_listed_truly(service):
    (entry,) = (each for each in service.client.get("/v1/models").json()["models"] if each["type"] == "catastrophe")
    assert entry["products"] == [
        "forward_tranche",
        "loss_distribution",
        "marked_recovery",
        "resetting_forward_tranche",
        "risk",
        "scenarios",
        "simulation",
        "tranche",
    ]


@pytest.mark.parametrize(("method", "by_adjoint"), [(AllOrNothing(), False), (AllOrNothingWithSlopes(), True)])
def test_a_new_loss_methods_deltas_are_its_own(method, by_adjoint):
    credits = [pricing.Credit(f"N{place}", hazard_rate=hazard) for place, hazard in enumerate(HAZARDS)]
    market = pricing.Market.build(TODAY, pricing.FlatRate(0.0), credits, rules=pricing.QuoteRules(pricing.CONTINUOUS))

    def risk(method):
        trade = pricing.TrancheTrade(0.0, 0.3, maturity="5Y", conventions=pricing.PERIOD_END)
        model = pricing.ConditionalModel(pricing.GaussianCopula.uniform(0.3), method)
        return pricing.book_risk(pricing.Book([trade], {"default": model}).value(market)).total

    # The value is the mean default probability, and a basis point of spread is 1e-4 / (1 - recovery) of hazard.
    expected = 5 * np.exp(-5 * np.array(HAZARDS)) / len(HAZARDS) * 1e-4 / 0.6
    own, exact = risk(method), risk(pricing.ExactRecursion())
    assert [name.cs01 for name in own.names] == pytest.approx(expected, rel=1e-4)
    assert (own.bumped_because is None) == by_adjoint
    assert abs(exact.cs01 / own.cs01 - 1) > 0.2
