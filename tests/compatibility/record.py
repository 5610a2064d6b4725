"""Record what later versions must keep: `python -m tests.compatibility.record WHAT`, with a key of `RECORDERS`."""

import json
import lzma
import re
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from app.calculations.registry import calculations
from app.http.factory import create_app
from app.settings import Settings
from benchmarks.processes import Server
from tests.compatibility.surface import surface

FOLDER = Path(__file__).parent
SNAPSHOT = FOLDER / "openapi-snapshot.json"
SURFACE = FOLDER / "surface.txt"
ANSWERS = FOLDER / "example-answers.json.xz"
_MAX_ANSWER_BYTES = 100_000
_PROSE = {"description", "summary", "title", "examples", "tags"}


def api_surface(document):
    """A line for each route, parameter, field and named choice, by its path on the wire.

    The schemas' own names are left out, since renaming a class breaks no client.
    """
    lines = set()

    def walk(schema, path, inside):
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            if name not in inside:
                walk(document["components"]["schemas"][name], path, {*inside, name})
        for branch in schema.get("anyOf", []) + schema.get("oneOf", []) + schema.get("allOf", []):
            walk(branch, path, inside)
        for key in ("items", "additionalProperties"):
            if isinstance(schema.get(key), dict):
                walk(schema[key], f"{path}[]", inside)
        lines.update(f"{path}={value}" for value in schema.get("enum", [schema["const"]] if "const" in schema else []))
        for name, member in schema.get("properties", {}).items():
            lines.add(f"{path}.{name}")
            walk(member, f"{path}.{name}", inside)

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            lines.add(f"{route} is {operation['operationId']}")
            lines.update(f"{route} {each['in']} {each['name']}" for each in operation.get("parameters", []))
            answers = {status: body for status, body in operation["responses"].items() if status.startswith("2")}
            for place, body in {"request": operation.get("requestBody", {}), **answers}.items():
                for content in body.get("content", {}).values():
                    walk(content.get("schema", {}), f"{route} {place} ", set())
    return lines


def without_prose(node, key=None):
    if isinstance(node, list):
        return [without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    kept = {name: member for name, member in node.items() if key == "properties" or name not in _PROSE}
    if key == "responses":
        kept = {status: member for status, member in kept.items() if status.startswith("2")}
    return {name: without_prose(member, None if key == "properties" else name) for name, member in kept.items()}


def record_openapi():
    """A line for each path and each schema, which keeps the file small and its differences readable."""
    document = without_prose(create_app(Settings()).openapi())
    paths, schemas = (
        ",\n".join(f"{json.dumps(name)}: {json.dumps(member)}" for name, member in sorted(part.items()))
        for part in (document["paths"], document["components"]["schemas"])
    )
    SNAPSHOT.write_text(f'{{"paths": {{\n{paths}\n}}, "components": {{"schemas": {{\n{schemas}\n}}}}}}\n')
    return SNAPSHOT


def record_database():
    """The first example of each calculation, and as many more as are small; and one job."""
    with tempfile.TemporaryDirectory() as folder:
        with Server(Path(folder)) as server:
            for calculation in calculations().values():
                for position, example in enumerate(calculation.examples().values()):
                    trial = server.post(calculation.path, {**example.body, "store": False})
                    if position == 0 or len(json.dumps(trial)) < _MAX_ANSWER_BYTES:
                        server.post(calculation.path, example.body)
            server.job_answer(server.submit(calculation.path, example.body))
        with closing(sqlite3.connect(f"{folder}/tranchery.db")) as connection:
            (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
            connection.execute("VACUUM INTO ?", [f"{folder}/compact.db"])
        target = FOLDER / f"format-{revision}.db.xz"
        target.write_bytes(lzma.compress(Path(folder, "compact.db").read_bytes()))
    return target


def record_surface():
    SURFACE.write_text("".join(f"{line}\n" for line in sorted(surface())))
    return SURFACE


def record_answers():
    """Every example's request, its answer, and the ids of the markets and baskets that it stores.

    What was recorded for an earlier release stays as it is.
    """
    records = json.loads(lzma.decompress(ANSWERS.read_bytes()))
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        for calculation in calculations().values():
            for name, example in calculation.examples().items():
                if f"{calculation.kind}-{name}" in records:
                    continue
                answer = server.post(calculation.path, example.body)
                records[f"{calculation.kind}-{name}"] = {
                    "path": calculation.path,
                    "request": example.body,
                    "answer": lasting_part(answer),
                    "ids": document_ids(server.client, answer),
                }
    ANSWERS.write_bytes(lzma.compress(json.dumps(records, sort_keys=True).encode()))
    return ANSWERS


def lasting_part(answer):
    return {name: value for name, value in answer.items() if name not in ("id", "created_at", "version", "links")}


def document_ids(client, answer):
    """A stored request has an id in place of each inline market and basket."""
    return sorted(set(re.findall(r'"((?:mkt|bsk)_\w+)"', client.get(f"/v1/results/{answer['id']}/request").text)))


RECORDERS = {
    "openapi": record_openapi,
    "surface": record_surface,
    "answers": record_answers,
    "database": record_database,
}

if __name__ == "__main__":
    for what in sys.argv[1:]:
        written = RECORDERS[what]()
        print(f"Wrote {written}: {written.stat().st_size:,} bytes.")
