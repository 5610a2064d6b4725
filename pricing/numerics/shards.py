"""Long work as numbered shards, so that threads or workers can share it without changing the answer."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Protocol

from pricing.arrays import FloatArray
from pricing.numerics.allocation import keep_freed_memory
from pricing.numerics.checkpoints import checked_by, checkpoint, current_check
from pricing.numerics.cores import usable_cores

Work = Callable[[int], FloatArray]


class ShardRunner(Protocol):
    def __call__(self, work: Work, count: int) -> Iterator[FloatArray]:
        """Yield `work(0)` to `work(count - 1)`, in that order."""


@dataclass(frozen=True)
class Threads:
    """Runs shards on a pool of threads, with few finished ones waiting in memory."""

    threads: int = field(default_factory=usable_cores)

    def __call__(self, work: Work, count: int) -> Iterator[FloatArray]:
        if self.threads == 1 or count == 1:
            yield from map(work, range(count))
            return
        with ThreadPoolExecutor(self.threads) as pool:
            running: deque[Future[FloatArray]] = deque()
            for shard in range(count):
                running.append(pool.submit(work, shard))
                if len(running) > 2 * self.threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()


_runner: ContextVar[ShardRunner | None] = ContextVar("shard_runner", default=None)


@contextmanager
def shards_run_by(runner: ShardRunner) -> Iterator[None]:
    """Choose who runs the shards of the enclosed calls. The choice never changes a number."""
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def map_shards(work: Work, count: int) -> Iterator[FloatArray]:
    """Yield `work(shard)` for each shard in order.

    `work` must depend on nothing but its number and what was computed before this call, since another machine may run
    it. Shards started inside a shard run serially.
    """
    keep_freed_memory()
    check = current_check.get()  # a pool's threads do not inherit it

    def alone(shard: int) -> FloatArray:
        with shards_run_by(Threads(1)), checked_by(check):
            checkpoint()
            return work(shard)

    return (_runner.get() or Threads())(alone, count)
