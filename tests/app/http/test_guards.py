"""Deadlines and memory, and what a proxy or a browser expects."""

import re
import threading
from functools import cached_property

import pytest

from app.http import lanes
from app.running import watch
from app.running.run import Run
from benchmarks import pool
from benchmarks.stress import heavy

PRICE = "/v1/tranches/price"
SMALL = pool.pricing_request(pool.market(3))


def post(client, request):
    return client.post(request[0], json=request[1])


@pytest.fixture
def hurried(monkeypatch):
    """Every estimate is far too low, and each look at the clock finds it a minute later."""
    minutes = iter(range(0, 10**9, 61))
    monkeypatch.setattr(Run, "estimated_seconds", lambda _: 0.0)
    monkeypatch.setattr(watch, "working_time", lambda: next(minutes))
    monkeypatch.setattr(watch, "_LOOK_SECONDS", -1)


@pytest.mark.parametrize("partial", [False, True])
def test_a_calculation_past_its_deadline_is_told_to_ask_for_a_job(client, hurried, partial):
    before = client.get("/v1/results?limit=1").json()
    problem = client.post(PRICE, json=SMALL | {"partial": partial}).json()
    assert (problem["code"], problem["errors"][0]["field"]) == ("job_required", "Prefer")
    assert client.get("/v1/results?limit=1").json() == before


def test_markets_reports_and_workbooks_have_the_same_deadline(client, request):
    links = client.post(PRICE, json=SMALL).json()["links"]
    request.getfixturevalue("hurried")
    responses = [post(client, heavy.slow_market(0.001)), client.get(links["report"]), client.get(links["workbook"])]
    responses += [client.get(links["tables"]["tranches"]), client.get("/")]
    assert [each.json()["code"] for each in responses] == ["too_costly"] * 5


def test_a_path_that_needs_no_key_takes_no_large_body(client):
    assert client.post("/healthz", content=bytes(2**19)).json()["code"] == "body_too_large"


@pytest.mark.parametrize(
    ("path", "file", "form"),
    [("credits", "file", {}), ("markets", "credits", {"flat_rate": "0.03"}), ("books", "trades", {"name": "desk"})],
)
def test_imports_have_the_same_deadline(client, hurried, monkeypatch, path, file, form):
    monkeypatch.setattr(lanes, "checkpoint", lambda: None)  # the reading itself must stop
    response = client.post(f"/v1/{path}/import", files={file: ("a.csv", b"Name,5Y\nA,50\n")}, data=form)
    assert response.json()["code"] == "too_costly"


def test_a_file_that_gets_no_turn_is_told_to_try_again(new_client, monkeypatch):
    monkeypatch.setattr(lanes, "_LARGE_AT_ONCE", 0)
    client = new_client(max_direct_seconds=0.01)
    assert client.post("/v1/credits/import", content=b"Name,5Y\nA,50\n").json()["code"] == "too_many_requests"
    assert client.post("/v1/baskets", json={"constituents": [{"name": "A"}]}).status_code == 201


def test_a_job_is_accepted_though_its_market_takes_too_long_to_build_now(new_client, hurried):
    body = pool.pricing_request(heavy.slow_market(0.0005)[1])
    response = new_client(run_jobs=False).post(PRICE, json=body, headers={"Prefer": "respond-async"})
    assert (response.status_code, response.json()["estimated_seconds"]) == (202, None)


def test_work_that_would_not_fit_in_memory_is_refused_first(new_client):
    client = new_client(max_memory_bytes=2**28)
    for request in heavy.large_schedule(), heavy.many_forwards(0.2):
        assert "TRANCHERY_MAX_MEMORY_BYTES" in post(client, request).json()["detail"]


@pytest.mark.parametrize("request_of", [heavy.nothing_to_lose, heavy.outcomes_apart_by_rounding])
def test_a_degenerate_answer_has_a_report(client, request_of):
    assert client.get(post(client, request_of()).json()["links"]["report"]).status_code == 200


def test_one_slow_cached_property_holds_up_no_other_instance():
    both = threading.Barrier(2, timeout=30)

    class Batch:
        legs = cached_property(lambda _: both.wait())

    other = threading.Thread(target=lambda: Batch().legs)
    other.start()
    assert Batch().legs in (0, 1)
    other.join()


def test_large_answers_are_compressed_and_head_tells_of_get(server):
    body = SMALL | {"tranches": pool.tranches() * 20}
    answer = server.client.post(PRICE, json=body)
    assert answer.headers["Content-Encoding"] == "gzip"
    assert "Content-Encoding" not in server.client.get("/healthz").headers
    for path in f"/v1/results/{answer.json()['id']}", "/v1/results/absent", "/", "/v1/models":
        head, get = server.client.head(path), server.client.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["Content-Length"] == get.headers["Content-Length"]
    assert server.client.head(PRICE).status_code == 405


def test_every_address_has_the_proxys_prefix_whether_or_not_it_is_stripped(new_client):
    client, key = new_client(root_path="/desk/", api_keys="desk:secret"), {"Authorization": "Bearer secret"}
    for prefix in "", "/desk":
        assert client.get(f"{prefix}/v1/markets").status_code == 401
        location = client.post(f"{prefix}/v1/markets", json=SMALL["market"], headers=key).headers["Location"]
        workbook = client.post(prefix + PRICE, json=SMALL, headers=key).json()["links"]["workbook"]
        pages = client.get(f"{prefix}/docs").text + client.get(prefix or "/").text
        named = [each for each in re.findall(r'(?:src|href)="([^"]+)"', pages) if not re.search("data:|/v1/", each)]
        for address in location, workbook, *named:
            assert address.startswith("/desk/")
            assert client.head(address, headers=key).status_code == 200
    for document in "openapi.json", "explorer.json":
        assert client.get(f"/desk/{document}").json()["servers"] == [{"url": "/desk"}]
