"""`/v1/models` against real requests: every combination that it lists prices, and every other is refused."""

from itertools import product

import pytest

from app.families.registry import families
from schemas.numerics import Method
from tests.pools import flat_market

MARKET = flat_market([0.01, 0.02, 0.03])
for credit in MARKET["credits"]:
    credit |= {"rating": "BBB", "sector": "S"}
TRANCHE = {"attachment": 0.0, "detachment": 0.3, "maturity": "1Y"}
CHILD = {"attachment": 0.0, "detachment": 0.5, "basket": {"constituents": [{"name": "N0"}, {"name": "N1"}]}}
REQUESTS = {
    "tranche": ("tranches/price", {"tranches": [TRANCHE]}),
    "forward_tranche": ("tranches/price", {"tranches": [TRANCHE | {"start": "6M"}]}),
    "resetting_forward_tranche": ("tranches/price", {"tranches": [TRANCHE | {"start": "6M", "reset_losses": True}]}),
    "marked_recovery": ("tranches/price", {"tranches": [TRANCHE | {"recovery": 0.35}]}),
    "loss_trigger": ("tranches/price", {"tranches": [TRANCHE | {"trigger": {"loss": 0.1, "collateral": 0.8}}]}),
    "loss_distribution": ("loss-distributions", {"horizons": ["1Y"]}),
    "risk": ("tranches/risk", {"tranches": [TRANCHE], "measures": ["ir01"]}),
    "scenarios": (
        "scenarios",
        {"tranches": [TRANCHE], "scenarios": [{"name": "default", "shifts": [{"type": "defaults", "names": ["N0"]}]}]},
    ),
    "nth_to_default": ("nth-to-default/price", {"contracts": [{"rank": 1, "maturity": "1Y"}]}),
    "cdo_squared": ("cdo-squared/price", {"children": [CHILD], "tranches": [TRANCHE]}),
    "tranche_option": (
        "tranche-options/price",
        {"options": [TRANCHE | {"type": "payer", "expiry": "6M", "strike_bp": 100}]},
    ),
    "simulation": ("simulations", {"tranche": TRANCHE, "paths": 256}),
}
RECOVERIES = {
    **{kind: {} for kind in ("fixed", "parabolic", "beta", "factor_linked", "default_linked")},
    "discrete": {"values": [0.2, 0.6], "probabilities": [0.5, 0.5]},
}


@pytest.fixture(scope="module")
def catalogue(client):
    return {entry["type"]: entry for entry in client.get("/v1/models").json()["models"]}


def is_listed(entry, name, method, recovery):
    chosen = {"product": name, "method": method, "recovery": recovery}
    ruled_out = any(all(rule[key] in (None, chosen[key]) for key in chosen) for rule in entry["refused"])
    known = name in entry["products"] and method in (entry["methods"] or [None]) and recovery in entry["recoveries"]
    return known and not ruled_out


def disagreements(client, entry, combinations):
    found = []
    for name, method, recovery in combinations:
        model = dict(families()[entry["type"]].specimen_document)
        model |= {"method": method} if method else {}
        model |= {"recovery": {"type": recovery, **RECOVERIES[recovery]}} if recovery != "fixed" else {}
        model |= {"paths": 64, "sequence": "pseudo_random"} if "sequence" in entry["fields"] else {}
        model |= {"contagion": [[1, 2, 4]]} if "contagion" in model else {}  # one entry a name
        route, body = REQUESTS[name]
        body = body | {"market": MARKET, "model": model, "conventions": "period_end", "store": False}
        if name == "loss_distribution":
            del body["conventions"]
        response = client.post(f"/v1/{route}", json=body)
        if response.status_code != (200 if is_listed(entry, name, method, recovery) else 422):
            found.append((name, method, recovery, response.status_code, response.json().get("detail")))
    return found


def test_every_product_has_a_request_here(catalogue):
    assert {name for entry in catalogue.values() for name in entry["products"]} == {*REQUESTS, "adjoint_risk"}


@pytest.mark.parametrize("kind", ["affine_markov_chain", "base_correlation"])
def test_the_recoveries_are_those_that_price(client, catalogue, kind):
    entry = catalogue[kind]
    assert not disagreements(client, entry, product(["tranche"], entry["methods"][:1], RECOVERIES))


@pytest.mark.validation
@pytest.mark.parametrize("kind", list(families()))
def test_every_listed_combination_prices_and_every_other_is_refused(client, catalogue, kind):
    entry = catalogue[kind]
    methods = {*Method.__args__, *entry["methods"]} if entry["methods"] else [None]
    assert not disagreements(client, entry, product(REQUESTS, sorted(methods), RECOVERIES))
