"""Every example of the release still gets its recorded answer, under the same document ids."""

import json
import lzma

import pytest

from tests.compatibility.record import ANSWERS, document_ids, lasting_part

RECORDS = json.loads(lzma.decompress(ANSWERS.read_bytes()))
TOLERANCE = 1e-9  # of the answer's largest figure


def leaves(node, path=""):
    if isinstance(node, dict | list) and node:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(child, f"{path}/{key}")
    else:
        yield path, node


def differences(recorded, answer):
    """Fields that a later version has added are none."""
    then, now = dict(leaves(recorded)), dict(leaves(answer))
    allowed = TOLERANCE * max(abs(value) for value in then.values() if isinstance(value, float))

    def agree(old, new):
        return abs(old - new) <= allowed if isinstance(old, float) and isinstance(new, float) else old == new

    return {path: (old, now.get(path)) for path, old in then.items() if not agree(old, now.get(path, ...))}


@pytest.mark.validation
@pytest.mark.parametrize("name", RECORDS)
def test_an_example_gets_its_recorded_answer(name, client):
    record = RECORDS[name]
    answer = client.post(record["path"], json=record["request"]).json()
    assert differences(record["answer"], lasting_part(answer)) == {}
    assert document_ids(client, answer) == record["ids"]


def test_the_comparison_notices_a_changed_figure_and_a_lost_one():
    recorded = {"pv": 1e6, "legs": [0.5, 0.25], "warnings": []}
    assert differences(recorded, {**recorded, "pv": 1e6 + 1e-4, "new": 1}) == {}
    assert set(differences(recorded, {"pv": 1e6 + 0.01, "legs": [0.5], "warnings": []})) == {"/pv", "/legs/1"}
