"""Jobs on real workers. The calculation is `probe.py`, whose trace tells which process ran which shard."""

import json
from collections import Counter
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from benchmarks.processes import Server, Worker, wait_for

SETTINGS = {"module": "tests.app.jobs.probe", "task_seconds": 0.2, "worker_threads": 1, "worker_timeout_seconds": 2}
SETTINGS["max_memory_bytes"] = 2**29


@pytest.fixture(scope="module", params=["sqlite", pytest.param("postgres", marks=pytest.mark.validation)])
def cluster(request, tmp_path_factory):
    """A server and two workers, which all start and migrate at once."""
    folder, settings = tmp_path_factory.mktemp("cluster"), dict(SETTINGS)
    if request.param == "postgres":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(folder, **settings)) for _ in range(2)]
        server = stack.enter_context(Server(folder, run_jobs=False, warm_up=False, max_open_jobs=2, **settings))
        for worker in workers:
            worker.wait_until_ready()
        yield SimpleNamespace(server=server, workers=workers)


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "trace"
    path.touch()
    return path


def runs(trace):
    """(stage, shard, process) of each shard that was run."""
    return [tuple(map(int, line.split())) for line in trace.read_text().splitlines()]


def test_shards_spread_over_workers_and_each_runs_once(cluster, trace):
    server = cluster.server
    response = server.client.post(
        "/v1/probe", json={"trace": str(trace), "shards": 40}, headers={"Prefer": "respond-async"}
    )
    job_id = response.json()["id"]
    assert (response.status_code, response.headers["Location"]) == (202, f"/v1/jobs/{job_id}")
    seen = []
    wait_for(lambda: seen.append(server.job(job_id)["progress"]) or server.job(job_id)["finished_at"])

    assert server.job_answer(job_id)["total"] == 780**2
    assert sorted(run[:2] for run in runs(trace)) == [(stage, shard) for stage in (0, 1) for shard in range(40)]
    assert {run[2] for run in runs(trace)} == {worker.process.pid for worker in cluster.workers}
    assert seen == sorted(seen)
    assert len({progress for progress in seen if 0 < progress < 1}) > 2
    assert server.job(job_id)["progress"] == 1
    assert server.client.delete(f"/v1/jobs/{job_id}").json()["code"] == "job_finished"


def test_a_failed_job_carries_the_direct_calls_problem(cluster, trace):
    body = {"trace": str(trace), "bad_shard": 20}
    job = cluster.server.ended(cluster.server.submit("/v1/probe", body))
    assert (job["status"], job["result_id"]) == ("failed", None)
    assert job["error"] == cluster.server.client.post("/v1/probe", json=body).json()


def test_cancelling_stops_the_work_and_frees_a_full_queue(cluster, trace):
    server, body = cluster.server, {"trace": str(trace), "shards": 2000}
    job_ids = [server.submit("/v1/probe", body) for _ in range(2)]
    refused = server.client.post("/v1/probe", json=body, headers={"Prefer": "respond-async"})
    assert (refused.status_code, refused.json()["code"], "Retry-After" in refused.headers) == (429, "queue_full", True)
    wait_for(lambda: server.job(job_ids[0])["progress"])
    for job_id in job_ids:
        assert server.client.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"

    assert server.job_answer(server.submit("/v1/probe", body | {"shards": 24}))["total"] == 276**2
    assert len(runs(trace)) < 1000
    assert [job["id"] for job in server.client.get("/v1/jobs?status=cancelled").json()["items"]] == job_ids[::-1]


def test_others_can_store_while_a_job_of_very_many_tasks_is_shared_out(cluster, trace):
    server = cluster.server
    job_id = server.submit("/v1/probe", {"trace": str(trace), "shards": 100_000, "seconds_each": 0.06})
    while len({run[2] for run in runs(trace)}) < 2:  # until both workers have had a task of it
        assert server.is_ready()
        assert server.job(job_id)["finished_at"] is None
    assert server.client.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"


def test_a_job_that_outgrows_the_memory_ends(cluster, trace):
    for hoard_bytes in 2**26, 2**50:
        body = {"trace": str(trace), "endless": True, "hoard_bytes": hoard_bytes}
        assert cluster.server.ended(cluster.server.submit("/v1/probe", body))["error"]["code"] == "too_costly"


def test_costly_work_is_told_to_ask_for_a_job_or_refused(cluster, trace):
    def code(shards, **headers):
        body = {"trace": str(trace), "shards": shards, "seconds_each": 1}
        return cluster.server.client.post("/v1/probe", json=body, headers=headers).json()["code"]

    assert code(16) == "job_required"
    assert code(50_000) == code(50_000, prefer="respond-async") == "too_costly"
    assert runs(trace) == []


