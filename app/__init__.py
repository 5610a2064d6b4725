"""The service: it connects the wire format to the mathematics and the store."""

import os

__version__ = "0.1.0"

# A threaded BLAS sums in an order that depends on the machine, so results would not replay bit for bit.
# The libraries read these when numpy is first imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
