"""How a route gets at the service: `def route(id: str, service: CurrentService)`."""

from typing import Annotated

from fastapi import Depends, Request

from app.service import Service


async def _current_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_current_service)]
