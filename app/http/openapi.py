"""What the OpenAPI document says of every operation: its errors and its key."""

from typing import Any

from fastapi import FastAPI

from app.http.errors import PROBLEM_JSON
from schemas.problems import Problem

_ERRORS = {
    "401": "The API key is missing or wrong.",
    "403": "Without API keys, a foreign `Host` or `Origin` is turned away.",
    "404": "An id is unknown.",
    "408": "The body stalled.",
    "413": "The body is too large.",
    "422": "The input is bad, cannot be priced, or is too much work.",
    "429": "Too many requests or jobs are open; try again after `Retry-After` seconds.",
    "503": "The database is down, or cannot store; try again after `Retry-After` seconds.",
}
_OF_A_BODY = ("408", "413")


def problem_responses(descriptions: dict[str, str]) -> dict[Any, Any]:
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": text, "content": content} for status, text in descriptions.items()}


def complete_openapi(app: FastAPI) -> None:
    generate = app.openapi
    finished: dict[str, Any] = {}

    def openapi() -> dict[str, Any]:
        if not finished:
            finished.update(_completed(generate()))
        return finished

    app.openapi = openapi  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    components["schemas"] |= {**problem.pop("$defs"), "Problem": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    description = "A secret from `TRANCHERY_API_KEYS`; not needed if none is set."
    components["securitySchemes"] = {"api_key": {"type": "http", "scheme": "bearer", "description": description}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            operation["responses"].pop("422", None)
            if path.startswith("/v1"):
                errors = {key: text for key, text in _ERRORS.items() if key not in _OF_A_BODY or method == "post"}
                operation["responses"] |= problem_responses(errors)
                operation["security"] = [{"api_key": []}]
    return document
