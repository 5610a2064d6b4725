"""A batch: each calculation is one shard, whose content is its outcome."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterator

import numpy as np
from sqlalchemy.exc import IntegrityError

from app.calculations.registry import calculation_of
from app.jobs.service import Service
from app.problems import INTERNAL_ERROR, problem_of
from app.reading.documents import validate
from app.running.costs import refuse_if_too_costly
from app.store.database import DatabaseUnavailableError
from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.numerics.shards import Work, map_shards, shards_run_by
from schemas.batches import BatchAnswer, BatchItem, BatchRequest, Outcome
from schemas.jobs import Job

logger = logging.getLogger(__name__)


def run_batch(service: Service, job: Job, batch: BatchRequest, stop_if_over: Callable[[], None]) -> BatchAnswer:
    def serially(work: Work, count: int) -> Iterator[FloatArray]:
        for shard in range(count):
            stop_if_over()
            yield work(shard)

    def outcome_of(position: int) -> FloatArray:
        with shards_run_by(serially):
            text = _outcome(service, job, batch, position).model_dump_json()
        return np.frombuffer(text.encode(), np.uint8)

    contents = map_shards(outcome_of, len(batch.calculations))
    outcomes = [Outcome.model_validate_json(content.tobytes()) for content in contents]
    failed = sum(outcome.error is not None for outcome in outcomes)
    return BatchAnswer(succeeded=len(outcomes) - failed, failed=failed, outcomes=outcomes)


def _outcome(service: Service, job: Job, batch: BatchRequest, position: int) -> Outcome:
    item = batch.calculations[position]
    # The id follows from the place, so a calculation that is run again after a crash is stored once.
    result_id = "res_" + hashlib.sha256(f"{job.id}/{position}".encode()).hexdigest()[:32]
    try:
        answer = json.loads(_answer(service, item, result_id, job.key_name))
    except PricingError as error:
        return Outcome(id=item.id, kind=item.kind, error=problem_of(error))
    except DatabaseUnavailableError:
        raise
    except Exception:
        logger.exception("A calculation of a batch failed", extra={"fields": {"job_id": job.id, "position": position}})
        return Outcome(id=item.id, kind=item.kind, error=problem_of(INTERNAL_ERROR))
    shown = answer if batch.include_answers or answer["id"] is None else None
    return Outcome(id=item.id, kind=item.kind, result_id=answer["id"], answer=shown)


def _answer(service: Service, item: BatchItem, result_id: str, key_name: str | None) -> str:
    calculation = calculation_of(item.kind)
    run = service.run(calculation, validate(item.request, calculation.request, service.limits), result_id)
    refuse_if_too_costly(run, as_job=True)
    answer = run.answer()
    try:
        with service.database.write() as connection:
            run.save(connection, key_name)
    except IntegrityError:
        return service.repository.result(result_id).answer
    return answer
