"""Storing, listing and pruning, on SQLite and on Postgres."""

import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from typer.testing import CliRunner

from app.cli import create_cli
from app.store import jobs, results, tables
from benchmarks import pool

PRICE = "/v1/tranches/price"
MARKET = pool.market(3) | {"label": "'; DROP TABLE markets; -- é"}


@pytest.fixture
def client(new_client, database_url):
    return new_client(database_url=database_url, run_jobs=False)


def listed(client, what, **query):
    return [item["id"] for item in client.get(f"/v1/{what}", params=query).json()["items"]]


def prune(database_url, before, *options):
    environment = {"TRANCHERY_DATABASE_URL": database_url}
    return CliRunner().invoke(create_cli(), ["prune", "--before", before, *options], env=environment).output


def test_the_migrations_give_the_declared_tables(client):
    with client.app.state.service.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_market_or_basket_is_named_by_its_content_and_returned_as_sent(client):
    for what, document in ("markets", MARKET), ("baskets", {"constituents": [{"name": "A", "notional": 1e17}]}):
        first = client.post(f"/v1/{what}", json=document)
        again = client.post(f"/v1/{what}", json=dict(reversed(document.items())))
        assert (first.status_code, again.status_code, first.json()) == (201, 200, again.json())
        assert client.get(first.headers["Location"]).json() == {"id": first.json()["id"], **document}
    assert client.get("/v1/markets/%00").status_code == 404


def test_inline_objects_are_stored_and_replaced_by_their_ids(client):
    basket = {"constituents": [{"name": "N0000"}, {"name": "N0002"}]}
    answer = client.post(PRICE, json=pool.pricing_request(MARKET) | {"basket": basket}).json()
    request = client.get(f"/v1/results/{answer['id']}/request").json()
    assert [request["market"]] == [answer["market_id"]] == listed(client, "markets", label=MARKET["label"])
    assert [request["basket"]] == listed(client, "baskets")
    assert request["tranches"][0]["side"] == "buy"
    assert client.post(PRICE, json=request).json()["tranches"] == answer["tranches"]


def test_store_false_leaves_no_trace(client):
    answer = client.post(PRICE, json=pool.pricing_request(MARKET) | {"store": False}).json()
    assert (answer["id"], listed(client, "results"), listed(client, "markets")) == (None, [], [])
    assert client.post(PRICE, json=pool.pricing_request(answer["market_id"])).status_code == 404


def test_pages_are_filtered_and_hold_still_while_results_arrive(client):
    answers = [client.post(PRICE, json=pool.pricing_request(MARKET, step / 10)).json() for step in range(5)]
    newest_first = [answer["id"] for answer in reversed(answers)]
    seen, query = [], {"limit": 2, "market_id": answers[0]["market_id"]}
    while query.get("cursor", True):
        page = client.get("/v1/results", params=query).json()
        seen += [item["id"] for item in page["items"]]
        query["cursor"] = page["next_cursor"]
        client.post(PRICE, json=pool.pricing_request(MARKET))
    assert seen == newest_first
    between = {"created_after": answers[1]["created_at"], "created_before": answers[3]["created_at"]}
    assert listed(client, "results", **between) == newest_first[2:4]
    assert listed(client, "results", kind="cds_price") == listed(client, "markets", valuation_date="2001-01-01") == []


