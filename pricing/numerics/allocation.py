"""Reusing memory from one chunk of work to the next."""

from functools import cache

import numpy as np

_BYTES = 16 * 2**20  # four arrays of a chunk; glibc heeds no block over 32 MB


@cache
def keep_freed_memory() -> None:
    """glibc keeps free memory only up to twice the largest block yet freed: see M_MMAP_THRESHOLD in mallopt(3).

    So a new process would give each chunk's arrays back to the system and fault them in again, which doubles a
    simulation's time. This frees one large block, untouched. It does nothing under another allocator.
    """
    np.empty(_BYTES, np.uint8)
