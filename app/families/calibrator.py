"""A kind of calibration is declared once, in its family, and `/v1/calibrations` offers it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from app.examples.example import Example
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import Deal
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import Calibration
from pricing.errors import PricingError
from pricing.interfaces.model import unsupported
from pricing.market.basket_pool import Needs
from pricing.market.data import Basket
from pricing.market.market import Market
from pricing.products.conventions import Conventions
from schemas.calibration_request import CalibrationRequest
from schemas.fits.base import FitReport, FitSpec
from schemas.models.base import ModelSpec

Fit = TypeVar("Fit", bound=FitSpec)


@dataclass(eq=False)
class Target:
    """The market that a request asks to fit. Nothing is read until a calibrator asks for it."""

    request: CalibrationRequest
    context: Context
    read: Sequence[QuotedIndex] = ()  # the indices that the calibrator asked for

    @cached_property
    def market(self) -> Market:
        return self.context.market(self.request.market)

    @cached_property
    def conventions(self) -> Conventions:
        return resolve_conventions(self.request.conventions)

    def indices(self, *, required: bool = True, needs: Needs = "curve") -> list[QuotedIndex]:
        """The request's indices, or the market's only one. Unless `required` is false, each needs tranche quotes."""
        given, market = self.request.index, self.market
        if isinstance(given, list):
            names = [market.index(name, f"index[{place}]").name for place, name in enumerate(given)]
        else:
            names = [market.index(given).name]
        if len(set(names)) < len(names):
            raise PricingError("repeated_name", "An index is listed twice; list each once", "index")
        maturities = self.request.maturities
        self.read = [
            QuotedIndex.of(market, name, self.conventions, maturities, required=required, needs=needs) for name in names
        ]
        return self.read

    def index(self, *, required: bool = True, needs: Needs = "curve") -> QuotedIndex:
        """For a model that fits one index at a time."""
        first, *others = self.indices(required=required, needs=needs)
        if others:
            raise unsupported(
                f"A {self.request.model.kind} calibration takes one index; calibrate each by itself", "index"
            )
        return first

    def deal(self, index: QuotedIndex) -> Deal:
        """What a family builds a model for."""
        return Deal(index.market, Basket(index=index.name), self.conventions, index.pool)


class Fitted(NamedTuple):
    """A calibration, with its model and its report as documents."""

    found: Calibration[Any, Any]
    model: ModelSpec | None
    report: FitReport | None = None


@dataclass(frozen=True)
class Calibrator(Generic[Fit]):
    """Errors blame fields under "model"."""

    schema: type[Fit]
    calibrate: Callable[[Fit, Target], Fitted]
    cost: Callable[[Fit, Target], float]  # rough seconds on one core
    example: Callable[[], Example] | None = None  # a whole request
