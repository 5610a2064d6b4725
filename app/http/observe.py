"""An id, a log line and metrics for every request."""

import logging
import os
import re
import time
import uuid
from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.errors import problem_response
from app.logs import request_id

logger = logging.getLogger(__name__)

_PLAIN_ID = re.compile(r"[A-Za-z0-9_.:-]{1,100}")
_METHODS = {"GET", "POST", "DELETE", "HEAD", "OPTIONS"}
_BUCKETS = (0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)
_CLIENT_LEFT = 499


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:  # a server's processes add up their counts through files
            MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
            registry = CollectorRegistry()
        labels = ["method", "route"]
        self.requests = Counter("tranchery_requests", "Requests answered.", [*labels, "status"], registry=registry)
        self.seconds = Histogram(
            "tranchery_request_seconds", "Time to answer.", labels, buckets=_BUCKETS, registry=registry
        )
        gauge = partial(Gauge, registry=registry, multiprocess_mode="mostrecent")
        self.jobs = gauge("tranchery_jobs", "Open jobs, on all servers.", ["status"])
        self.workers = gauge("tranchery_workers", "Workers with a recent heartbeat.")
        self.database_up = gauge("tranchery_database_up", "1 if the database answers.")


class Observe:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        sent = Headers(scope=scope).get("x-request-id", "")
        identifier = sent if _PLAIN_ID.fullmatch(sent) else uuid.uuid4().hex
        token = request_id.set(identifier)
        scope.setdefault("state", {})["key_name"] = None
        started, status = time.perf_counter(), _CLIENT_LEFT

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", identifier.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception as error:
            if status != _CLIENT_LEFT:
                raise
            await problem_response(error)(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)
            request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from the routes, never from the caller, so there are only so many.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.seconds.labels(method, route).observe(seconds)
        fields = {"method": method, "path": scope["path"][:200], "status": status, "seconds": round(seconds, 5)}
        logger.info("request", extra={"fields": fields | {"key_name": scope["state"]["key_name"]}})
