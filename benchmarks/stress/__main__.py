"""`python -m benchmarks.stress [--size FRACTION] [CHECK...]` runs each check on SQLite and on Postgres."""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, report
from benchmarks.processes import Postgres
from benchmarks.stress import crowd, estimates, faults, limits, load, outages, schema, work
from benchmarks.stress.site import Site

CHECKS = {
    "crashes": faults.server_crashes,
    "workers": faults.worker_crashes,
    "scaling": load.two_workers,
    "latency": load.latency_beside_a_job,
    "schema": schema.generated_requests,
    "limits": limits.refusals,
    "work": work.heavy_requests,
    "estimates": estimates.against_the_clock,
    "crowd": crowd.beside_a_crowd,
    "frozen": outages.frozen_database,
    "frozen-worker": outages.frozen_worker,
    "full": outages.full_disk,
    "processes": load.two_processes,
}
TIMED = ("scaling", "latency", "limits", "crowd", "processes")
WITHOUT_DATABASE = ("estimates",)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--size", type=float, default=1, help="the fraction of the full load")
parser.add_argument("--only", choices=["sqlite", "postgres"], help="one database alone")
parser.add_argument("checks", nargs="*", help=", ".join(CHECKS))
options = parser.parse_args()
if unknown := set(options.checks) - set(CHECKS):
    parser.error(f"no check is called {', '.join(unknown)}")
if options.only != "sqlite" and not Postgres.programs():
    parser.error("Postgres is not installed; install it, or pass --only sqlite")


def check(name: str, postgres: Postgres | None) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        found = CHECKS[name](Site(Path(folder), options.size, postgres))
        where = "" if name in WITHOUT_DATABASE else "Postgres: " if postgres else "SQLite: "
        return [replace(row, what=where + row.what) for row in found]


def rows(name: str) -> Iterator[Row]:
    """A check that needs no idle machine runs on both databases at once."""
    started = time.monotonic()
    with ThreadPoolExecutor(1 if name in TIMED else 2) as threads:
        for found in threads.map(partial(check, name), [None] if name in WITHOUT_DATABASE else databases):
            yield from found
    print(f"\nThe check took {time.monotonic() - started:.0f} s.")


with ExitStack() as stack:
    databases: list[Postgres | None] = [] if options.only == "postgres" else [None]
    if options.only != "sqlite":
        databases.append(stack.enter_context(Postgres()))
    sys.exit(report((name, partial(rows, name)) for name in options.checks or CHECKS))
