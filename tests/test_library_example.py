"""The documented script needs only the library, passes mypy, and gets the service's numbers."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.pools import post

ROOT = Path(__file__).parents[1]
SCRIPT = ROOT / "examples" / "bespoke_in_python.py"


def given(value):
    return {name: field for name, field in value._asdict().items() if field is not None}


def test_its_price_hedges_and_profits_are_the_services(client, capsys):
    script = runpy.run_path(str(SCRIPT))
    assert f"```text\n{capsys.readouterr().out}```" in (ROOT / "docs" / "library.md").read_text()
    index = script["index"]
    market = {
        "valuation_date": "2025-02-10",
        "discount": {
            "type": "quotes",
            "swaps": [{"tenor": tenor, "rate": rate} for tenor, rate in script["rates"].swaps],
        },
        "credits": [{"name": each.name, "quotes": list(map(given, each.quotes))} for each in script["credits"]],
        "indices": [
            {
                "name": "IG",
                "quotes": list(map(given, index.quotes)),
                "tranche_quotes": list(map(given, index.tranche_quotes)),
            }
        ],
    }
    calibration = {"market": market, "model": {"type": "base_correlation"}}
    body = {
        "market": market,
        "basket": {"constituents": list(map(given, script["basket"].constituents))},
        "model": {"type": "base_correlation", "calibration": calibration, "mapping": "expected_loss"},
        "tranches": [
            {
                "attachment": 0.05,
                "detachment": 0.09,
                "maturity": "5Y",
                "coupon_bp": 500,
                "notional": 1e7,
                "side": "sell",
            }
        ],
    }
    (served,), price, risk = post(client, "/v1/tranches/risk", **body)["tranches"], script["price"], script["risk"]
    assert [served["upfront"], served["pv"], served["cs01"]] == pytest.approx(
        [price.upfront, price.pv, risk.cs01], rel=1e-12
    )
    hedges = {each.name: each.hedge_notional for each in risk.names}
    assert {each["name"]: each["hedge_notional"] for each in served["names"]} == pytest.approx(hedges, rel=1e-12)

    shifts = [
        {"type": "spread_bp", "value": 25},
        {"type": "correlation", "value": 0.05},
        {"type": "defaults", "names": ["NAME39"], "recovery": 0.2},
    ]
    scenarios = post(client, "/v1/scenarios", **body, scenarios=[{"name": "s", "shifts": [each]} for each in shifts])[
        "scenarios"
    ]
    assert [each["pnl"] for each in scenarios] == pytest.approx(script["profits"], rel=1e-12)


@pytest.mark.validation
def test_it_loads_nothing_of_the_service_and_its_types_are_checked(tmp_path):
    loaded = "{'app', 'schemas', 'pydantic'} & set(sys.modules)"
    probe = f"import runpy, sys; runpy.run_path({str(SCRIPT)!r}); assert not {loaded}"
    subprocess.run([sys.executable, "-c", probe], cwd=ROOT, check=True, capture_output=True)
    mistyped = tmp_path / "mistyped.py"
    mistyped.write_text(SCRIPT.read_text().replace("coupon_bp=500", "coupon_bp='500'"))
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", SCRIPT, mistyped], cwd=ROOT, capture_output=True, text=True
    )
    assert [Path(line.partition(":")[0]).name for line in checked.stdout.splitlines() if ": error" in line] == [
        "mistyped.py"
    ]
