"""A kind of calibration is declared once, and `/v1/calibrations` offers it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from app.examples.example import Example
from app.market.built import BuiltMarket
from app.market.tranche_quotes import QuotedIndex, index_name, read_index
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.errors import PricingError
from pricing.products.conventions import Conventions
from schemas.calibration_request import CalibrationRequest
from schemas.calibrations import CalibrationAnswer
from schemas.fits.base import FitSpec

Fit = TypeVar("Fit", bound=FitSpec)


@dataclass(frozen=True, eq=False)
class Target:
    """The market that a request asks to fit. Nothing is read until a calibrator asks for it."""

    request: CalibrationRequest
    context: Context

    @cached_property
    def market(self) -> BuiltMarket:
        return self.context.market(self.request.market)

    @cached_property
    def conventions(self) -> Conventions:
        return resolve_conventions(self.request.conventions)

    def indices(self, *, required: bool = True, by_rating: bool = False) -> list[QuotedIndex]:
        """The request's indices, or the market's only one. Unless `required` is false, each needs tranche quotes."""
        given = self.request.index
        if isinstance(given, list):
            names = [index_name(self.market, name, f"index[{place}]") for place, name in enumerate(given)]
        else:
            names = [index_name(self.market, given)]
        if len(set(names)) < len(names):
            raise PricingError("repeated_name", "An index is listed twice; list each once", "index")
        maturities = self.request.maturities
        return [
            read_index(self.market, name, self.conventions, maturities, required=required, by_rating=by_rating)
            for name in names
        ]

    def index(self, *, required: bool = True, by_rating: bool = False) -> QuotedIndex:
        """For a model that fits one index at a time."""
        first, *others = self.indices(required=required, by_rating=by_rating)
        if others:
            message = f"A {self.request.model.kind} calibration takes one index; calibrate each by itself"
            raise PricingError("unsupported_by_model", message, "index")
        return first

    def deal(self, index: QuotedIndex, by_rating: bool = False) -> Deal:
        """What a `ModelFamily` builds a model for. It also gives the pool's warnings."""
        return Deal.of(self.context, self.market, index.basket, self.conventions, by_rating)


@dataclass(frozen=True)
class Calibrator(Generic[Fit]):
    """Assign one to a module-level name in any module of `app.calibrations`. Errors blame fields under "model"."""

    schema: type[Fit]
    calibrate: Callable[[Fit, Target], CalibrationAnswer]
    examples: Callable[[], Mapping[str, Example]] = dict  # whole requests, under names of their own
    cost: Callable[[Fit, Target], float] | None = None  # rough seconds on one core; None is always quick
