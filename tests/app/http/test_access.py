"""Keys, origins, overload, and what an operator sees."""

import logging
import re
import socket

import pytest
from pydantic import ValidationError

from app.logs import JsonLines
from app.settings import Settings
from benchmarks import pool
from benchmarks.processes import Server

KEYS = "desk:first-secret, risk:second:secret"
DESK = {"Authorization": "Bearer first-secret"}


def test_every_operation_needs_a_key_and_says_so(client, new_client):
    guarded = new_client(api_keys=KEYS)
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            for wrong in (None, "Bearer wrong", "Basic first-secret", "Bearer desk:first-secret", b"Bearer \xe9"):
                headers = {"Authorization": wrong} if wrong else {}
                response = guarded.request(method, re.sub(r"{\w+}", "x", path), content="{", headers=headers)
                assert (response.status_code == 401) == path.startswith("/v1") == ("security" in operation), path


def test_results_record_the_keys_name_and_logs_never_its_secret(new_client, caplog):
    client = new_client(api_keys=KEYS)
    with caplog.at_level(logging.INFO, "app"):
        for secret in ("first-secret", "second:secret", "third-secret"):
            body, headers = pool.pricing_request(pool.market(3)), {"Authorization": f"Bearer {secret}"}
            client.post("/v1/tranches/price", json=body, headers=headers | {"Idempotency-Key": "shared"})
    assert [item["key_name"] for item in client.get("/v1/results", headers=DESK).json()["items"]] == ["risk", "desk"]
    logs = "".join(JsonLines().format(record) for record in caplog.records)
    assert '"key_name": "risk"' in logs
    assert "secret" not in logs


@pytest.mark.parametrize("keys", ["hunter2", "a:hunter2,a:other", "a:hunter2,b:hunter2", "a:hunter2,b:", ",", " "])
def test_malformed_keys_never_mean_no_keys(keys):
    with pytest.raises(ValidationError) as raised:
        Settings(api_keys=keys)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({}, {"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({}, {"Host": "[::1]:8000"}, 200),
        ({}, {"Host": "127.0.0.1.example"}, 403),
        ({}, {"Origin": "http://other.example"}, 403),
        ({}, {"Origin": "null"}, 403),
        ({"behind_gateway": True}, {"Host": "pricer.example"}, 200),
        ({"api_keys": KEYS}, {"Host": "pricer.example", **DESK}, 200),
    ],
)
def test_without_keys_foreign_hosts_and_origins_are_turned_away(client, new_client, settings, headers, status):
    assert (new_client(**settings) if settings else client).get("/v1/results", headers=headers).status_code == status


def test_a_front_end_of_a_listed_origin_may_call(new_client):
    origin = {"Origin": "https://desk.example"}
    for keys in ("", KEYS):
        client = new_client(cors_origins="https://desk.example", api_keys=keys)
        preflight = client.options("/v1/markets", headers=origin | {"Access-Control-Request-Method": "POST"})
        for response in (preflight, client.get("/v1/markets", headers=origin | DESK)):
            assert (response.status_code, response.headers["Access-Control-Allow-Origin"]) == (200, origin["Origin"])


def test_refusals_come_before_the_body_and_a_stalled_one_takes_no_place_and_times_out(tmp_path):
    def send_headers_only(authorization):
        connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
        lines = ["POST /v1/markets HTTP/1.1", "Host: localhost", "Content-Length: 10", "Expect: 100-continue"]
        connection.sendall("\r\n".join([*lines, authorization, "", ""]).encode())
        return connection

    with Server(tmp_path, api_keys=KEYS, max_open_requests=1, max_upload_pause_seconds=0.5, warm_up=False) as server:
        with send_headers_only("Authorization: Bearer wrong") as connection:
            assert connection.recv(12) == b"HTTP/1.1 401"
        with send_headers_only("Authorization: Bearer first-secret") as connection, connection.makefile("rb") as lines:
            assert lines.readline().startswith(b"HTTP/1.1 100")
            assert server.client.get("/v1/markets", headers=DESK).status_code == 200
            assert b"HTTP/1.1 408" in lines.read()


def test_requests_are_counted_by_route_and_given_ids(new_client):
    client = new_client()
    assert client.get("/v1/results/a", headers={"X-Request-Id": "trace-1"}).headers["X-Request-Id"] == "trace-1"
    assert len(client.get("/v1/results/b", headers={"X-Request-Id": 'a "b'}).headers["X-Request-Id"]) == 32
    metrics = client.get("/metrics").text
    assert 'tranchery_requests_total{method="GET",route="/v1/results/{id}",status="404"} 2.0' in metrics
    assert 'tranchery_jobs{status="queued"} 0.0' in metrics


def test_the_explorer_needs_no_other_site(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(addresses) >= 2
    assert all(address.startswith("/") and client.get(address).status_code == 200 for address in addresses)


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_probes_answer_head(client, path):
    assert client.head(path).status_code == 200
