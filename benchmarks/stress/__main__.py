"""`python -m benchmarks.stress [--size FRACTION] [CHECK...]` runs each check on SQLite and on Postgres."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, report
from benchmarks.processes import Postgres
from benchmarks.stress import faults, limits, load, schema
from benchmarks.stress.site import Site

CHECKS = {
    "crashes": faults.server_crashes,
    "workers": faults.worker_crashes,
    "scaling": load.two_workers,
    "latency": load.latency_beside_a_job,
    "schema": schema.generated_requests,
    "limits": limits.refusals,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--size", type=float, default=1, help="the fraction of the full load")
parser.add_argument("--only", choices=["sqlite", "postgres"], help="one database alone")
parser.add_argument("checks", nargs="*", help=", ".join(CHECKS))
options = parser.parse_args()
if unknown := set(options.checks) - set(CHECKS):
    parser.error(f"no check is called {', '.join(unknown)}")
if options.only != "sqlite" and not Postgres.programs():
    parser.error("Postgres is not installed; install it, or pass --only sqlite")


def rows(postgres: Postgres | None) -> Iterator[Row]:
    for name in options.checks or CHECKS:
        with tempfile.TemporaryDirectory() as folder:
            yield from CHECKS[name](Site(Path(folder), options.size, postgres))


def postgres_rows() -> Iterator[Row]:
    with Postgres() as postgres:
        yield from rows(postgres)


databases = {"sqlite": partial(rows, None), "postgres": postgres_rows}
sys.exit(report((name, suite) for name, suite in databases.items() if options.only in (None, name)))
