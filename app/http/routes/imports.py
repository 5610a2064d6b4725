"""Credits from a CSV file or a workbook."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from app.http.dependencies import CurrentService
from app.http.uploads import file_in
from app.imports.credits import import_credits as read_credits
from schemas.imports import ImportedCredits, ImportOptions

router = APIRouter(tags=["Markets and baskets"])

_EXAMPLE = "Name,Recovery,Sector,3Y,5Y\nALPHA,40%,TECH,55,85\nBETA,25%,ENERGY,310,420\n"
_FILE = {"schema": {"type": "string", "format": "binary"}}
_BODY = {
    "required": True,
    "description": "The file itself. Its content decides how it is read, whatever its type is said to be.",
    "content": {
        "text/csv": {"schema": {"type": "string"}, "examples": {"one_row_a_name": {"value": _EXAMPLE}}},
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": _FILE,
    },
}


@router.post("/v1/credits/import", response_model=ImportedCredits, openapi_extra={"requestBody": _BODY})
async def import_credits(
    request: Request, options: Annotated[ImportOptions, Query()], service: CurrentService
) -> Response:
    """Read a market's `credits` from CSV or xlsx: one row a name with tenor columns, one row a quote, or Markit's
    composites. Nothing is stored."""
    content = file_in(await request.body(), request.headers.get("content-type", ""))

    def answer() -> str:
        return read_credits(content, options, service.limits).model_dump_json(exclude_none=True)

    # A small workbook can hold a large table, so every import takes its turn among the large bodies.
    return Response(
        await to_thread.run_sync(answer, limiter=request.app.state.lanes.large), media_type="application/json"
    )
