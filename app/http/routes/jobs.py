"""Jobs and batches."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query

from app.calculations.registry import BATCH, check_listed_kind, everyday_examples
from app.examples.example import Example
from app.http.dependencies import CurrentService
from app.http.openapi import problem_responses
from app.http.posts import Post, add_post
from app.http.submitting import ACCEPTED, submit
from app.store import jobs
from app.store.outages import DatabaseUnavailableError
from app.store.receipts import Reply
from pricing.errors import PricingError
from schemas.batches import BatchRequest
from schemas.jobs import Job, JobPage, JobQuery

router = APIRouter(tags=["Jobs"])

_SMALL_BATCH = 200


def _submit_batch(post: Post[BatchRequest]) -> Reply:
    return submit(post, BATCH, post.text, None, quick=len(post.body.calculations) <= _SMALL_BATCH)


_EXAMPLE = {"calculations": [{"kind": each.kind, "request": example.body} for each, example in everyday_examples()]}
add_post(
    router,
    "/v1/batches",
    BatchRequest,
    _submit_batch,
    {"cds_and_tranches": Example("CDS and tranches in one job", _EXAMPLE)},
    name="submit_batch",
    description="Run many calculations as one job. Its result has one outcome for each; a bad one spoils no other.",
    status_code=202,
    responses={202: ACCEPTED},
    response_model=Job,
)


@router.get("/v1/jobs")
def list_jobs(query: Annotated[JobQuery, Query()], service: CurrentService) -> JobPage:
    """The jobs, newest first."""
    check_listed_kind(query.kind)
    with service.database.read() as connection:
        return jobs.page(connection, query)


@router.get("/v1/jobs/{id}")
def get_job(id: str, service: CurrentService) -> Job:
    """A job's status and progress."""
    with service.database.read() as connection:
        return jobs.fetch(connection, id)


@router.delete("/v1/jobs/{id}", responses=problem_responses({"409": "The job has already succeeded or failed."}))
def cancel_job(id: str, service: CurrentService) -> Job:
    """Cancel a job. Its workers stop within two seconds."""
    with service.database.write() as connection:
        jobs.finish(connection, jobs.fetch(connection, id).id, "cancelled")
        job = jobs.fetch(connection, id)
    if job.status != "cancelled":
        raise PricingError("job_finished", f"The job has already {job.status}, so there is nothing to cancel.", "id")
    with suppress(DatabaseUnavailableError, PricingError):  # a task that is left finds its job over
        service.queue.drop_waiting(id)
    return job
