"""Who may call, and how much. All of it is decided before a byte of the body is read."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.errors import problem_response
from app.settings import Settings
from pricing.errors import PricingError


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def is_api(scope: Scope) -> bool:
    return bool(scope["path"].removeprefix(scope.get("root_path", "")).startswith("/v1"))


def is_home(scope: Scope) -> bool:
    return scope["path"].removeprefix(scope.get("root_path", "")) in ("", "/")


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._digests = {name: _digest(secret.get_secret_value()) for name, secret in settings.api_keys.items()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        try:
            if not self._digests:
                self._refuse_foreign(headers)
            elif is_api(scope):
                scope["state"]["key_name"] = self._key_name(headers)
            self._refuse_size(int(headers.get("content-length", 0)))
        except PricingError as error:
            return await problem_response(error)(scope, receive, send)
        await self._app(scope, self._counting(receive), send)

    def _key_name(self, headers: Headers) -> str:
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        sent = _digest(secret.strip())
        names = [name for name, digest in self._digests.items() if hmac.compare_digest(digest, sent)]
        if scheme.lower() != "bearer" or not names:
            raise PricingError("unauthorized", "Send a valid API key as `Authorization: Bearer KEY`.", "Authorization")
        return names[0]

    def _refuse_foreign(self, headers: Headers) -> None:
        """Without keys, any web page open on this machine could call the service, directly or by DNS rebinding."""
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._settings.behind_gateway and not is_loopback(_host_name(host)):
            message = "Without keys only localhost is served; set TRANCHERY_API_KEYS or TRANCHERY_BEHIND_GATEWAY."
            raise PricingError("foreign_host", message, "Host")
        allowed = (None, f"http://{host}", f"https://{host}", *self._settings.cors_origins)
        if origin not in allowed and "*" not in allowed:
            raise PricingError("foreign_origin", "This origin is not among TRANCHERY_CORS_ORIGINS.", "Origin")

    def _refuse_size(self, size: int) -> None:
        if size > (limit := self._settings.limits.max_body_bytes):
            message = f"The body is over the limit of {limit:,} bytes (TRANCHERY_MAX_BODY_BYTES); send less."
            raise PricingError("body_too_large", message)

    def _counting(self, receive: Receive) -> Receive:
        """A chunked body states no length."""
        size = 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._refuse_size(size)
            return message

        return counted


def _digest(secret: str) -> bytes:
    """Digests have one length, so comparing them does not betray a secret's."""
    return hashlib.sha256(secret.encode()).digest()


def _host_name(host: str) -> str | None:
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None
