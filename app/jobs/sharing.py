"""The `ShardRunner` of a task: it saves shards, reports progress, notices cancellation and shares work out."""

import io
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np
from sqlalchemy import Connection

from app.jobs.queue import QUICK_SECONDS, Task
from app.jobs.service import Service
from app.running.costs import deadline_of
from app.running.watch import working_time
from app.store import jobs
from app.store.outages import DatabaseUnavailableError
from pricing.arrays import FloatArray
from pricing.errors import PricingError
from pricing.numerics.shards import Threads, Work
from schemas.jobs import Job

_READ_AT_ONCE = 32
_CANCEL_SECONDS = 0.5
_GRACE_SECONDS = 26  # for a quick task, which a busy machine slows, while no other small job needs its place
_QUEUEING_SECONDS = 0.05
_PAUSE_SECONDS = 0.1  # the longest that a waiting writer of SQLite sleeps


class TaskOver(BaseException):
    """Unwinds a calculation that this task has no more to do with. No `except Exception` may stop it."""


class TaskLate(BaseException):
    """Likewise, for a task that has passed its deadline."""


class SharedShards:
    def __init__(self, service: Service, job: Job, task: Task) -> None:
        self._service, self._job, self._task = service, job, task
        self._threads = service.settings.worker_threads
        self._task_seconds = service.settings.task_seconds
        self._save_seconds = self._task_seconds / 4  # the most finished work that a killed worker loses
        self._stages = itertools.count()
        self._started = self._checked = time.monotonic()
        self._deadline = working_time() + deadline_of(QUICK_SECONDS if task.quick else service.limits.max_job_seconds)
        self._over = self._late = False
        with service.database.read() as connection:
            self._saved = jobs.shard_numbers(connection, job.id)

    def __call__(self, work: Work, count: int) -> Iterator[FloatArray]:
        stage = next(self._stages)
        if not self._task.leads and stage == self._task.stage:
            self._help(work, count)
            raise TaskOver
        return self._in_order(work, stage, count)

    def from_the_start(self) -> Self:
        """For each attempt at the calculation."""
        self._stages = itertools.count()
        return self

    def hand_back(self, connection: Connection) -> None:
        """Queue the leader that goes on from a helper's stage."""
        is_small = self._job.estimated_seconds is not None and self._job.estimated_seconds <= QUICK_SECONDS
        self._service.queue.put(connection, Task(self._job.id, self._task.stage + 1, quick=is_small))

    def stop_if_over(self) -> None:
        """It runs at every checkpoint, on any thread, so it asks the database only now and then."""
        if time.monotonic() - self._checked > min(self._save_seconds, _CANCEL_SECONDS):
            self._checked = time.monotonic()
            overdue = working_time() - self._deadline
            late = overdue > (_GRACE_SECONDS if self._task.quick else 0.0)
            with suppress(DatabaseUnavailableError), self._service.database.read() as connection:
                self._over |= jobs.is_over(connection, self._job.id)
                late = late or (overdue > 0 and jobs.any_waits(connection, QUICK_SECONDS))
            self._late |= late
        if self._over:
            raise TaskOver
        if self._late:
            raise TaskLate

    def _help(self, work: Work, count: int) -> None:
        task = self._task
        missing = self._missing(task.stage, range(task.start, min(task.stop, count)))
        try:
            for done, _ in self._rounds(work, missing, self._save_seconds):
                self._save(task.stage, done, task.worth)
            failed = task.stop > count
        except PricingError:
            failed = True  # the leader meets it again, in order, just as a direct call would
        with self._service.database.write() as connection:
            is_open = jobs.add_shards(connection, task.job_id, task.stage, {}, 0)
            if is_open and (failed or jobs.count_shards(connection, task.job_id, task.stage) >= count):
                self.hand_back(connection)

    def _in_order(self, work: Work, stage: int, count: int) -> Iterator[FloatArray]:
        saved = self._saved.get(stage, set())
        computed = self._compute(work, stage, self._missing(stage, range(count)), count)
        contents: dict[int, bytes] = {}
        for number in range(count):
            if number not in saved:
                yield next(computed)
                continue
            if number not in contents:
                with self._service.database.read() as connection:
                    contents = jobs.shard_contents(
                        connection, self._job.id, stage, range(number, number + _READ_AT_ONCE)
                    )
            if number not in contents:
                raise TaskOver  # the job has ended, and its shards are gone
            yield np.load(io.BytesIO(contents[number]))

    def _compute(self, work: Work, stage: int, missing: list[int], count: int) -> Iterator[FloatArray]:
        """A stage that is over in a moment is not saved: doing it again costs less."""
        began = time.monotonic()
        task_seconds = max(self._task_seconds, 2 * (began - self._started))  # each helper repeats the way here
        unsaved: dict[int, FloatArray] = {}
        finished, worth = 0, None
        for done, seconds_each in self._rounds(work, missing, self._save_seconds):
            finished += len(done)
            unsaved |= done
            if time.monotonic() - began > self._save_seconds:
                worth = worth or self._worth(seconds_each * count) / count
                self._save(stage, unsaved, worth)
                unsaved = {}
                rest = missing[finished:]
                if self._task.leads and stage >= self._task.stage and seconds_each * len(rest) > task_seconds:
                    self._share(Task(self._job.id, stage, worth=worth), rest, task_seconds / seconds_each)
                    raise TaskOver
            self.stop_if_over()
            yield from done.values()

    def _rounds(self, work: Work, numbers: list[int], seconds: float) -> Iterator[tuple[dict[int, FloatArray], float]]:
        """Shards in rounds of about `seconds`, each with the time that one shard took."""
        position, size = 0, self._threads
        while chosen := numbers[position : position + size]:
            began = time.monotonic()
            done = dict(zip(chosen, self._on_threads(work, chosen), strict=True))
            seconds_each = max(time.monotonic() - began, 1e-6) / len(chosen)
            yield done, seconds_each
            position += size
            size = min(4 * size, self._threads * math.ceil(seconds / seconds_each / self._threads))

    def _on_threads(self, work: Work, numbers: Sequence[int]) -> Iterator[FloatArray]:
        return Threads(self._threads)(lambda index: work(numbers[index]), len(numbers))

    def _missing(self, stage: int, numbers: range) -> list[int]:
        return [number for number in numbers if number not in self._saved.get(stage, ())]

    def _worth(self, stage_seconds: float) -> float:
        """A stage's part of the progress: all that is left, unless the estimate says that much more is to come."""
        with self._service.database.read() as connection:
            left = 1 - jobs.fetch(connection, self._job.id).progress
        part = stage_seconds * self._threads / (self._job.estimated_seconds or stage_seconds)
        return left if part > left / 3 else part

    def _save(self, stage: int, done: dict[int, FloatArray], worth: float) -> None:
        contents = {number: _as_bytes(array) for number, array in done.items()}
        with self._service.database.write() as connection:
            if not jobs.add_shards(connection, self._job.id, stage, contents, worth):
                raise TaskOver

    def _share(self, helper: Task, numbers: list[int], shards_a_task: float) -> None:
        """In short transactions: on SQLite nobody else can store meanwhile, and a job may have 70,000 tasks.

        If it is cut short, this task runs again and shares out what is still missing.
        """
        database, tasks = self._service.database, enumerate(self._cut(helper, numbers, shards_a_task))
        while True:
            with database.write() as connection:
                if jobs.is_over(connection, helper.job_id):
                    return
                until = time.monotonic() + _QUEUEING_SECONDS
                for turn, task in tasks:
                    self._service.queue.put(connection, task, turn)
                    if time.monotonic() > until:
                        break
                else:
                    return
            time.sleep(_PAUSE_SECONDS if database.is_sqlite else 0)

    def _cut(self, helper: Task, numbers: list[int], shards_a_task: float) -> Iterator[Task]:
        """Tasks shrink toward the end, so that the workers finish together."""
        start = 0
        while left := len(numbers) - start:
            size = min(shards_a_task, max(left / 8, shards_a_task / 4))
            stop = start + min(left, self._threads * math.ceil(size / self._threads))
            yield replace(helper, start=numbers[start], stop=numbers[stop - 1] + 1)
            start = stop


def _as_bytes(array: FloatArray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()
