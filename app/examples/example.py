"""An example of the API."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Example:
    """A request that works as it stands on an empty database."""

    summary: str
    body: Mapping[str, Any]
