"""The calls that a program makes."""

import os
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import httpx

from tranchery.answers import Answer
from tranchery.connection import Connection
from tranchery.encoding import json_of, parts_of
from tranchery.errors import ProblemError, TrancheryError
from tranchery.jobs import Job

_LOCAL = "http://127.0.0.1:8000"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_CONNECT_SECONDS = 10.0


class Client:
    """A service at `address`, which may end in a proxy's prefix.

    `key` is a secret of the service's `TRANCHERY_API_KEYS`, by default that in `TRANCHERY_API_KEY`. A request is sent
    up to `retries` more times if the service is busy or away, and waits `timeout` seconds for each answer. `progress`
    shows a bar while waiting for a job; by default, only in a terminal or a notebook.
    """

    def __init__(
        self,
        address: str | None = None,
        key: str | None = None,
        *,
        timeout: float = 300.0,
        retries: int = 5,
        progress: bool | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = httpx.URL(address or _LOCAL)
        if url.scheme not in ("http", "https") or not url.host:
            raise ValueError(f"The address must start with http:// or https://, as {_LOCAL} does.")
        key = (os.environ.get("TRANCHERY_API_KEY", "") if key is None else key).strip()
        http = httpx.Client(
            base_url=url.copy_with(path=url.path.rstrip("/").removesuffix("/v1")),
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            trust_env=url.host not in _LOOPBACK,  # a proxy cannot reach this machine's own ports
            transport=transport,
        )
        self._connection, self._progress = Connection(http, retries), progress

    def post(self, path: str, request: Any = None, /, **fields: Any) -> Answer:
        """Sends a `request` with `fields` added, and gives the answer.

        Work that is too long for a direct call is sent again as a job and waited for. Ctrl-C then cancels it.
        """
        document = _document(request, fields)
        try:
            response = self._post(path, document)
        except ProblemError as problem:
            if problem.code != "job_required" or document.get("store") is False:
                raise
            response = self._post(path, document, as_job=True)
        if response.status_code != httpx.codes.ACCEPTED:
            return Answer(response.json(), self._connection)
        job = self.job(response.json()["id"])
        try:
            return job.wait()
        except KeyboardInterrupt:
            with suppress(TrancheryError):
                job.cancel()
            raise

    def submit(self, path: str, request: Any = None, /, **fields: Any) -> Job:
        """Starts a calculation, a batch or a replay as a job, and does not wait."""
        response = self._post(path, _document(request, fields), as_job=True)
        if response.status_code != httpx.codes.ACCEPTED:
            raise TrancheryError(f"{path} has no jobs, so the request was carried out at once. Use `post` for it.")
        return self.job(response.json()["id"])

    def job(self, id: str) -> Job:
        """A job that was started earlier."""
        return Job(id, self._connection, self._progress)

    def upload(self, path: str, /, **fields: Any) -> Answer:
        """Sends files to `markets/import` or `books/import`. Give each file as a `Path` or as bytes."""
        headers = {} if fields.get("store") is False else _idempotent()
        response = self._connection.send("POST", path, files=parts_of(fields), headers=headers)
        return Answer(response.json(), self._connection)

    def get(self, path: str, /, **query: Any) -> Answer:
        return Answer.fetch(self._connection, path, **query)

    def items(self, path: str, /, **query: Any) -> Iterator[dict[str, Any]]:
        """Each item of a list, page after page."""
        while True:
            page = self.get(path, **query)
            yield from page["items"]
            if not page.get("next_cursor"):
                return
            query["cursor"] = page["next_cursor"]

    def download(self, path: str) -> bytes:
        """The report, workbook, chart or table at one of an answer's `links`."""
        return self._connection.send("GET", path).content

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post(self, path: str, document: dict[str, Any], as_job: bool = False) -> httpx.Response:
        # The service keeps the answer to a key, so a request that must store nothing has none.
        headers = {"Content-Type": "application/json"} | ({} if document.get("store") is False else _idempotent())
        headers |= {"Prefer": "respond-async"} if as_job else {}
        return self._connection.send("POST", path, content=json_of(document), headers=headers)


def _document(request: Any, fields: dict[str, Any]) -> dict[str, Any]:
    if hasattr(request, "model_dump"):
        request = request.model_dump(mode="json", by_alias=True, exclude_unset=True)
    return {**(request or {}), **fields}


def _idempotent() -> dict[str, str]:
    """With this header, a retry gets the first try's answer, and nothing is stored twice."""
    return {"Idempotency-Key": uuid.uuid4().hex}
