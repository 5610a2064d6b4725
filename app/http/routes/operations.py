"""Probes and metrics. They need no key."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from app import __version__
from app.http.dependencies import CurrentService
from app.http.observe import Metrics
from app.http.openapi import problem_responses
from app.store import jobs, readiness, workers
from app.store.outages import DatabaseUnavailableError
from schemas.health import Health

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problem_responses({"503": "Nothing can be stored; `detail` says why."}))
def check_readiness(service: CurrentService) -> Health:
    """The process is alive and its database can store an answer."""
    readiness.check_readiness(service.database)
    return Health(status="ok", version=__version__)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, service: CurrentService) -> Response:
    """Counts and timings for Prometheus. They hold no market data."""
    metrics: Metrics = request.app.state.metrics
    try:
        with service.database.read() as connection:
            for status, count in jobs.count_open(connection).items():
                metrics.jobs.labels(status).set(count)
            metrics.workers.set(len(workers.alive(connection, service.settings.worker_timeout_seconds)))
        metrics.database_up.set(1)
    except DatabaseUnavailableError:
        metrics.database_up.set(0)
    return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
