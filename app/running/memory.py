"""How much memory this process holds."""

import ctypes
import gc
import mmap
from contextlib import suppress


def resident_bytes() -> int:
    """Zero on a system other than Linux."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as pages:
            return int(pages.read(200).split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def release_memory() -> None:
    """Give back to the system what earlier work has freed, so that it is not counted against later work."""
    gc.collect()
    with suppress(AttributeError, TypeError):  # only glibc has it, and Windows opens no library so
        ctypes.CDLL(None).malloc_trim(0)
