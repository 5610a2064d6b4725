"""A job's calculation under a `Watch`. Unlike a request, it can wait for memory that others are using."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from app.problems import INTERNAL_ERROR
from app.running.memory import release_memory, resident_bytes
from app.running.watch import MEMORY_IN_USE, OUT_OF_MEMORY, Stopped, Watch
from app.settings import Limits
from pricing.errors import PricingError

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

_ATTEMPTS = 3
_WAIT_SECONDS = 120


def guarded(work: Callable[[], Value], limits: Limits, stop_if_over: Callable[[], None]) -> Value:
    for attempt in range(_ATTEMPTS):
        for _ in range(_WAIT_SECONDS if attempt else 0):
            release_memory()
            if resident_bytes() < limits.max_memory_bytes / 2:
                break
            time.sleep(1)
            stop_if_over()
        try:
            with Watch(limits, stop_if_over):
                return work()
        except Stopped as stopped:
            if stopped.reason is OUT_OF_MEMORY:
                break
            if stopped.reason is not MEMORY_IN_USE:
                raise
    raise OUT_OF_MEMORY.at("")


def failure_of(error: Exception, **fields: object) -> PricingError:
    """What the caller is told. `fields` say in the log where an unforeseen error arose."""
    if isinstance(error, PricingError):
        return error
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    logger.error("A job's calculation failed", exc_info=error, extra={"fields": fields})
    return INTERNAL_ERROR
