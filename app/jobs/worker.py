"""A worker process: it runs tasks from the DBOS queues, and takes over those of workers that have died."""

import logging
import math
import os
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from app.jobs.queue import APPLICATION, HELPERS, LEADERS, PROTOCOL, QUICK, WORKFLOW, Task
from app.jobs.schema import LISTEN_NOTIFY
from app.jobs.service import Service
from app.jobs.tasks import fail, run_task
from app.store import jobs, workers
from app.store.engines import postgres_engine
from app.store.fitness import queue_schema
from app.store.outages import DatabaseUnavailableError
from pricing.errors import PricingError

logger = logging.getLogger(__name__)

_TASKS_AT_ONCE = {QUICK: 4, LEADERS: 2, HELPERS: 1}  # a helper uses all of the worker's threads
_MAX_RECOVERIES = 8
_POLL_SECONDS = 0.2
_NICENESS = 10
_ABANDONED = PricingError(
    "job_abandoned", "Each worker that took this job died or failed, perhaps for lack of memory. Try a smaller one."
)


def run_worker(service: Service, stop: threading.Event) -> None:
    """Work until `stop` is set and the running tasks have ended. The process must then exit.

    DBOS is not shut down: that makes a task that ends a moment later count as failed.
    """
    worker_id = workers.id_prefix(os.getpid()) + uuid.uuid4().hex[:8]
    if hasattr(os, "nice"):
        os.nice(_NICENESS)  # quotes on the same machine go first
    service.queue.open()
    with service.database.write() as connection:
        workers.beat(connection, worker_id)
    _queue_jobs_without_tasks(service)
    running: set[str] = set()
    _launch(service, worker_id, running, stop)
    logger.info("worker ready", extra={"fields": {"worker_id": worker_id}})

    timeout = service.settings.worker_timeout_seconds
    judge_from, leave_by = 0.0, math.inf
    unstarted: dict[str, float] = {}
    while not stop.is_set() or (running and time.monotonic() < leave_by):
        if stop.is_set():
            leave_by = min(leave_by, time.monotonic() + service.settings.stop_seconds)
        try:
            with service.database.write() as connection:
                workers.beat(connection, worker_id)
            if time.monotonic() > judge_from:
                own = _take_over(service, worker_id)
                unstarted = {task: unstarted.get(task, time.monotonic()) for task in own - running}
                if not stop.is_set() and time.monotonic() - min(unstarted.values(), default=math.inf) > 2 * timeout:
                    # DBOS dropped it, for want of a thread or of room to record its end.
                    DBOS.recover_workflows([worker_id])
                    unstarted = {}
        except Exception as error:
            logger.warning("The heartbeat failed: %s", error)
            judge_from = time.monotonic() + timeout  # the other workers could not beat either
        if stop.wait(timeout / 5):
            time.sleep(_POLL_SECONDS)

    with suppress(DatabaseUnavailableError), service.database.write() as connection:
        workers.forget(connection, worker_id)  # so that what is unfinished is taken over at once
    logger.info("worker stopped", extra={"fields": {"worker_id": worker_id}})


def _launch(service: Service, worker_id: str, running: set[str], stop: threading.Event) -> None:
    database = service.database
    with database.read() as connection:
        schema = queue_schema(connection)
    config: DBOSConfig = {
        "name": APPLICATION,
        "application_version": PROTOCOL,
        "executor_id": worker_id,
        "serializer": DBOSPortableJSONSerializer(),
        "log_level": "WARNING",
        "run_migrations": False,
        "use_listen_notify": LISTEN_NOTIFY,
        "dbos_system_schema": schema,
    }
    if database.is_sqlite:
        config |= {"system_database_url": database.url.render_as_string(hide_password=False), "sys_db_pool_size": 5}
    else:
        config["system_database_engine"] = postgres_engine(database.url, connections=6)
    DBOS(config=config)

    @DBOS.step(name="work")
    def work(fields: dict[str, Any]) -> None:
        if stop.is_set():
            threading.Event().wait()  # left untouched, for another worker to take over
        task = Task(**fields, quick=(DBOS.workflow_id or "").endswith(QUICK))
        running.add(task.workflow_id)
        try:
            run_task(service, task)
        finally:
            running.discard(task.workflow_id)

    @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=_MAX_RECOVERIES)
    def workflow(task: dict[str, Any]) -> None:
        work(task)
        threading.Timer(0.02, _look_for_more).start()  # once DBOS has freed this task's place

    DBOS.launch()
    for name, tasks in _TASKS_AT_ONCE.items():
        DBOS.register_queue(name, worker_concurrency=tasks, polling_interval_sec=_POLL_SECONDS)


def _look_for_more() -> None:
    for name in _TASKS_AT_ONCE:
        DBOS.wake_queue(name)


def _queue_jobs_without_tasks(service: Service) -> None:
    """Those of a deployment whose queues were once in another schema."""
    with service.database.read() as connection:
        job_ids = jobs.open_ids(connection)
    for job_id in job_ids:
        if not service.queue.has_tasks(job_id):
            with service.database.write() as connection:
                service.queue.put(connection, Task(job_id))


def _take_over(service: Service, worker_id: str) -> set[str]:
    """Queue dead workers' tasks again, and fail the jobs whose tasks DBOS has given up. Gives this worker's."""
    client = service.queue.open()
    statuses = ["PENDING", "ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
    tasks = client.list_workflows(status=statuses, name=WORKFLOW, load_input=False, load_output=False)
    with service.database.read() as connection:
        alive = workers.alive(connection, service.settings.worker_timeout_seconds)
    if dead := sorted({task.executor_id or "" for task in tasks if task.status == "PENDING"} - alive):
        logger.warning("Taking over from dead workers", extra={"fields": {"worker_ids": dead}})
        DBOS.recover_workflows(dead)
    for task in tasks:
        if task.status != "PENDING":
            fail(service, task.workflow_id.partition("/")[0], _ABANDONED)
            client.delete_workflow(task.workflow_id)
    return {task.workflow_id for task in tasks if task.status == "PENDING" and task.executor_id == worker_id}
