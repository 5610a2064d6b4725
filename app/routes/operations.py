"""Probes and metrics. They need no key."""

from fastapi import APIRouter

from app import __version__
from app.http.dependencies import CurrentService
from app.http.openapi import problem_responses
from schemas.health import Health

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problem_responses({"503": "The database is down."}))
def check_readiness(service: CurrentService) -> Health:
    """The process is alive and its database answers."""
    service.database.check()
    return Health(status="ok", version=__version__)
