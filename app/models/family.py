"""A family of models is declared once. Every product that its class can serve, and `/v1/models`, follow from that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from app.resolve.deal import Deal
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.products.contracts import Tranche
from schemas.models.base import Diagnostics, ModelSpec

Spec = TypeVar("Spec", bound=ModelSpec)
Value = TypeVar("Value")


@dataclass(frozen=True)
class ModelFamily(Generic[Spec]):
    """Assign one to a module-level name in any module of `app.models`. Errors blame fields under "model"."""

    schema: type[Spec]
    implementation: type[LossModel]  # the interfaces that it implements decide which products it prices
    build: Callable[[Spec, Deal], LossModel]  # any calibration has been merged into the spec
    example: Callable[[], Mapping[str, Any]]  # "model", and what else differs, of a quick tranche request
    diagnose: Callable[[Spec, Any, Deal, Sequence[Tranche]], Diagnostics | None] | None = None  # may also warn
    cost: Callable[[Spec, int, float], float] | None = None  # (spec, names, years): rough seconds for one pricing
    by_strike: bool = False  # its work grows with the distinct strikes and maturities; `cost` is that of six
    by_rating: bool = False  # it needs each name's rating, and no curve


@dataclass(frozen=True)
class Product:
    """Something that some models can price. Assign one to a module-level name in any module of `app.calculations`."""

    name: str
    supports: Callable[[type[LossModel]], bool]


def required(value: Value | None, field: str) -> Value:
    """A parameter that neither the request nor its calibration gave is an error."""
    if value is None:
        raise PricingError("missing_parameter", f"The model needs `{field}`, or a `calibration`", f"model.{field}")
    return value
