"""How a route gets at the service: `def route(id: str, service: CurrentService)`."""

from typing import Annotated

from fastapi import Depends, Request

from app.jobs.service import Service
from pricing.errors import PricingError


async def refuse_unexpected_query(request: Request) -> None:
    """FastAPI would ignore a query sent to a route that takes none."""
    if "/v1/" in request.url.path and request.query_params and not request.scope["route"].dependant.query_params:
        raise no_query(request)


def no_query(request: Request) -> PricingError:
    return PricingError("invalid_request", "This route takes no query.", next(iter(request.query_params))[:80])


async def _current_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_current_service)]
