"""What the probes answer."""

from typing import Literal

from schemas.base import Schema


class Health(Schema):
    status: Literal["ok"]
    """Always `ok`; anything else is a problem document."""
    version: str
    """The version of the service."""
