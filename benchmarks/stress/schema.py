"""Schemathesis against the service's own OpenAPI document."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from benchmarks.stress.site import Site

_CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def generated_requests(site: Site) -> Iterator[Row]:
    # A low limit on work keeps each generated request short.
    with site.server(max_direct_seconds=2, run_jobs=False) as server:
        server.client.get("/openapi.json")  # it is made on first use, and Schemathesis waits only ten seconds
        command = [str(Path(sys.executable).with_name("schemathesis")), "run", f"{server.url}/openapi.json"]
        command += ["--checks", _CHECKS, "--seed", "1", "--phases", "examples,fuzzing", "--mode", "all"]
        command += ["--max-examples", str(site.scaled(30, least=3)), "--request-timeout", "300"]
        command += ["--suppress-health-check", "all", "--generation-database", "none", "--no-color"]
        run = subprocess.run(command, cwd=site.folder, capture_output=True, text=True, check=False)
        if run.returncode:
            failures = [line for line in server.log.read_text().splitlines() if '"exception"' in line]
            print(run.stdout, run.stderr, *failures[:5], sep="\n", file=sys.stderr)
    operations, cases = (re.search(pattern, run.stdout) for pattern in (r"Tested: (\d+)", r"(\d+) generated"))
    what = f"Schemathesis: {cases[1] if cases else 0} requests to {operations[1] if operations else 0} operations"
    met = run.returncode == 0 and cases is not None
    yield Row(what, "no fault" if met else "faults, shown above", "", "", "no 500, nothing outside the schema", met)
