"""The guard on one request or task. At each checkpoint it may stop the work, or make it give way to newer work."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from numba.core import event

from app.running.memory import release_memory, resident_bytes
from app.running.turns import Turns
from app.settings import Limits
from pricing.errors import PricingError
from pricing.numerics.checkpoints import current_check

_QUICK_SECONDS = 0.25  # work that is older gives way to work that is younger
_LOOK_SECONDS = 0.02  # between looks at the memory
_USABLE = 0.85  # of the limit on memory: the rest is for what is taken between two looks
_MODEST_BYTES = 32 * 2**20  # work that adds less is not the cause of a shortage
_UNWIND_SECONDS = 2.0

OUT_OF_MEMORY = PricingError(
    "too_costly",
    "This needs more memory than a process of the service may take (TRANCHERY_MAX_MEMORY_BYTES); "
    "ask for fewer names, trades, dates or paths at a time.",
)
MEMORY_IN_USE = PricingError(
    "too_many_requests",
    "Large calculations in progress have used up the memory (TRANCHERY_MAX_MEMORY_BYTES); try again.",
)


class Stopped(BaseException):
    """Carries its `reason` out of a calculation, past every handler that would blame one trade or bump."""

    def __init__(self, reason: BaseException) -> None:
        self.reason = reason


class _Compiling(event.Listener):  # type: ignore[misc]
    """The time during which some thread has been compiling or loading a kernel, or waiting to."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._ended = 0, 0.0, 0.0

    def on_start(self, _: Any) -> None:
        self._count(1)

    def on_end(self, _: Any) -> None:
        self._count(-1)

    def _count(self, step: int) -> None:
        with self._lock:
            self._ended, self._since = self.seconds(), time.monotonic()
            self._depth += step

    def seconds(self) -> float:
        return self._ended + (time.monotonic() - self._since if self._depth else 0.0)


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)
_open: list["Watch"] = []  # oldest first


def working_time() -> float:
    """A clock for deadlines. It stands still while kernels are compiled, since that happens only once."""
    return time.monotonic() - _compiling.seconds()


class Watch:
    """Guards the work inside `with`, on every thread that it spreads to. `also` is one more check."""

    def __init__(self, limits: Limits, also: Callable[[], None] | None = None, turns: Turns | None = None) -> None:
        self._ceiling, self._also, self._turns = _USABLE * limits.max_memory_bytes, also, turns
        self._started = self._looked = self._resumed = time.monotonic()
        self._began, self._seconds, self._overtime = working_time(), math.inf, BaseException()
        self._queued, self._paused, self._least_bytes = 0.0, 0.0, math.inf
        self._reason: BaseException | None = None
        self._stopping, self._over = threading.Event(), threading.Event()

    def end_after(self, seconds: float, reason: BaseException) -> None:
        """Of `working_time`, from its start."""
        self._seconds, self._overtime = seconds, reason

    def stop(self, reason: BaseException) -> None:
        """At its next checkpoint."""
        self._reason = self._reason or reason
        self._stopping.set()

    def __enter__(self) -> Self:
        _open.append(self)
        self._token = current_check.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        current_check.reset(self._token)
        _open.remove(self)
        self._over.set()

    def __call__(self, more_bytes: float) -> None:
        now = time.monotonic()
        if now - self._started > _QUICK_SECONDS:
            self._await_turn()
            self._give_way()
            now = time.monotonic()
        if now - self._looked > _LOOK_SECONDS or more_bytes > _MODEST_BYTES:
            self._looked = now
            if working_time() - self._began > self._seconds:
                self.stop(self._overtime)
            self._check_memory(more_bytes)
        if self._also:
            self._also()
        if self._reason:
            raise Stopped(self._reason)

    def _await_turn(self) -> None:
        if self._turns and (seconds := self._turns.seconds_to_wait(self)) > 0:
            waited = self._wait(self._stopping, min(seconds, self._began + self._seconds - working_time()))
            self._queued += waited

    def _give_way(self) -> None:
        """Threads share one interpreter lock, so a quote is quick only if long work waits for it. Long work keeps
        at least half of its turns' time."""
        now = time.monotonic()
        spare = now - self._started - self._queued - 2 * self._paused
        for newest in _open[-1:]:
            if (seconds := min(newest._started + _QUICK_SECONDS - now, spare)) > 0:
                waited = self._wait(newest._over, seconds)
                self._paused += waited

    def _wait(self, until: threading.Event, seconds: float) -> float:
        """The time that it took, counted once for threads that wait together."""
        began = time.monotonic()
        until.wait(seconds)
        since, self._resumed = max(began, self._resumed), time.monotonic()
        return self._resumed - since

    def _check_memory(self, more_bytes: float) -> None:
        if self._reason or not self._takes_too_much(more_bytes):
            return
        others = [each for each in _open if each is not self and time.monotonic() - each._started > _QUICK_SECONDS]
        for stopping in (each for each in others if each._reason):
            stopping._over.wait(_UNWIND_SECONDS)
        release_memory()
        if self._takes_too_much(more_bytes):
            crowded = more_bytes < self._ceiling / 2 and not all(each._over.is_set() for each in others)
            self.stop(MEMORY_IN_USE if crowded else OUT_OF_MEMORY)

    def _takes_too_much(self, more_bytes: float) -> bool:
        held = resident_bytes()
        self._least_bytes = min(self._least_bytes, held)
        return held + more_bytes > max(self._ceiling, self._least_bytes + _MODEST_BYTES)


def end_after(seconds: float, reason: BaseException) -> None:
    """Set the deadline of the work at hand, if it is watched."""
    if isinstance(watch := current_check.get(), Watch):
        watch.end_after(seconds, reason)
