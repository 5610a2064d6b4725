"""The stub model's document."""

from typing import Literal

from schemas.base import Number
from schemas.models.base import ModelSpec


class Catastrophe(ModelSpec):
    """The whole pool fails at once."""

    type: Literal["catastrophe"]
    severity: Number = 1.0
