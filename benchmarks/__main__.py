"""`python -m benchmarks [SUITE...]` prints each suite's rows, and fails if a target is missed."""

import importlib
import pkgutil
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks import peers, suites
from benchmarks.harness import Row, report


def rows(suite: str) -> Iterator[Row]:
    peers.forget()
    yield from importlib.import_module(f"benchmarks.suites.{suite}").rows()


available = [module.name for module in pkgutil.iter_modules(suites.__path__)]
chosen = sys.argv[1:] or available
if unknown := set(chosen) - set(available):
    sys.exit(f"No suite is called {', '.join(sorted(unknown))}; the suites are {', '.join(available)}.")
sys.exit(report((name, partial(rows, name)) for name in chosen))
