"""What a call can raise."""

from collections.abc import Mapping
from typing import Any

import httpx


class TrancheryError(Exception):
    """The base of the client's errors."""


class UnreachableError(TrancheryError):
    """No answer came, after every retry."""


class JobCancelledError(TrancheryError):
    """The job was cancelled while it was being waited for."""


class ProblemError(TrancheryError):
    """The service refused a request, or a job failed. Match on `code`, which does not change between versions."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.status: int = problem["status"]
        self.code: str = problem["code"]
        self.detail: str = problem["detail"]
        self.errors: list[dict[str, str]] = problem["errors"]  # each has a `field` and a `message`

    @classmethod
    def of(cls, response: httpx.Response) -> "ProblemError":
        """An error that is not the service's own, such as a proxy's, gets the code `http_error`."""
        try:
            return cls(response.json())
        except (ValueError, KeyError, TypeError):
            url = response.url.copy_with(userinfo=b"")
            detail = f"{url} answered {response.reason_phrase}. Check the service's address, and any proxy."
            return cls({"status": response.status_code, "code": "http_error", "detail": detail, "errors": []})

    def __str__(self) -> str:
        more = [f"  {each['field']}: {each['message']}" for each in self.errors if each["message"] not in self.detail]
        lines = [f"{self.status} {self.code}: {self.detail}", *more]
        # A message may quote a user's text, which must not steer a terminal.
        return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines)
