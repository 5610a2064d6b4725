"""Named parameters, and which of them are correlations: how scenarios, risk and calibrations change a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from pricing.errors import PricingError, listed


class Parametrised:
    """By default a frozen dataclass's parameters are its float fields, and those of its `parts`.

    Names are those of the service, such as "degrees_of_freedom", "sectors.intra" or "points[1].correlation".
    """

    parts: ClassVar[tuple[str, ...]] = ()  # the fields that hold more parameters
    max_correlation: ClassVar[float] = 1.0

    def parameters(self) -> dict[str, float]:
        found = self._own_parameters()
        for part in self._parts().values():
            found |= part.parameters()
        return found

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        own, correlations = self._own_parameters(), set(self._correlation_names())
        if unknown := sorted(values.keys() - (known := self.parameters()).keys()):
            message = f"{unknown[0]!r} is no parameter of this model; it has {listed(list(known)) or 'none'}"
            raise PricingError("unknown_parameter", message, "parameter")
        for name in correlations & values.keys():
            require_correlation(name, values[name], self.max_correlation)
        changed = self._with_own_parameters({name: values[name] for name in own if name in values}) if own else self
        return changed._with_parts(
            lambda part: part.with_parameters({name: values[name] for name in part.parameters() if name in values})
        )

    def correlation_levels(self) -> list[float]:
        """The levels of all that a shift of correlation moves; empty if there is no such thing."""
        own = self._own_parameters()
        theirs = (level for part in self._parts().values() for level in part.correlation_levels())
        return [*(own[name] for name in self._correlation_names()), *theirs]

    def correlations_at(self, other: Self) -> dict[str, float]:
        """Its correlations, under the names that another day's fit of the same model has for them."""
        own, parts = self._own_parameters(), self._parts()
        found = {name: own[name] for name in other._correlation_names() if name in own}
        for name, part in other._parts().items():
            found |= parts[name].correlations_at(part) if type(parts.get(name)) is type(part) else {}
        return found

    def with_correlation_shift(self, shift: float) -> Self:
        """With `shift` added to every correlation. A loading moves so that its square does."""
        own = self._own_parameters()
        values = {name: round(own[name] + shift, 14) for name in self._correlation_names()}
        changed = self.with_parameters(values) if values else self
        return changed._with_parts(lambda part: part.with_correlation_shift(shift))

    def _own_parameters(self) -> dict[str, float]:
        declared = getattr(self, "__dataclass_fields__", {}).values()
        values = {each.name: getattr(self, each.name) for each in declared if each.type in (float, float | None)}
        return {name: value for name, value in values.items() if value is not None}

    def _with_own_parameters(self, values: Mapping[str, float]) -> Self:
        return cast(Self, replace(cast(Any, self), **values))

    def _correlation_names(self) -> Sequence[str]:
        """Among its own parameters."""
        return ["correlation"] if "correlation" in self._own_parameters() else []

    def _parts(self) -> dict[str, "Parametrised"]:
        return {name: getattr(self, name) for name in self.parts}

    def _with_parts(self, change: "Callable[[Parametrised], Parametrised]") -> Self:
        parts = {name: change(part) for name, part in self._parts().items()}
        return cast(Self, replace(cast(Any, self), **parts)) if parts else self


def require_correlation(name: str, level: float, highest: float = 1.0) -> float:
    if not 0.0 <= level <= highest:
        message = f"the shifted {name} would be {level:.6g}, outside 0 to {highest:.6g}; shift it less"
        raise PricingError("bad_parameter", message)
    return level


def shifted_loadings(loadings: Sequence[float], shift: float, highest: float = 1.0) -> list[float]:
    """One name's, scaled so that the sum of their squares rises by `shift`."""
    row = np.array(loadings, dtype=np.float64)
    share = float(row @ row)
    wanted = require_correlation("square of a loading", round(share + shift, 14), highest)
    return list(((row / share**0.5 if share > 0 else np.eye(row.size)[0]) * wanted**0.5).tolist())
