"""When long requests outnumber the cores they take turns, so that few at a time compete with a quote."""

import math
import threading
import time
from collections.abc import Callable

TURN_SECONDS = 0.025
_QUOTING_SECONDS = 1.0  # for so long after a quote, there is one turn fewer than cores
_BLOCKED_SECONDS = 1.0  # work that asks for no turn for so long is not competing


class Turns:
    """First come, first served. A turn ends by the clock, so work that is blocked holds up no other."""

    def __init__(self, cores: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._free_from = [-math.inf] * cores
        self._starts: dict[object, float] = {}  # of each long work's latest turn
        self._quoted_at = -math.inf

    def seconds_to_wait(self, work: object) -> float:
        """Until its turn, which is booked now unless it has one. The threads of one work share its turn."""
        with self._lock:
            now = self._clock()
            if now >= self._starts.get(work, -math.inf) + TURN_SECONDS:
                self._starts[work] = now
                self._starts = {each: at for each, at in self._starts.items() if at > now - _BLOCKED_SECONDS}
                if len(self._starts) > len(self._free_from):
                    self._starts[work] = self._book(now)
            return max(self._starts[work] - now, 0.0)

    def leave(self, work: object, *, calculates: bool) -> None:
        """A calculation that never needed a turn was a quote."""
        with self._lock:
            if self._starts.pop(work, None) is None and calculates:
                self._quoted_at = self._clock()

    def _book(self, now: float) -> float:
        usable = max(len(self._free_from) - (now - self._quoted_at < _QUOTING_SECONDS), 1)
        core = min(range(usable), key=self._free_from.__getitem__)
        start = max(now, self._free_from[core])
        self._free_from[core] = start + TURN_SECONDS
        return start
