"""Accepting a job."""

from typing import Any

from sqlalchemy import Connection

from app.http.posts import Post
from app.jobs.queue import QUICK_SECONDS, Task
from app.running.run import new_id
from app.store import jobs
from app.store.receipts import Reply
from pricing.errors import PricingError
from schemas.jobs import Job

ACCEPTED: dict[str, Any] = {
    "model": Job,
    "description": "A job was accepted.",
    "headers": {"Location": {"description": "Where to poll the job.", "schema": {"type": "string"}}},
}
MAY_BE_A_JOB: dict[str, Any] = {
    "responses": {202: ACCEPTED},
    "openapi_extra": {
        "parameters": [
            {
                "name": "Prefer",
                "in": "header",
                "description": "`respond-async` asks for a job in place of a direct answer.",
                "schema": {"type": "string"},
            }
        ]
    },
}


def submit(post: Post[Any], kind: str, request: str, estimated_seconds: float | None, quick: bool = True) -> Reply:
    """The job and its first task are committed together, so neither can be lost without the other.

    It starts on the quick queue unless its estimate, or `quick`, says that it is long.
    """
    quick = quick and (estimated_seconds or 0) <= QUICK_SECONDS
    service, job_id = post.service, new_id("job")

    def write(connection: Connection) -> Reply:
        if (count := sum(jobs.count_open(connection).values())) >= service.limits.max_open_jobs:
            raise PricingError("queue_full", f"{count:,} jobs are open (TRANCHERY_MAX_OPEN_JOBS); try again later.")
        jobs.add(connection, job_id, kind, request, estimated_seconds, post.key_name)
        service.queue.put(connection, Task(job_id, quick=quick))
        return Reply(jobs.fetch(connection, job_id).model_dump_json(), 202, f"/v1/jobs/{job_id}")

    service.queue.open()
    reply = post.commit(write)
    service.worker.wake()
    return reply
