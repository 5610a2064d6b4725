"""Every failure leaves as a problem document."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.problems import INTERNAL_ERROR, problem_of
from app.reading.documents import invalid_request
from app.reading.remedies import reworded
from app.running.watch import OUT_OF_MEMORY
from app.store.outages import DatabaseUnavailableError
from pricing.errors import Fault, PricingError

logger = logging.getLogger(__name__)

PROBLEM_JSON = "application/problem+json"
_RETRY = {"Retry-After": "2"}
_CLOSE = {"Connection": "close"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 408: _CLOSE, 413: _CLOSE, 429: _RETRY, 503: _RETRY}


def problem_response(error: Exception) -> Response:
    problem = problem_of(_refusal(error))
    headers = _HEADERS.get(problem.status, error.headers if isinstance(error, HTTPException) else None)
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_JSON)


def handle_errors(app: FastAPI) -> None:
    """Replace FastAPI's own handlers. Every other exception is answered by `Observe`."""

    async def handle(_: Request, error: Exception) -> Response:
        return problem_response(error)

    for kind in (PricingError, DatabaseUnavailableError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)


def _refusal(error: Exception) -> PricingError:
    if isinstance(error, PricingError):
        return error
    if isinstance(error, DatabaseUnavailableError):
        logger.warning("The database is unavailable: %s", error)
        return error.refusal
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    if isinstance(error, RequestValidationError):
        return invalid_request([Fault(".".join(map(str, e["loc"][1:2])), reworded(e["msg"])) for e in error.errors()])
    if isinstance(error, HTTPException):
        if error.status_code == 404:
            return PricingError("not_found", "There is no such route; /docs lists them.")
        if error.status_code == 405:
            return PricingError("method_not_allowed", "The route does not take this method; /docs lists those it does.")
        return PricingError("invalid_request", error.detail)
    logger.error("A request failed", exc_info=error)
    return INTERNAL_ERROR
