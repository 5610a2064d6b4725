"""A database that cannot do everything says so: at start in one line, and later with a 503."""

import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import event, text

from app.commands.database import open_database
from app.settings import Settings
from app.store import engines
from app.store.database import Database
from benchmarks import pool
from benchmarks.processes import Server
from pricing.errors import PricingError
from tests.conftest import require

PRICE, AS_JOB = "/v1/tranches/price", {"Prefer": "respond-async"}
BODY = pool.pricing_request(pool.market(3))


def reasons(client):
    responses = client.get("/readyz"), client.post(PRICE, json=BODY)
    assert [(each.status_code, each.json()["code"]) for each in responses] == [(503, "database_unavailable")] * 2
    return [each.json()["detail"] for each in responses]


def start(url, caplog):
    """The lines that it logs."""
    open_database(Settings(database_url=url)).close()
    return [record.message for record in caplog.records if record.name == "app.commands.database"]


@pytest.fixture
def brief_waits(monkeypatch):
    for name, seconds in {"_LOCK_SECONDS": 0.1, "_SILENT_SECONDS": 0.5, "_GREETING_SECONDS": 0.5}.items():
        monkeypatch.setattr(engines, name, seconds)


@pytest.mark.parametrize(("pragma", "word"), [("query_only = ON", "read-only"), ("max_page_count = 1", "full")])
def test_readiness_says_why_sqlite_cannot_store(new_client, pragma, word):
    client = new_client(run_jobs=False)
    engine = client.app.state.service.database.engine
    event.listen(engine, "connect", restrict := lambda connection, _: connection.execute(f"PRAGMA {pragma}"))
    engine.dispose()
    assert all(word in reason for reason in reasons(client))
    event.remove(engine, "connect", restrict)
    engine.dispose()
    assert client.get("/readyz").status_code == client.post(PRICE, json=BODY).status_code == 200


def test_readiness_finds_a_damaged_file(new_client, tmp_path):
    path = tmp_path / "damaged.db"
    client = new_client(database_url=f"sqlite:///{path}", run_jobs=False)
    client.app.state.service.database.close()
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xff" * (len(content) - 4096))
    assert all("damaged" in reason for reason in reasons(client))


def test_readiness_finds_postgres_read_only(new_client, postgres):
    url = postgres.new_database()
    open_database(Settings(database_url=url)).close()
    client = new_client(database_url=f"{url}?options=-c default_transaction_read_only=on")
    assert all("read-only" in reason for reason in reasons(client))


def test_a_locked_database_gives_503_until_it_is_free(brief_waits, new_client, database_url):
    client = new_client(database_url=database_url, run_jobs=False)
    sqlite = database_url.startswith("sqlite")
    with closing(sqlite3.connect(database_url[10:]) if sqlite else psycopg.connect(database_url)) as other:
        other.execute("BEGIN IMMEDIATE" if sqlite else "LOCK TABLE results")
        assert all("locked" in reason for reason in reasons(client))
    assert client.get("/readyz").status_code == 200


@pytest.mark.validation
def test_a_frozen_postgres_gives_503_until_it_thaws(brief_waits, new_client, postgres):
    client = new_client(database_url=postgres.new_database() + "?connect_timeout=2", run_jobs=False)
    with postgres.frozen():
        assert all("cannot be reached" in reason for reason in reasons(client))
    assert client.post(PRICE, json=BODY).status_code == 200


def test_a_job_whose_row_a_frozen_process_holds_can_be_cancelled(new_client, postgres, monkeypatch):
    client = new_client(database_url=(url := postgres.new_database()), run_jobs=False)
    job_id = client.post(PRICE, json=BODY, headers=AS_JOB).json()["id"]
    monkeypatch.setattr(engines, "_IDLE_SECONDS", 0.2)
    with closing(Database(url)) as worker:
        frozen = worker.engine.connect()
        frozen.execute(text("SELECT id FROM jobs FOR UPDATE"))
        assert client.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"
        frozen.invalidate()


