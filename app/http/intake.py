"""Receiving a body. A request takes no place among those in progress until all of it is here."""

import asyncio
from collections.abc import Callable

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.access import is_api
from app.http.errors import problem_response
from app.settings import Limits
from pricing.errors import PricingError

_SLOWEST_BYTES_A_SECOND = 8 * 2**10
_SMALL_BYTES = 2**18  # such a body is taken however many others are held
_SHARE_OF_MEMORY = 0.25


class Intake:
    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self._app, self._limits = app, limits
        self._room = max(_SHARE_OF_MEMORY * limits.max_memory_bytes, limits.max_body_bytes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        held = 0

        def hold(size: int) -> None:
            nonlocal held
            self._room, held = self._room - (size - held), size
            if size > _SMALL_BYTES and not is_api(scope):  # these paths need no key, so anyone could fill the room
                raise PricingError("body_too_large", "Only the routes under /v1 take a body; check the path.")
            if self._room < 0 and size > _SMALL_BYTES:
                message = "Large bodies in progress fill their share of TRANCHERY_MAX_MEMORY_BYTES; try again."
                raise PricingError("too_many_requests", message)

        try:
            try:
                unread = [{"type": "http.request", "body": await self._body(receive, hold)}]
            except PricingError as error:
                return await problem_response(error)(scope, receive, send)

            async def received() -> Message:
                return unread.pop() if unread else await receive()

            scope["state"]["hang_up"] = receive  # all that is still to come
            await self._app(scope, received, send)
        finally:
            self._room += held

    async def _body(self, receive: Receive, hold: Callable[[int], None]) -> bytes:
        clock, seconds = asyncio.get_running_loop().time, self._limits.max_upload_pause_seconds
        chunks, size, started = [], 0, clock()
        while True:
            try:
                async with asyncio.timeout_at(min(clock(), started + size / _SLOWEST_BYTES_A_SECOND) + seconds):
                    message = await receive()
            except TimeoutError:
                problem = f"The body paused for {seconds:g} seconds (TRANCHERY_MAX_UPLOAD_PAUSE_SECONDS)"
                problem += ", or came at under 8 KB a second; send it again."
                raise PricingError("upload_timeout", problem) from None
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunks.append(message.get("body", b""))
            hold(size := size + len(chunks[-1]))
            if not message.get("more_body"):
                return b"".join(chunks)
