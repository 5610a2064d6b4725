"""Errors as RFC 9457 problem documents. This is the only place where an error gets its HTTP status."""

from http import HTTPStatus

from pricing.errors import PricingError
from schemas.problems import FieldError, Problem

# Any other code is input that cannot be priced: 422.
_STATUS = {
    "unauthorized": 401,
    "foreign_host": 403,
    "foreign_origin": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "upload_timeout": 408,
    "job_finished": 409,
    "body_too_large": 413,
    "queue_full": 429,
    "too_many_requests": 429,
    "internal_error": 500,
    "job_abandoned": 500,
    "database_unavailable": 503,
    "jobs_unavailable": 503,
}
INTERNAL_ERROR = PricingError("internal_error", "The service failed; its log has the details. Nothing was stored.")


def problem_of(error: PricingError) -> Problem:
    status = _STATUS.get(error.code, 422)
    return Problem(
        status=status,
        title=HTTPStatus(status).phrase,
        detail=_encodable(error.message),
        code=error.code,
        errors=[FieldError(field=_encodable(f.field), message=_encodable(f.message)) for f in error.faults],
    )


def not_found(what: str, identifier: str, field: str = "id") -> PricingError:
    return PricingError("not_found", f"No {what} has the id {identifier[:80]!r}; GET /v1/{what}s lists them.", field)


def _encodable(text: str) -> str:
    """A message may quote a lone surrogate, which UTF-8 cannot carry."""
    return text.encode(errors="backslashreplace").decode()