def test_an_old_sqlite_prices_and_refuses_jobs(new_client, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    (line,) = start(url := f"sqlite:///{tmp_path}/old.db", caplog)
    client, statements = new_client(database_url=url), []
    event.listen(client.app.state.service.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2]))
    assert client.post(PRICE, json=BODY, headers={"Idempotency-Key": "k"}).status_code == 200
    assert not any("RETURNING" in each for each in statements)
    refusal = client.post(PRICE, json=BODY, headers=AS_JOB).json()
    assert (refusal["code"], refusal["detail"], "3.35" in line) == ("jobs_unavailable", line, True)


def test_a_role_that_cannot_create_the_queues_prices_and_refuses_jobs(new_client, postgres, caplog):
    postgres.execute(
        "CREATE ROLE limited LOGIN; GRANT CREATE ON SCHEMA public TO limited", url := postgres.new_database()
    )
    (line,) = start(url := url.replace("tranchery@", "limited@"), caplog)
    client = new_client(database_url=url)
    assert client.post(PRICE, json=BODY).status_code == 200
    refusal = client.post(PRICE, json=BODY, headers=AS_JOB).json()
    assert (refusal["code"], refusal["detail"], "schema dbos" in line) == ("jobs_unavailable", line, True)


def test_a_url_without_a_database_and_another_encoding_are_named(new_client, postgres, caplog):
    postgres.execute("CREATE DATABASE tranchery ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
    default, encoding = start(postgres.address, caplog)
    assert ("names no database" in default, "LATIN1" in encoding) == (True, True)
    client = new_client(database_url=postgres.address, run_jobs=False)
    assert client.post("/v1/markets", json=BODY["market"] | {"label": "é"}).status_code == 201
    assert client.post("/v1/markets", json=BODY["market"] | {"label": "€"}).json()["code"] == "unsupported_text"


@pytest.mark.parametrize("revision", ["0001", "ae1027a6acf"])
def test_another_applications_migrations_are_left_alone(tmp_path, revision, caplog):
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as theirs:
        theirs.executescript(f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num")
        with pytest.raises(PricingError, match="another application's migrations"):
            start(f"sqlite:///{tmp_path}/theirs.db", caplog)
        assert theirs.execute("SELECT count(*) FROM sqlite_master").fetchone() == (1,)


def test_a_urls_options_are_respected_and_its_password_is_never_printed(postgres, caplog):
    query = "?password=hidden&connect_timeout=17&options=-c lock_timeout=20s"
    with closing(Database(postgres.new_database() + query)) as database, database.read() as connection:
        driver = connection.connection.driver_connection
        assert (driver.info.get_parameters()["connect_timeout"], driver.silent_seconds) == ("17", 20.5)
        assert connection.scalar(text("SHOW lock_timeout")) == "20s"
    with pytest.raises(PricingError, match="absent") as refusal:
        start(f"{postgres.address}/absent{query}", caplog)
    assert "hidden" not in refusal.value.message
    assert "\n" not in refusal.value.message


@pytest.mark.validation
def test_jobs_run_behind_pgbouncer_and_stay_in_their_own_schema(new_client, postgres, tmp_path):
    require(postgres.pgbouncer(), "PgBouncer")
    postgres.execute("CREATE SCHEMA other", url := postgres.new_database())
    other = new_client(database_url=f"{url}?options=-c search_path=other", run_jobs=False)
    waiting = other.post(PRICE, json=BODY, headers=AS_JOB).json()["id"]
    with postgres.behind_pgbouncer(url) as pooled, Server(tmp_path, database_url=pooled, warm_up=False) as server:
        direct = [server.post(PRICE, BODY)["tranches"] for _ in range(12)]  # psycopg prepares after five
        assert [server.job_answer(server.submit(PRICE, BODY))["tranches"] for _ in range(7)] == direct[:7]
    assert other.app.state.service.queue.open().list_workflows(status="ENQUEUED")[0].workflow_id.startswith(waiting)
