"""A POST of JSON: read strictly, worked on off the event loop, committed before it is answered, safe to retry."""

import hashlib
import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import UnionType
from typing import Annotated, Any, Generic, TypeVar, cast

from fastapi import APIRouter, Body, Header, Request, Response
from fastapi.routing import APIRoute
from sqlalchemy import Connection

from app.examples.example import Example
from app.http.dependencies import no_query
from app.http.lanes import Lanes
from app.jobs.service import Service
from app.reading.documents import Model, parse_json, validate
from app.settings import Limits
from app.store import receipts
from app.store.receipts import Claim, Reply
from pricing.errors import PricingError

Content = TypeVar("Content")

_LARGE_BODY_BYTES = 2**20
_PLAIN_KEY = re.compile(r"[ -~]{1,255}")
_RESPOND_ASYNC = re.compile(r"(^|,)\s*respond-async\s*([,;]|$)", re.IGNORECASE)
IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", description="Any text unique to this request. A retry returns the first answer."),
]


@dataclass(frozen=True)
class Post(Generic[Content]):
    body: Content
    content: bytes
    service: Service
    key_name: str | None
    wants_job: bool
    claim: Claim | None

    @property
    def text(self) -> str:
        return self.content.decode("utf-8-sig")

    def commit(self, write: Callable[[Connection], Reply]) -> Reply:
        """Run `write` in one transaction. If a retry of this request got there first, undo it and give that reply."""
        with self.service.database.write() as connection:
            reply = write(connection)
            if self.claim and not receipts.add(connection, self.claim, reply):
                connection.rollback()
                return receipts.find(connection, self.claim) or reply
        return reply


def add_post(
    router: APIRouter,
    path: str,
    schema: type[Model] | UnionType,
    work: Callable[[Post[Model]], Reply],
    examples: Mapping[str, Example],
    choose: Callable[[Any], type[Model]] | None = None,
    **documentation: Any,
) -> None:
    """FastAPI describes the route but does not run it: its parser accepts repeated keys and blocks the event loop.

    If the `schema` is a union, `choose` gives the one that a document means.
    """

    def parse(content: bytes, limits: Limits) -> Model:
        document = parse_json(content, limits)
        return validate(document, choose(document) if choose else cast(type[Model], schema), limits)

    async def handle(request: Request) -> Response:
        content = await request.body()
        lanes: Lanes = request.app.state.lanes
        reply = partial(reply_to, request, content, parse, work)
        return response_of(await lanes.run(reply, large=len(content) > _LARGE_BODY_BYTES))

    class Route(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
            return handle

    def signature(body: Any, idempotency_key: IdempotencyKey = None) -> None: ...

    named: Any = {name: {"summary": each.summary, "value": dict(each.body)} for name, each in examples.items()}
    signature.__annotations__["body"] = Annotated[schema, Body(openapi_examples=named)]
    router.add_api_route(path, signature, methods=["POST"], route_class_override=Route, **documentation)


def response_of(reply: Reply) -> Response:
    headers = {"Location": reply.location} if reply.location else {}
    if reply.status == 202:
        headers["Preference-Applied"] = "respond-async"
    return Response(reply.body, reply.status, headers, "application/json")


def reply_to(
    request: Request, content: bytes, parse: Callable[[bytes, Limits], Content], work: Callable[[Post[Content]], Reply]
) -> Reply:
    service: Service = request.app.state.service
    if request.query_params:
        raise no_query(request)
    wants_job = any(map(_RESPOND_ASYNC.search, request.headers.getlist("prefer")))
    claim = _claim(request, content)
    if claim:
        with service.database.read() as connection:
            if first := receipts.find(connection, claim):
                return first
    return work(Post(parse(content, service.limits), content, service, request.state.key_name, wants_job, claim))


def _claim(request: Request, content: bytes) -> Claim | None:
    key = request.headers.get("idempotency-key")
    if key is None:
        return None
    if not _PLAIN_KEY.fullmatch(key):
        raise PricingError("invalid_request", "An Idempotency-Key is 1 to 255 ASCII characters.", "Idempotency-Key")
    path = request.url.path.removeprefix(request.scope.get("root_path", ""))
    return Claim(request.state.key_name or "", key, hashlib.sha256(path.encode() + content).hexdigest())
