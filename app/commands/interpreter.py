"""Python's own settings, for a process in which short work runs beside long work."""

import gc
import sys


def tune_interpreter() -> None:
    """Call it once the libraries are loaded."""
    gc.freeze()  # or every full collection would walk the libraries' objects, and stall a quote
    sys.setswitchinterval(0.0005)  # a quote waits this long, many times over, for a long calculation's Python
