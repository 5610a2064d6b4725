"""Work that goes on after its request has been answered."""

from datetime import datetime
from typing import Literal

from schemas.base import Name, Schema
from schemas.listing import Page, PageQuery
from schemas.problems import Problem

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Job(Schema):
    """Work that runs in the background. Poll it until its `status` is `succeeded`, then fetch
    `/v1/results/{result_id}`."""

    id: str
    """The job's id, by which it is polled and cancelled."""
    kind: str
    """The kind of its calculation, or `batch` or `replay`."""
    status: JobStatus
    """The job's state. `succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The fraction of the work that is done, counted in finished pieces (shards). Work that is not split into pieces
    goes from 0 straight to 1."""
    estimated_seconds: float | None
    """A rough estimate of the seconds that the work takes on one core. Null if there is no estimate."""
    created_at: datetime
    """When it was accepted, in UTC."""
    started_at: datetime | None
    """When a worker first took it, in UTC."""
    finished_at: datetime | None
    """When it succeeded, failed or was cancelled, in UTC."""
    key_name: str | None
    """The name of the API key that asked for it. Null if the service runs without keys."""
    result_id: str | None
    """The id of its answer, once it has succeeded."""
    error: Problem | None
    """Why the job failed: the problem document that a direct call would have answered with."""


class JobQuery(PageQuery):
    status: JobStatus | None = None
    """Only jobs in this state."""
    kind: Name | None = None
    """Only jobs of this kind."""
    key_name: Name | None = None
    """Only jobs asked for with the API key of this name."""


class JobPage(Page[Job]):
    """A page of jobs."""
