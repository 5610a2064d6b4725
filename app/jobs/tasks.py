"""Running one task. It may be run again at any point, on any machine, and the job still ends once."""

import logging
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from sqlalchemy import Connection

from app.calculations.registry import BATCH, REPLAY, calculation_of
from app.jobs.batches import run_batch
from app.jobs.guarding import failure_of, guarded
from app.jobs.queue import Task
from app.jobs.service import Service
from app.jobs.sharing import SharedShards, TaskLate, TaskOver
from app.problems import problem_of
from app.reading.documents import read
from app.running.replay import replay, rerun
from app.running.run import envelope_of, joined
from app.settings import Limits
from app.store import jobs, results
from app.store.outages import DatabaseUnavailableError
from pricing.errors import PricingError
from pricing.numerics.shards import shards_run_by
from schemas.base import Schema
from schemas.batches import BatchRequest
from schemas.jobs import Job

logger = logging.getLogger(__name__)

Save = Callable[[Connection], None]

_OVERTIME = PricingError(
    "too_costly", "This was stopped at twice TRANCHERY_MAX_JOB_SECONDS. Use fewer paths, trades or scenarios."
)


def run_task(service: Service, task: Task) -> None:
    """Waits out a database that is down. Any other failure ends the job."""
    failure = None
    while True:
        try:
            return fail(service, task.job_id, failure) if failure else _attempt(service, task)
        except TaskOver:
            return None
        except DatabaseUnavailableError as error:
            logger.warning("A task waits for the database: %s", error, extra={"fields": {"job_id": task.job_id}})
            time.sleep(1)
        except Exception as error:
            if failure:
                raise
            failure = failure_of(error, job_id=task.job_id)


def fail(service: Service, job_id: str, error: PricingError) -> None:
    with service.database.write() as connection:
        if jobs.finish(connection, job_id, "failed", error=problem_of(error)):
            logger.info("job failed", extra={"fields": {"job_id": job_id, "code": error.code}})


def _attempt(service: Service, task: Task) -> None:
    with service.database.write() as connection:
        taken = jobs.take(connection, task.job_id)
    if taken is None:
        return
    job, request = taken
    result_id = job.id.replace("job", "res")
    try:
        save = _calculate(service, job, task, request, result_id)
    except TaskLate:
        if not task.quick:
            raise _OVERTIME.at("") from None
        with service.database.write() as connection:
            return service.queue.put(connection, Task(job.id, task.stage))
    with service.database.write() as connection:
        if jobs.finish(connection, job.id, "succeeded", result_id):
            save(connection)
            logger.info("job succeeded", extra={"fields": {"job_id": job.id}})


def _calculate(service: Service, job: Job, task: Task, request: str, result_id: str) -> Save:
    runner = SharedShards(service, job, task)

    def calculate() -> Save:
        with shards_run_by(runner.from_the_start()):
            return _calculate_one(service, job, request, result_id)

    if job.kind != BATCH:
        return guarded(calculate, service.limits, runner.stop_if_over)
    with shards_run_by(runner):
        batch = run_batch(service, job, _read(BATCH, request, service.limits), runner.stop_if_over)
    parts = {outcome.result_id for outcome in batch.outcomes if outcome.result_id}
    return _saver(job, result_id, request, batch, parts)


def _calculate_one(service: Service, job: Job, request: str, result_id: str) -> Save:
    if job.kind == REPLAY:
        stored = service.repository.result(request)
        found = replay(stored, rerun(stored, service.repository))
        return _saver(job, result_id, f'{{"result_id":"{stored.id}"}}', found, {stored.id})
    run = service.run(calculation_of(job.kind), _read(job.kind, request, service.limits), result_id)
    run.answer()
    return partial(run.save, key_name=job.key_name)


@lru_cache(maxsize=4)  # a job's tasks mostly come one after another
def _read(kind: str, request: str, limits: Limits) -> Any:
    schema: type[Schema] = BatchRequest if kind == BATCH else calculation_of(kind).request
    return read(request.encode(), schema, limits)


def _saver(job: Job, result_id: str, request: str, own: Schema, needs: set[str]) -> Save:
    envelope = envelope_of(result_id, job.kind)
    result = results.Result.of(envelope, job.key_name, request, joined(envelope, own))
    return partial(results.add, result=result, needs=needs)
