"""Running one task. It may be run again at any point, on any machine, and the job still ends once."""

import logging
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from sqlalchemy import Connection

from app.calculations.registry import BATCH, REPLAY, calculation_of
from app.jobs.batches import run_batch
from app.jobs.queue import Task
from app.jobs.service import Service
from app.jobs.sharing import SharedShards, TaskOver
from app.problems import INTERNAL_ERROR, problem_of
from app.reading.documents import read
from app.running.replay import replay, rerun
from app.running.run import envelope_of, joined
from app.settings import Limits
from app.store import jobs, results
from app.store.database import DatabaseUnavailableError
from pricing.errors import PricingError
from pricing.numerics.shards import shards_run_by
from schemas.base import Schema
from schemas.batches import BatchRequest
from schemas.jobs import Job

logger = logging.getLogger(__name__)

Save = Callable[[Connection], None]


def run_task(service: Service, task: Task) -> None:
    """Waits out a database that is down."""
    while True:
        try:
            return _attempt(service, task)
        except TaskOver:
            return None
        except DatabaseUnavailableError as error:
            logger.warning("A task waits for the database: %s", error, extra={"fields": {"job_id": task.job_id}})
            time.sleep(1)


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
    runner = SharedShards(service, job, task)
    try:
        with shards_run_by(runner):
            save = _calculate(service, job, request, result_id, runner)
    except PricingError as error:
        return fail(service, job.id, error)
    except DatabaseUnavailableError:
        raise
    except Exception:
        logger.exception("A job's calculation failed", extra={"fields": {"job_id": job.id}})
        return fail(service, job.id, INTERNAL_ERROR)
    with service.database.write() as connection:
        if jobs.finish(connection, job.id, "succeeded", result_id):
            save(connection)
            logger.info("job succeeded", extra={"fields": {"job_id": job.id}})


def _calculate(service: Service, job: Job, request: str, result_id: str, runner: SharedShards) -> Save:
    if job.kind == BATCH:
        batch = run_batch(service, job, _read(BATCH, request, service.limits), runner.stop_if_over)
        parts = {outcome.result_id for outcome in batch.outcomes if outcome.result_id}
        return _saver(job, result_id, request, batch, parts)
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