def test_a_retried_submission_is_the_same_job(cluster, trace):
    headers = {"Prefer": "respond-async", "Idempotency-Key": "job"}
    first, again = (cluster.server.post("/v1/probe", {"trace": str(trace), "shards": 3}, **headers) for _ in range(2))
    assert first == again
    answer = cluster.server.job_answer(first["id"])
    assert len(runs(trace)) == 6
    assert cluster.server.job_answer(cluster.server.submit(f"/v1/results/{answer['id']}/replay", None))["identical"]


def test_one_bad_calculation_of_a_batch_spoils_no_other(cluster, trace):
    good = [{"id": f"n{n}", "kind": "probe", "request": {"trace": str(trace), "shards": n}} for n in (2, 3, 4, 5, 3)]
    good[-1]["request"]["store"] = False
    bad = [
        {"kind": "probe", "request": {"trace": str(trace), "bad_shard": 0}},
        {"kind": "probe", "request": {"trace": 3}},
        {"kind": "prob", "request": {}},
    ]
    server = cluster.server
    batch = server.job_answer(server.post("/v1/batches", {"calculations": bad + good})["id"])
    outcomes = batch["outcomes"]
    assert (batch["succeeded"], batch["failed"]) == (5, 3)
    assert [outcome["error"]["code"] for outcome in outcomes[:3]] == ["bad_shard", "invalid_request", "unknown_kind"]
    assert [outcome["answer"]["total"] for outcome in outcomes[3:]] == [1, 9, 36, 100, 9]
    assert (outcomes[4]["id"], outcomes[-1]["result_id"]) == ("n3", None)
    assert server.client.get(f"/v1/results/{outcomes[4]['result_id']}").json() == outcomes[4]["answer"]


def test_a_dead_workers_shards_are_taken_over_and_finished_ones_kept(cluster, trace):
    server, victim = cluster.server, cluster.workers[0]
    job_id = server.submit("/v1/probe", {"trace": str(trace), "shards": 60})
    wait_for(lambda: sum(run[2] == victim.process.pid for run in runs(trace)) > 12)
    victim.kill()
    assert server.job_answer(job_id)["total"] == 1770**2
    counts = Counter(run[:2] for run in runs(trace))
    assert len(counts) == 120
    assert counts.total() <= 120 + 5  # only what was not yet saved: at most two rounds, of 0.05 seconds each


@pytest.mark.validation
def test_endless_work_holds_up_no_small_job_and_stops_when_cancelled_or_abandoned(tmp_path, trace):
    def is_refused():
        return server.client.get("/v1/jobs").status_code == 429

    endless, small = {"trace": str(tmp_path / "endless"), "endless": True}, {"trace": str(trace), "shards": 3}
    with (
        Worker(tmp_path, **SETTINGS),
        Server(tmp_path, run_jobs=False, warm_up=False, max_open_requests=1, **SETTINGS) as server,
    ):
        job_ids = [server.submit("/v1/probe", endless) for _ in range(4)]  # their estimates say that they are quick
        assert server.job_answer(server.submit("/v1/probe", small))["total"] == 9
        for job_id in job_ids:
            server.client.delete(f"/v1/jobs/{job_id}")
        costly = small | {"shards": 1, "seconds_each": 1.01}  # it needs one of the places that they held
        assert server.job_answer(server.submit("/v1/probe", costly))["total"] == 0

        trace.unlink()
        with server.begin("/v1/probe", json.dumps(endless | {"trace": str(trace)}).encode()):
            wait_for(trace.exists)
            assert is_refused()
            assert server.is_ready()
        wait_for(lambda: not is_refused(), 30)  # long before its deadline


@pytest.mark.validation
def test_a_small_job_that_is_slowed_or_shared_out_does_not_end_behind_large_ones(tmp_path, trace):
    large = {"trace": str(tmp_path / "endless"), "endless": True, "seconds_each": 1}
    with Worker(tmp_path, **SETTINGS), Server(tmp_path, run_jobs=False, warm_up=False, **SETTINGS) as server:
        job_ids = [server.submit("/v1/probe", large) for _ in range(3)]
        for small in {"shards": 3, "lag_seconds": 6}, {"shards": 24, "seconds_each": 0.04}:
            answer = server.job_answer(server.submit("/v1/probe", small | {"trace": str(trace)}))
            assert answer["total"] == sum(range(small["shards"])) ** 2
        for job_id in job_ids:
            server.client.delete(f"/v1/jobs/{job_id}")


@pytest.mark.validation
def test_a_job_that_kills_every_worker_is_given_up(tmp_path, trace):
    settings = SETTINGS | {"worker_timeout_seconds": 1}
    with Server(tmp_path, run_jobs=False, warm_up=False, **settings) as server, Worker(tmp_path, **settings) as worker:
        job_id = server.submit("/v1/probe", {"trace": str(trace), "fatal": True})

        def restart_until_over():
            if worker.process.poll() is not None:
                worker.start()
            return server.job(job_id)["error"]

        assert wait_for(restart_until_over, 300)["code"] == "job_abandoned"
