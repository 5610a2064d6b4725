"""Work that goes on after its request has been answered."""

from datetime import datetime
from typing import Literal

from schemas.base import Name, Schema
from schemas.listing import Page, PageQuery
from schemas.problems import Problem

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Job(Schema):
    """Poll it until its `status` is `succeeded`, then fetch `/v1/results/{result_id}`."""

    id: str
    """Polls and cancels the job."""
    kind: str
    """The kind of its calculation, or `batch` or `replay`."""
    status: JobStatus
    """The last three are final."""
    progress: float
    """The fraction done, from finished shards. Work that has no shards goes from 0 straight to 1."""
    estimated_seconds: float | None
    """A rough estimate of the work on one core; null if there is none."""
    created_at: datetime
    """When it was accepted, in UTC."""
    started_at: datetime | None
    """When a worker first took it, in UTC."""
    finished_at: datetime | None
    """When it succeeded, failed or was cancelled, in UTC."""
    key_name: str | None
    """The name of the API key that asked for it; null without keys."""
    result_id: str | None
    """The id of its answer, once it has succeeded."""
    error: Problem | None
    """Why it failed: what the direct call would have answered."""


class JobQuery(PageQuery):
    status: JobStatus | None = None
    """Only jobs in this state."""
    kind: Name | None = None
    """Only jobs of this kind."""
    key_name: Name | None = None
    """Only jobs asked for with the API key of this name."""


class JobPage(Page[Job]):
    """A page of jobs."""
