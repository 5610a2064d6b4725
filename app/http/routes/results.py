"""Stored results: list, fetch and replay."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from app.calculations.registry import REPLAY, check_listed_kind
from app.http.dependencies import CurrentService
from app.http.posts import IdempotencyKey, Post, reply_to, response_of
from app.http.submitting import MAY_BE_A_JOB, submit
from app.running.costs import end_when_a_job_is_required, refuse_if_too_costly
from app.running.replay import replay, rerun
from app.store import queries, tables
from app.store.receipts import Reply
from schemas.batches import BatchResult
from schemas.results import Replay, ResultPage, ResultQuery, ResultSummary, StoredAnswer

router = APIRouter(tags=["Results"])


@router.get("/v1/results")
def list_results(query: Annotated[ResultQuery, Query()], service: CurrentService) -> ResultPage:
    """The stored results, newest first."""
    check_listed_kind(query.kind)
    with service.database.read() as connection:
        return ResultPage(**queries.page(connection, tables.results, query, ResultSummary.model_fields))


@router.get("/v1/results/{id}", response_model=StoredAnswer | BatchResult)
def get_result(id: str, service: CurrentService) -> Response:
    """The answer as first given, byte for byte."""
    return Response(service.repository.result(id).answer, media_type="application/json")


@router.get("/v1/results/{id}/request", response_model=dict[str, Any])
def get_result_request(id: str, service: CurrentService) -> Response:
    """The request behind a result, with every default resolved and with ids for its markets and baskets."""
    return Response(service.repository.result(id).request, media_type="application/json")


@router.post("/v1/results/{id}/replay", response_model=Replay, **MAY_BE_A_JOB)
def replay_result(id: str, request: Request, _: IdempotencyKey = None) -> Response:
    """Calculate a stored request again and compare the answers. The stored one does not change."""
    return response_of(reply_to(request, b"", lambda *_: id, _replay))


def _replay(post: Post[str]) -> Reply:
    if not post.wants_job:
        end_when_a_job_is_required(post.service.limits.max_direct_seconds)  # markets are built for the estimate
    stored = post.service.repository.result(post.body)
    run = rerun(stored, post.service.repository)
    seconds = refuse_if_too_costly(run, as_job=post.wants_job)
    if post.wants_job:
        return submit(post, REPLAY, stored.id, seconds or None)
    reply = Reply(replay(stored, run).model_dump_json())
    return post.commit(lambda _: reply) if post.claim else reply
