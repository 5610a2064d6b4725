"""Threads for POSTs, apart from those that serve reads and probes. Large bodies take turns, to bound memory."""

import time
from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, Semaphore, move_on_after, to_thread

from app.running.costs import deadline_of
from app.settings import Limits
from app.store.database import Database
from pricing.errors import PricingError
from pricing.numerics.checkpoints import checkpoint

Value = TypeVar("Value")

_LARGE_AT_ONCE = 2


class Lanes:
    def __init__(self, limits: Limits, database: Database) -> None:
        self._database = database
        self._threads, self._turns = CapacityLimiter(limits.max_open_requests), Semaphore(_LARGE_AT_ONCE)
        self._wait_seconds = deadline_of(limits.max_direct_seconds) / 2  # the other half is for the work

    async def run(self, work: Callable[[], Value], *, large: bool) -> Value:
        if not large:
            return await to_thread.run_sync(work, limiter=self._threads)
        queued_at = time.monotonic()
        with move_on_after(self._wait_seconds) as waiting:
            await self._turns.acquire()
        if waiting.cancelled_caught:
            message = f"This waited {self._wait_seconds:g} seconds behind other large bodies and files; try again."
            raise PricingError("too_many_requests", message)

        def in_its_turn() -> Value:
            checkpoint()  # its client may have left meanwhile
            if self._database.last_outage and self._database.last_outage_at > queued_at:
                raise self._database.last_outage  # or each in the queue would wait it out in turn
            return work()

        try:
            return await to_thread.run_sync(in_its_turn, limiter=self._threads)
        finally:
            self._turns.release()
