"""The one shape of every error."""

from schemas.base import Schema


class FieldError(Schema):
    """One thing wrong with a request."""

    field: str
    """A path into the request, such as `tranches[0].attachment`; empty when no one field is to blame."""
    message: str
    """What is wrong, and how to mend it."""


class Problem(Schema):
    """An RFC 9457 problem document."""

    status: int
    """The HTTP status."""
    title: str
    """The name of the status."""
    detail: str
    """What went wrong, for people."""
    code: str
    """What went wrong, for programs. It does not change between versions."""
    errors: list[FieldError]
    """Each fault, with its field."""
