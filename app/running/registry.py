"""Every calculation that the service offers."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from app.calculations.declaration import Calculation
from app.discovery import modules_of
from pricing.errors import PricingError

AnyCalculation = Calculation[Any, Any]


@cache
def calculations() -> Mapping[str, AnyCalculation]:
    """By kind."""
    found: dict[str, AnyCalculation] = {}
    for module in modules_of("app.calculations"):
        for value in vars(module).values():
            if isinstance(value, Calculation) and found.setdefault(value.kind, value) is not value:
                raise RuntimeError(f"Two calculations are of the kind {value.kind!r}")
    return found


def calculation_of(kind: str, field: str = "kind") -> AnyCalculation:
    if kind not in calculations():
        message = f"No calculation is of the kind {kind[:80]!r}; the kinds are {', '.join(sorted(calculations()))}."
        raise PricingError("unknown_kind", message, field)
    return calculations()[kind]
