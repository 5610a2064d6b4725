"""Jobs as callers see them, and their finished shards. The queue itself is DBOS's."""

import json
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, case, delete, func, insert, select, update

from app import __version__
from app.store import queries
from app.store.database import insert_new
from app.store.tables import jobs, shards
from schemas.jobs import Job, JobPage, JobQuery, JobStatus
from schemas.problems import Problem

OPEN: tuple[JobStatus, ...] = ("queued", "running")
is_open = jobs.c.status.in_(OPEN)
_ALMOST_DONE = 0.99


def add(connection: Connection, job_id: str, kind: str, request: str, seconds: float | None, key: str | None) -> None:
    row = {"id": job_id, "kind": kind, "request": request, "estimated_seconds": seconds, "key_name": key}
    connection.execute(insert(jobs), {**row, "created_at": datetime.now(UTC), "status": "queued", "progress": 0})


def fetch(connection: Connection, job_id: str) -> Job:
    return _job(queries.fetch(connection, jobs, job_id, Job.model_fields)._asdict())


def page(connection: Connection, query: JobQuery) -> JobPage:
    found = queries.page(connection, jobs, query, Job.model_fields)
    return JobPage(items=[_job(row) for row in found["items"]], next_cursor=found["next_cursor"])


def count_open(connection: Connection) -> dict[JobStatus, int]:
    rows = connection.execute(select(jobs.c.status, func.count()).where(is_open).group_by(jobs.c.status))
    return dict.fromkeys(OPEN, 0) | {row[0]: row[1] for row in rows}


def open_ids(connection: Connection) -> list[str]:
    return list(connection.scalars(select(jobs.c.id).where(is_open)))


def take(connection: Connection, job_id: str) -> tuple[Job, str] | None:
    """Mark a job as running, and give it with its request; None if it is over."""
    queued = update(jobs).where(jobs.c.id == job_id, jobs.c.status == "queued")
    connection.execute(queued.values(status="running", started_at=datetime.now(UTC)))
    request = connection.scalar(select(jobs.c.request).where(jobs.c.id == job_id, is_open))
    return None if request is None else (fetch(connection, job_id), request)


def is_over(connection: Connection, job_id: str) -> bool:
    return connection.scalar(select(jobs.c.id).where(jobs.c.id == job_id, is_open)) is None


def any_waits(connection: Connection, most_seconds: float) -> bool:
    """Whether a job that is estimated at no more than that, or has no estimate, has yet to start."""
    is_small = func.coalesce(jobs.c.estimated_seconds, 0.0) <= most_seconds
    return connection.scalar(select(jobs.c.id).where(jobs.c.status == "queued", is_small).limit(1)) is not None


def finish(
    connection: Connection, job_id: str, status: JobStatus, result_id: str | None = None, error: Problem | None = None
) -> bool:
    """End a job unless it is over already, and say which. This is why a job ends once, however often it is run."""
    values = {"status": status, "finished_at": datetime.now(UTC), "result_id": result_id, "request": ""}
    outcome = {"error": error.model_dump_json()} if error else {"progress": 1} if result_id else {}
    ended = connection.execute(update(jobs).where(jobs.c.id == job_id, is_open).values(**values, **outcome)).rowcount
    connection.execute(delete(shards).where(shards.c.job_id == job_id))
    return ended == 1


def add_shards(connection: Connection, job_id: str, stage: int, contents: Mapping[int, bytes], worth: float) -> bool:
    """Keep finished shards, each `worth` that much progress. False if the job is over."""
    # The lock makes a job's workers take turns, so the last to finish sees every shard.
    if connection.scalar(select(jobs.c.id).where(jobs.c.id == job_id, is_open).with_for_update()) is None:
        return False
    place = {"job_id": job_id, "stage": stage, "version": __version__}
    added = sum(insert_new(connection, shards, **place, number=n, content=content) for n, content in contents.items())
    raised = jobs.c.progress + added * worth
    progress = case((raised < _ALMOST_DONE, raised), else_=_ALMOST_DONE)
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(progress=progress))
    return True


def count_shards(connection: Connection, job_id: str, stage: int) -> int:
    return connection.execute(
        select(func.count()).where(shards.c.job_id == job_id, shards.c.stage == stage)
    ).scalar_one()


def shard_numbers(connection: Connection, job_id: str) -> dict[int, set[int]]:
    """By stage. Those of another version are left out, so that an upgrade never mixes two versions' numbers."""
    found: dict[int, set[int]] = {}
    ours = shards.c.job_id == job_id, shards.c.version == __version__
    for stage, number in connection.execute(select(shards.c.stage, shards.c.number).where(*ours)):
        found.setdefault(stage, set()).add(number)
    return found


def shard_contents(connection: Connection, job_id: str, stage: int, numbers: Collection[int]) -> dict[int, bytes]:
    wanted = shards.c.job_id == job_id, shards.c.stage == stage, shards.c.number.in_(numbers)
    return {row.number: row.content for row in connection.execute(select(shards).where(*wanted))}


def _job(row: dict[str, Any]) -> Job:
    return Job(**row | {"error": row["error"] and json.loads(row["error"])})
