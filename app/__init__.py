"""The service: it connects the wire format to the mathematics and the store."""

import functools
import os
import sys

__version__ = "0.1.0"

# A threaded BLAS sums in an order that depends on the machine, so results would not replay bit for bit.
# The libraries read these when numpy is first imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")


def _get_unlocked(self: "functools.cached_property[object]", instance: object, owner: object = None) -> object:
    return self if instance is None else vars(instance).setdefault(self.attrname or "", self.func(instance))


# Python 3.11 computes a cached property under one lock for all instances, so one long pricing would hold up every
# other, in a wait that cannot be cancelled. Later versions have no lock.
if sys.version_info < (3, 12):
    functools.cached_property.__get__ = _get_unlocked  # type: ignore[method-assign, assignment]
