"""What was released keeps working. `make snapshot` and `make stored-database` record it."""

import copy
import json
import lzma

import pytest
from alembic.script import ScriptDirectory

import pricing
from tests.compatibility.corrected import is_corrected
from tests.compatibility.record import FOLDER, SNAPSHOT, SURFACE, api_surface
from tests.compatibility.surface import breaks, surface

REVISIONS = [script.revision for script in ScriptDirectory(FOLDER.parents[1] / "migrations").walk_revisions()]


def lost_from(document):
    return sorted(api_surface(json.loads(SNAPSHOT.read_text())) - api_surface(document))


def test_no_route_or_field_has_disappeared(client):
    assert lost_from(client.app.openapi()) == []


@pytest.mark.validation
def test_the_snapshot_notices_a_lost_field(client):
    document = copy.deepcopy(client.app.openapi())
    del document["components"]["schemas"]["Job"]["properties"]["progress"]
    assert "GET /v1/jobs/{id} 200 .progress" in lost_from(document)


def test_no_public_name_flag_or_setting_has_changed():
    assert breaks(set(SURFACE.read_text().splitlines()), surface()) == []


def test_the_record_notices_a_lost_name_and_a_new_demand(monkeypatch):
    monkeypatch.setattr(pricing, "__all__", [name for name in pricing.__all__ if name != "Pool"])
    monkeypatch.setattr(pricing, "loss_grid", lambda pool, fixed_recovery, cells, extra: None, raising=False)
    found = breaks(set(SURFACE.read_text().splitlines()), surface())
    assert {"pricing.Pool", "pricing.loss_grid needs extra", "pricing.loss_grid defaults cells to None"} <= set(found)


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.validation
def test_a_database_of_each_format_opens_and_replays(revision, new_client, tmp_path):
    path = tmp_path / "stored.db"
    path.write_bytes(lzma.decompress((FOLDER / f"format-{revision}.db.xz").read_bytes()))
    client = new_client(database_url=f"sqlite:///{path}")

    (job,) = client.get("/v1/jobs").json()["items"]
    results = client.get("/v1/results?limit=1000").json()["items"]
    assert job["result_id"] in {result["id"] for result in results}
    for result in results:
        replay = client.post(f"/v1/results/{result['id']}/replay")
        assert replay.status_code == 200, replay.text
        changed = [
            (each["field"], each["stored"], each["replayed"])
            for each in replay.json()["differences"]
            if not each["within_error"]
        ]
        assert [each for each in changed if not is_corrected(result["kind"], *each)] == [], result["kind"]
