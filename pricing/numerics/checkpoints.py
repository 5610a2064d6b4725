"""The places at which a caller may pause or stop long work: each shard, and each call of a kernel from Python.

A check stops the work by raising. Raise a `BaseException`, so that no handler takes it for the fault of one trade.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Check = Callable[[float], None]  # given the bytes that the work is about to take; it may run on many threads

current_check: ContextVar[Check | None] = ContextVar("check", default=None)


def checkpoint(more_bytes: float = 0.0) -> None:
    """Call it in a long loop that has no kernel, and before taking much memory at once."""
    if check := current_check.get():
        check(more_bytes)


@contextmanager
def checked_by(check: Check | None) -> Iterator[None]:
    """Run `check` at every checkpoint of the enclosed calls. It never changes a number."""
    token = current_check.set(check)
    try:
        yield
    finally:
        current_check.reset(token)
