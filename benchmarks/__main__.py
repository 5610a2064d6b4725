"""`python -m benchmarks [SUITE...]` prints each suite's rows, and fails if a target is missed."""

import importlib
import pkgutil
import sys

from benchmarks import suites
from benchmarks.harness import report

available = [module.name for module in pkgutil.iter_modules(suites.__path__)]
chosen = sys.argv[1:] or available
if unknown := set(chosen) - set(available):
    sys.exit(f"No suite is called {', '.join(sorted(unknown))}; the suites are {', '.join(available)}.")
sys.exit(report((name, importlib.import_module(f"benchmarks.suites.{name}").rows) for name in chosen))
