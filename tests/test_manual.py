"""The manual's commands and the example scripts work as they are written, against a real server."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.processes import Server
from tests.conftest import require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
NOT_HERE = re.compile(r"^(make|docker|sqlite3|pg_dump|pip|export|python -m pytest) ", re.MULTILINE)  # set-up, or tests
BLOCK = re.compile(r"```(sh|python)\n(.*?)```(?:\s+```text\n(.*?)```)?", re.DOTALL)

# Those that a page runs are tested with it.
SCRIPTS = [
    script
    for script in sorted((ROOT / "examples").glob("*.py"))
    if script.name != "desk.py" and not any(f"\npython examples/{script.name} " in page.read_text() for page in PAGES)
]


def name(path):
    return str(path.relative_to(ROOT))


def run(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "no_proxy": "*"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.validation
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name)
def test_a_pages_commands_run(page, server, capsys, request):
    scope = {}
    for language, code, printed in BLOCK.findall(page.read_text().replace(ADDRESS, server.url)):
        if language == "python":
            exec(code, scope)
            output = capsys.readouterr().out
        elif NOT_HERE.search(code):
            continue
        else:
            if "../shared/data" in code:
                request.getfixturevalue("shared_data")
            strict = 'set -eo pipefail; curl() { command curl --fail-with-body "$@"; }; '
            command = re.sub(r"tranchery (?=[a-z]+ )", "python -m app ", code.replace(".venv/bin/", ""))
            output = run("bash", "-c", strict + command)
        assert output == printed or not printed


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.validation
@pytest.mark.parametrize("script", SCRIPTS, ids=name)
def test_an_example_script_runs(script, server):
    assert run(sys.executable, script, server.url)


@pytest.mark.validation
def test_the_desks_week_is_the_same_on_postgres(postgres, tmp_path):
    """The page shows what it prints on SQLite."""
    with Server(tmp_path, database_url=postgres.new_database(), warm_up=False) as server:
        printed = run(sys.executable, "examples/desk_week.py", server.url)
    assert f"```text\n{printed}```" in (ROOT / "docs" / "books.md").read_text()


@pytest.mark.validation
def test_a_generated_typescript_client_prices_the_benchmark(server):
    require(shutil.which("npm"), "Node.js")
    assert run("bash", "examples/typescript/check", server.url) == "574.97bp\n"  # tests/reference/gaussian.json


@pytest.mark.validation
def test_a_generated_python_client_imports_and_downloads(server):
    printed = run("bash", "examples/generated_python/check", server.url)
    assert printed.endswith(" credits\n1 market\nchart: True\nworkbook: True\nreport: True\ntable: 4 lines\n")
