"""The bases of every model's schema. A subclass with a `type` field, in any module beside this one, joins the API."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from schemas.base import Schema
from schemas.models.calibrated import Calibrated


class ModelSpec(Calibrated):
    """A model as a request gives it. Parameters default to None, since a calibration may supply them."""

    @property
    def kind(self) -> str:
        return str(self.__dict__["type"])

    @property
    def parts(self) -> "Sequence[ModelSpec]":
        """The models that it is made of."""
        return ()

    def with_parts(self, change: Callable[[Any, str], Any]) -> Self:
        """With each of those changed. `change` also takes its field."""
        return self


class Diagnostics(Schema):
    """What a model says about its own workings, in an answer."""
