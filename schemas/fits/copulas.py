"""Least-squares fits of the parametric copulas. A parameter's value is where its search starts, within its range."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Integer, Name, Number
from schemas.fits.base import FitReport, FitSpec
from schemas.numerics import LossSettings

Correlation = Annotated[Number, Field(ge=0, le=0.99)]
Search = tuple[float, float, float]  # start, lowest, highest


class CopulaFit(LossSettings, FitSpec):
    """Every field that a subclass adds, but `type`, is a parameter of the model of that type."""

    fixed: Annotated[list[Name], Field(max_length=10)] = []  # noqa: RUF012  # pydantic copies defaults
    """The parameters to hold at the values given."""
    objective: Literal["upfront", "relative"] = "upfront"
    """What is squared and summed: each quote's miss as an `upfront`, or `relative` to the value of its premium and
    upfront, which gives senior tranches an equal say."""
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = 50
    """The most steps of the search."""

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for name in cls.model_fields if name != "type" and name not in CopulaFit.model_fields]

    @model_validator(mode="after")
    def _fixes_its_own(self) -> Self:
        if strangers := [name for name in self.fixed if name not in self.parameter_names()]:
            raise ValueError(f"fixes {strangers[0]!r}, but its parameters are {', '.join(self.parameter_names())}")
        return self

    def searches(self) -> dict[str, Search]:
        """The coordinates to search: by default the free parameters, within their fields' limits."""
        found = {}
        for name in self.parameter_names():
            limits = type(self).model_fields[name].metadata
            low, high = ([getattr(limit, side) for limit in limits if hasattr(limit, side)] for side in ("ge", "le"))
            if name not in self.fixed and low and getattr(self, name) is not None:
                found[name] = (getattr(self, name), low[0], high[0])
        return found

    def parameters(self, coordinates: dict[str, float]) -> dict[str, Any]:
        """The model's fields at these coordinates."""
        return self.model_dump(include=set(self.parameter_names())) | coordinates


class GaussianFit(CopulaFit):
    """The one correlation that comes closest to all the quotes."""

    type: Literal["gaussian"]
    correlation: Correlation = 0.3
    """Between any two names' latent variables."""


class LeastSquaresReport(FitReport):
    """How the search ended. It finds a local minimum; other starting values may find another."""

    type: Literal["least_squares"] = "least_squares"
    converged: bool
    """False if it ran out of `iterations`."""
    pricings: int
    """How many times the quotes were priced."""
    root_mean_square_miss: float
    """Over the quotes, in the terms of the `objective`, as a fraction."""
    at_bounds: list[str]
    """The parameters that ended at a limit of their range."""
