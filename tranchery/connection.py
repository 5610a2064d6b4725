"""Requests to one service, sent again when that may help."""

import time
from dataclasses import dataclass
from typing import Any

import httpx

from tranchery.errors import ProblemError, UnreachableError

_PASSING = {408, 429, 502, 503, 504}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0  # seconds


@dataclass(frozen=True)
class Connection:
    http: httpx.Client
    retries: int

    def url(self, path: str) -> httpx.URL:
        """A `path` may leave out `/v1/`. One of an answer's links may start with the proxy's prefix."""
        route, mark, query = path.partition("?")
        if "://" in route:
            raise ValueError("Give a path, such as /v1/markets. The key is sent to the client's own address only.")
        route = route[max(route.rfind("/v1/"), 0) :] if route.startswith("/") else f"/v1/{route}"
        return httpx.URL(str(self.http.base_url).rstrip("/") + route + mark + query)

    def send(self, method: str, path: str, **parts: Any) -> httpx.Response:
        """The request must be safe to repeat: it stores nothing, or it has an idempotency key."""
        url, tries = self.url(path), 0
        while True:
            pause, is_last = _FIRST_PAUSE * 2**tries, tries >= self.retries
            try:
                response = self.http.request(method, url, **parts)
            except httpx.TransportError as error:
                if is_last:
                    address = f"{url.scheme}://{url.netloc.decode()}"
                    raise UnreachableError(f"No answer from {address} ({error}). Is the service running?") from error
            else:
                if response.is_success:
                    return response
                problem = ProblemError.of(response)
                if is_last or problem.status not in _PASSING or problem.code == "jobs_unavailable":
                    raise problem
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    pause = max(pause, int(asked))
            time.sleep(min(pause, _LONGEST_PAUSE))
            tries += 1
