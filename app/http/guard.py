"""The work on a request: how many may be in progress, and for how long. It stops when its client hangs up."""

import asyncio

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.access import is_api, is_home
from app.http.errors import problem_response
from app.running.costs import deadline_of
from app.running.turns import Turns
from app.running.watch import Stopped, Watch
from app.settings import Limits
from pricing.errors import PricingError
from pricing.numerics.cores import usable_cores


class Guard:
    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self._app, self._limits = app, limits
        self._open_requests, self._turns = 0, Turns(usable_cores())
        self._seconds = deadline_of(limits.max_direct_seconds)
        message = f"This was stopped after {self._seconds:,g} seconds, twice TRANCHERY_MAX_DIRECT_SECONDS. "
        remedy = "Use a smaller market, file or result. A result's JSON can always be fetched."
        self._overtime = PricingError("too_costly", message + remedy)  # a calculation sets its own

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not (is_api(scope) or is_home(scope)):
            return await self._app(scope, receive, send)
        if self._open_requests >= self._limits.max_open_requests:
            message = f"{self._open_requests} requests are in progress (TRANCHERY_MAX_OPEN_REQUESTS); try again."
            return await problem_response(PricingError("too_many_requests", message))(scope, receive, send)
        watch = Watch(self._limits, turns=self._turns)
        watch.end_after(self._seconds, self._overtime)
        listener = asyncio.create_task(_stop_on_hang_up(scope["state"]["hang_up"], watch))
        self._open_requests += 1
        try:
            with watch:  # a route's thread inherits it
                await self._app(scope, receive, send)
        except Stopped as stopped:
            if isinstance(stopped.reason, PricingError):
                await problem_response(stopped.reason)(scope, receive, send)
        finally:
            self._open_requests -= 1
            self._turns.leave(watch, calculates=scope["method"] == "POST")
            listener.cancel()


async def _stop_on_hang_up(receive: Receive, watch: Watch) -> None:
    if (await receive())["type"] == "http.disconnect":
        watch.stop(ClientDisconnect())
