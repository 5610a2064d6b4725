"""Every example of the release still gets its recorded answer, under the same document ids."""

import json
import lzma

import pytest

from app.running.replay import compare
from tests.compatibility.corrected import is_corrected, with_released_defaults
from tests.compatibility.record import ANSWERS, document_ids, lasting_part

RECORDS = json.loads(lzma.decompress(ANSWERS.read_bytes()))


def differences(recorded, answer):
    """Fields that a later version has added are none, and nor is a change within the error that the answer states."""
    return {each.field: (each.stored, each.replayed) for each in compare(recorded, answer) if not each.within_error}


@pytest.mark.validation
@pytest.mark.parametrize("name", RECORDS)
def test_an_example_gets_its_recorded_answer(name, client):
    record = RECORDS[name]
    answer = client.post(record["path"], json=with_released_defaults(record["request"])).json()
    found = differences(record["answer"], lasting_part(answer))
    assert {field: pair for field, pair in found.items() if not is_corrected(answer["kind"], field, *pair)} == {}
    assert document_ids(client, answer) == record["ids"]


def test_the_comparison_notices_a_changed_figure_and_a_lost_one():
    recorded = {"pv": 1e6, "legs": [0.5, 0.25], "warnings": []}
    assert differences(recorded, {**recorded, "pv": 1e6 + 1e-4, "new": 1}) == {}
    assert differences({"diagnostics": None}, {"diagnostics": {"gap": 0.1}}) == {}
    assert set(differences({"error": None}, {"error": {"code": "unfittable"}})) == {"error"}
    assert set(differences(recorded, {"pv": 1e6 + 2, "legs": [0.5], "warnings": []})) == {"pv", "legs"}


def test_only_an_unsettled_fit_may_carry_more_rounding():
    def changed(converged, level):
        return set(
            differences(*({"model": {"level": each}, "report": {"converged": converged}} for each in (1.0, level)))
        )

    assert changed(True, 1.0001) == {"model.level"}
    assert changed(False, 1.0001) == set()
    assert changed(False, 1.01) == {"model.level"}
