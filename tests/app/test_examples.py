"""What holds for every calculation, tried on each of its examples."""

import pytest

from app.calculations.registry import calculations

SLOW_KINDS = ("calibration", "simulation", "tranche_comparison")  # all but their first examples take seconds each
EXAMPLES = [
    pytest.param(
        calculation,
        example.body,
        id=f"{kind}-{name}",
        marks=[pytest.mark.validation] if place and kind in SLOW_KINDS else [],
    )
    for kind, calculation in calculations().items()
    for place, (name, example) in enumerate(calculation.examples().items())
]


@pytest.mark.parametrize(("calculation", "body"), EXAMPLES)
def test_an_example_is_answered_stored_and_replayed(client, calculation, body):
    response = client.post(calculation.path, json=body)
    assert response.status_code == 200, response.text
    answer = response.json()
    assert answer["kind"] == calculation.kind
    assert client.get(f"/v1/results/{answer['id']}").content == response.content
    replay = client.post(f"/v1/results/{answer['id']}/replay")
    assert replay.json().get("identical"), replay.text


def test_every_calculation_has_an_example():
    assert [kind for kind, calculation in calculations().items() if not calculation.examples()] == []
