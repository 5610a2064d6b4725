"""The first page: a way to the explorer and to recent results."""

import base64
import hashlib
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, JSONResponse

from app import __version__
from app.calculations.registry import BATCH, REPLAY
from app.http.dependencies import CurrentService
from app.http.routes.results import list_results
from app.reports.pages import POLICY, render, safe_headers
from app.store.outages import DatabaseUnavailableError
from schemas.results import ResultQuery, ResultSummary

router = APIRouter()

_RECENT = 20


@router.get("/explorer.json", include_in_schema=False)
def get_explorer_document(request: Request) -> JSONResponse:
    """The OpenAPI document, marked as version 3.0 for the explorer alone.

    Swagger UI's reader of 3.1 takes seven times as long over the models' schemas, and freezes the page meanwhile.
    """
    servers = {"servers": [{"url": root}]} if (root := request.scope.get("root_path")) else {}
    return JSONResponse({**_as_version_3_0(request.app.openapi()), "openapi": "3.0.3", **servers})


def _as_version_3_0(node: Any) -> Any:
    """Keeps what 3.0 would hide from a reader: constants, and the words beside a reference."""
    if isinstance(node, list):
        return [_as_version_3_0(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {name: _as_version_3_0(value) for name, value in node.items()}
    if "const" in node:
        node["enum"] = [node.pop("const")]
    if "$ref" in node and len(node) > 1:
        node["allOf"] = [{"$ref": node.pop("$ref")}]
    return node


@router.get("/", include_in_schema=False)
def show_home(service: CurrentService) -> HTMLResponse:
    """Anyone may fetch it, so with keys set it holds no data: its script asks the API, with the user's key."""
    needs_key = bool(service.settings.api_keys)
    results: list[ResultSummary] = []
    policy, script, status = POLICY, "", ""
    root = service.settings.root_path and f"{service.settings.root_path}/"  # a prefix may be opened without its slash
    if needs_key:
        script = render("home.js", count=_RECENT, root=root)
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'; connect-src 'self'"
    else:
        try:
            results = list_results(ResultQuery(limit=_RECENT), service).items
            status = "" if results else "None yet."
        except DatabaseUnavailableError:
            status = "The database is down; try again shortly."
    page = render(
        "home.html",
        root=root,
        policy=policy,
        script=script,
        needs_key=needs_key,
        results=results,
        status=status,
        without_reports=(BATCH, REPLAY),
        version=__version__,
    )
    return HTMLResponse(page, headers=safe_headers(policy))
