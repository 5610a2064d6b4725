"""A batch: each calculation is one shard, whose content is its outcome."""

import hashlib
import json
from collections.abc import Callable
from functools import partial

import numpy as np
from sqlalchemy.exc import IntegrityError

from app.calculations.registry import calculation_of
from app.jobs.guarding import failure_of, guarded
from app.jobs.service import Service
from app.problems import problem_of
from app.reading.documents import validate
from app.running.costs import refuse_if_too_costly
from app.store.outages import DatabaseUnavailableError
from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.numerics.shards import map_shards
from schemas.batches import BatchAnswer, BatchItem, BatchRequest, Outcome
from schemas.jobs import Job

_BYTES_A_CHARACTER = 10  # of an answer that is parsed, written out again and stored


def run_batch(service: Service, job: Job, batch: BatchRequest, stop_if_over: Callable[[], None]) -> BatchAnswer:
    def outcome_of(position: int) -> FloatArray:
        stop_if_over()
        return np.frombuffer(_outcome(service, job, batch, position, stop_if_over).model_dump_json().encode(), np.uint8)

    outcomes, size = [], 0
    for content in map_shards(outcome_of, len(batch.calculations)):
        if (size := size + content.size) * _BYTES_A_CHARACTER > service.limits.max_memory_bytes:
            message = "The batch's answers together need more memory than TRANCHERY_MAX_MEMORY_BYTES allows"
            raise PricingError("too_costly", f"{message}; set this to false, and fetch each.", "include_answers")
        outcomes.append(Outcome.model_validate_json(content.tobytes()))
    failed = sum(outcome.error is not None for outcome in outcomes)
    return BatchAnswer(succeeded=len(outcomes) - failed, failed=failed, outcomes=outcomes)


def _outcome(service: Service, job: Job, batch: BatchRequest, position: int, check: Callable[[], None]) -> Outcome:
    item = batch.calculations[position]
    # The id follows from the place, so a calculation that is run again after a crash is stored once.
    result_id = "res_" + hashlib.sha256(f"{job.id}/{position}".encode()).hexdigest()[:32]
    try:
        work = partial(_answer, service, item, result_id, job.key_name)
        answer = json.loads(guarded(work, service.limits, check))
    except DatabaseUnavailableError:
        raise
    except Exception as error:
        failure = failure_of(error, job_id=job.id, position=position)
        return Outcome(id=item.id, kind=item.kind, error=problem_of(failure))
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
