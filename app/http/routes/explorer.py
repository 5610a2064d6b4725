"""The explorer: Swagger UI, opened on pricing, with a link to each answer's report."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, JSONResponse

from app.calculations.registry import calculations
from app.http.dependencies import CurrentService
from app.reports.pages import render

router = APIRouter()

_FIRST_KIND = "tranche_price"
_TAGS = ("Pricing", "Calibration", "Risk", "Books", "Markets and baskets", "Results", "Jobs", "Other calculations")
# A calculation's tag, by a word of its path. The first that fits is taken.
_TAG_BY_WORD = {
    "books": "Books",
    **dict.fromkeys(["price", "compare", "bounds"], "Pricing"),
    "calibrations": "Calibration",
    **dict.fromkeys(["risk", "scenarios", "pnl-attribution", "simulations", "loss-distributions"], "Risk"),
}


@router.get("/docs", include_in_schema=False)
def show_explorer(service: CurrentService) -> HTMLResponse:
    root, needs_key = f"{service.settings.root_path}/", bool(service.settings.api_keys)
    return HTMLResponse(
        render("explorer.html", root=root, needs_key=needs_key, first_tag=_TAGS[0], first_kind=_FIRST_KIND)
    )


@router.get("/explorer.json", include_in_schema=False)
def get_explorer_document(request: Request) -> JSONResponse:
    """The OpenAPI document, arranged by task and marked as version 3.0, for the explorer alone.

    Swagger UI's reader of 3.1 takes seven times as long over the models' schemas, and freezes the page meanwhile.
    Generated clients name their modules after the tags, so the published document keeps its own.
    """
    document = _as_version_3_0(request.app.openapi())
    paths = document["paths"]
    for calculation in calculations().values():
        tags = (tag for word, tag in _TAG_BY_WORD.items() if word in calculation.path.split("/"))
        paths[calculation.path]["post"]["tags"] = [next(tags, _TAGS[-1])]
    first = calculations()[_FIRST_KIND].path
    document |= {"openapi": "3.0.3", "tags": [{"name": tag} for tag in _TAGS], "paths": {first: paths[first], **paths}}
    servers = {"servers": [{"url": root}]} if (root := request.scope.get("root_path")) else {}
    return JSONResponse(document | servers)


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
