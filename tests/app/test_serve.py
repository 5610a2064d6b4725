"""`tranchery serve` as a process."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks import pool
from benchmarks.processes import ROOT, Server, family_of, wait_for

PRICE = "/v1/tranches/price"


@pytest.mark.validation
def test_answers_and_jobs_survive_kill_9(tmp_path, database_url):
    def workers_alive():
        return "tranchery_workers 0.0" not in server.client.get("/metrics").text

    with Server(tmp_path, database_url=database_url, worker_timeout_seconds=2) as server:
        body = pool.pricing_request(pool.market(20))
        job_id = server.submit(PRICE, body)
        response = server.client.post(PRICE, json=body)
        server.kill()
        server.start()

        answer = response.json()
        assert server.client.get(f"/v1/results/{answer['id']}").content == response.content
        assert server.post(f"/v1/results/{answer['id']}/replay", None)["identical"]
        assert server.job_answer(job_id)["tranches"] == answer["tranches"]

        assert workers_alive()
        server.kill()
        server.start()
        wait_for(lambda: not workers_alive(), 30)  # the server's own worker died with it
    assert all("message" in json.loads(line) for line in server.log.read_text().splitlines())


def test_a_stopping_server_first_answers_what_it_has_begun(tmp_path):
    trace = tmp_path / "trace"
    with Server(tmp_path, module="tests.app.jobs.probe", warm_up=False) as server, ThreadPoolExecutor() as threads:
        answer = threads.submit(server.post, "/v1/probe", {"trace": str(trace), "shards": 10, "seconds_each": 0.1})
        wait_for(trace.exists)
        server.stop()
        assert answer.result()["total"] == 45**2


@pytest.mark.validation
def test_several_processes_share_a_port_a_worker_and_metrics_and_end_with_their_parent(tmp_path):
    with Server(tmp_path, "--processes", "2", warm_up=False) as server:
        server.wait_until(lambda: server.log.read_text().count("startup complete") == 2)
        body = pool.pricing_request(pool.market(3))
        answers = [server.post(PRICE, body, connection="close")["tranches"] for _ in range(10)]
        assert [server.job_answer(server.submit(PRICE, body))["tranches"]] * 10 == answers
        metrics = server.client.get("/metrics").text
        assert f'tranchery_requests_total{{method="POST",route="{PRICE}",status="200"}} 10.0' in metrics
        assert "tranchery_workers 1.0" in metrics
        server.kill()
        wait_for(lambda: not server.is_ready(), 30)


@pytest.mark.validation
def test_the_servers_worker_has_a_low_priority_that_counts(tmp_path):
    """Linux weighs priorities only within a session: sched(7), "The autogroup feature"."""
    with Server(tmp_path, warm_up=False) as server:
        server.job_answer(server.submit(PRICE, pool.pricing_request(pool.market(3))))
        own, worker = family_of(server.process.pid)
        assert os.getpriority(os.PRIO_PROCESS, worker) > os.getpriority(os.PRIO_PROCESS, own)
        assert os.getsid(worker) == os.getsid(own)
        assert os.getpgid(worker) != os.getpgid(own)  # or Ctrl-C would reach it before the server has finished


def refusal(*arguments, **settings):
    environment = os.environ | {f"TRANCHERY_{name.upper()}": value for name, value in settings.items()}
    command = [sys.executable, "-m", "app", *arguments]
    run = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
    assert run.returncode == 1
    assert "Traceback" not in run.stderr
    return run.stderr


def test_without_keys_it_listens_on_loopback_only():
    # The database is unusable too, so nothing could listen even if this guard failed.
    assert "TRANCHERY_API_KEYS" in refusal("serve", "--host", "0.0.0.0", api_keys="", database_url="none")


def test_a_bad_setting_is_named(tmp_path):
    assert "TRANCHERY_MAX_TRANCHES" in refusal("serve", max_tranches="many")
    assert "TRANCHERY_DATABASE_URL" in refusal("migrate", database_url=f"sqlite:///{tmp_path}/absent/tranchery.db")
