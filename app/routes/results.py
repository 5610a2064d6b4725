"""Stored results: list, fetch and replay."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from app.http.dependencies import CurrentService
from app.running.replay import replay, rerun
from app.store import queries, tables
from schemas.results import Replay, ResultPage, ResultQuery, ResultSummary, StoredAnswer

router = APIRouter(tags=["Results"])


@router.get("/v1/results")
def list_results(query: Annotated[ResultQuery, Query()], service: CurrentService) -> ResultPage:
    """The stored results, newest first."""
    with service.database.read() as connection:
        return ResultPage(**queries.page(connection, tables.results, query, ResultSummary.model_fields))


@router.get("/v1/results/{id}", response_model=StoredAnswer)
def get_result(id: str, service: CurrentService) -> Response:
    """The answer as first given, byte for byte."""
    return Response(service.library.result(id).answer, media_type="application/json")


@router.get("/v1/results/{id}/request", response_model=dict[str, Any])
def get_result_request(id: str, service: CurrentService) -> Response:
    """The request behind a result, with every default resolved and with ids for its markets and baskets."""
    return Response(service.library.result(id).request, media_type="application/json")


@router.post("/v1/results/{id}/replay")
def replay_result(id: str, service: CurrentService) -> Replay:
    """Calculate a stored request again and compare the answers. The stored one does not change."""
    stored = service.library.result(id)
    return replay(stored, rerun(stored, service.library))