def test_simultaneous_retries_get_one_answer(client):
    def post(correlation):
        return client.post(PRICE, json=pool.pricing_request(MARKET, correlation), headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(6) as threads:
        responses = list(threads.map(post, [0.3] * 6))
    assert len({response.content for response in responses}) == 1
    assert listed(client, "results") == [responses[0].json()["id"]]
    assert post(0.4).json()["code"] == "idempotency_key_reused"


def test_pruning_keeps_what_kept_results_and_open_jobs_need(client, database_url):
    def name(number):
        return f"res_{number:032x}"

    # 1 is recent and needs 2, which needs 3. 4 needs 5, but both are old. A job needs 6.
    with client.app.state.service.database.write() as connection:
        for number, needs in {1: [2], 2: [3], 3: [], 4: [5], 5: [], 6: []}.items():
            created_at = datetime(2022 if number == 1 else 2020, 1, 1, tzinfo=UTC)
            result = results.Result(name(number), "any", created_at, "0", None, None, "{}", "{}")
            results.add(connection, result, [name(needed) for needed in needs])
        jobs.add(connection, f"job_{0:032x}", "any", f'{{"calibration": "{name(6)}"}}', None, None)

    assert prune(database_url, "2021-01-01", "--dry-run").startswith("Would remove 2 results")
    assert len(listed(client, "results")) == 6
    assert prune(database_url, "2021-01-01").startswith("Removed 2 results")
    assert sorted(listed(client, "results")) == [name(number) for number in (1, 2, 3, 6)]


def test_pruning_takes_documents_and_marks_only_when_asked_and_gives_the_disk_back(client, database_url):
    def stored(what, document):
        return client.post(f"/v1/{what}", json=document).json()["id"]

    def size():
        with database.read() as connection:
            query = "PRAGMA page_count" if database.is_sqlite else "SELECT pg_total_relation_size('results') / 4096"
            return connection.exec_driver_sql(query).scalar()

    of_book, of_market, _ = (stored("baskets", {"constituents": [{"name": f"N000{n}"}]}) for n in range(3))
    trade = {"id": "T", "product": "nth_to_default", "rank": 1, "maturity": "2030-06-20", "basket": of_book}
    book = stored("books", {"name": "desk", "trades": [trade]})
    marked = stored("markets", MARKET | {"indices": [{"name": "I", "basket": of_market}]})
    unused, database = stored("markets", MARKET), client.app.state.service.database
    mark = client.post(PRICE, json=pool.pricing_request(marked) | {"basket": of_book}).json()["id"]
    other = client.post(PRICE, json=pool.pricing_request(unused)).json()["id"]
    with database.write() as connection:
        row = {"result_id": mark, "created_at": datetime.now(UTC), "book_name": "desk", "book_id": book}
        connection.execute(tables.marks.insert(), row | {"valuation_date": date(2025, 3, 20), "pv": 1, "left_out": 0})
        large = tables.results.update().where(tables.results.c.id == other)
        connection.execute(large.values(answer=os.urandom(2**20).hex()))
    before = size()

    assert prune(database_url, "2999-01-01").startswith("Removed 1 results, 0 jobs and")
    assert size() < before - 400
    assert "0 results, 0 jobs, 1 markets, 1 baskets" in prune(database_url, "2999-01-01", "--documents")
    assert (listed(client, "markets"), listed(client, "baskets")) == ([marked], [of_market, of_book])
    assert client.post(PRICE, json=pool.pricing_request(unused)).status_code == 404  # though it is still built
    assert "1 results, 0 jobs, 1 markets, 1 baskets" in prune(database_url, "2999-01-01", "--documents", "--marks")
    assert listed(client, "baskets") == [of_book]


@pytest.mark.validation
def test_pruning_forgets_a_job_of_more_tasks_than_a_statement_has_parameters(new_client, postgres):
    client = new_client(database_url=(url := postgres.new_database()), run_jobs=False)
    job_id = client.post(PRICE, json=pool.pricing_request(MARKET), headers={"Prefer": "respond-async"}).json()["id"]
    copies = """
        INSERT INTO dbos.workflow_status SELECT copy.* FROM dbos.workflow_status task, generate_series(1, 70000) n,
        jsonb_populate_record(task, jsonb_build_object('workflow_uuid', workflow_uuid || n, 'status', 'SUCCESS')) copy
    """
    postgres.execute(copies, url)
    client.delete(f"/v1/jobs/{job_id}")
    assert "1 jobs" in prune(url, "2999-01-01")
    assert not client.app.state.service.queue.has_tasks(job_id)


def test_callers_get_503_while_the_database_is_down_and_the_service_recovers(new_client, postgres):
    client = new_client(database_url=postgres.new_database())
    body = pool.pricing_request(client.post("/v1/markets", json=MARKET).json()["id"])
    postgres.stop()
    try:
        job = client.post(PRICE, json=body, headers={"Prefer": "respond-async"})
        for response in (client.get("/readyz"), client.post(PRICE, json=body), job):
            assert (response.status_code, response.headers["Retry-After"]) == (503, "2")
        assert client.get("/healthz").status_code == 200
        assert "tranchery_database_up 0.0" in client.get("/metrics").text
    finally:
        postgres.start()
    assert client.get("/readyz").status_code == client.post(PRICE, json=body).status_code == 200
