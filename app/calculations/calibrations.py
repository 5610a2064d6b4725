"""Calibrating any model to a market's quotes."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from app.calibrations.calibrator import Calibrator, Target
from app.discovery import modules_of
from app.examples.example import Example
from app.resolve.calculation import Calculation
from app.resolve.calibrations import KIND
from app.resolve.context import Context
from schemas.calibration_request import CalibrationRequest
from schemas.calibrations import CalibrationAnswer
from schemas.fits.base import FitSpec

_DAILY_MARK_FACTOR = 4.0


@cache
def calibrators() -> Mapping[type[FitSpec], Calibrator[Any]]:
    """By their schemas. One declared for a base class serves all its subclasses."""
    found = (value for module in modules_of("app.calibrations") for value in vars(module).values())
    return {value.schema: value for value in found if isinstance(value, Calibrator)}


def calibrator_of(fit: FitSpec) -> Calibrator[Any]:
    return next(calibrators()[schema] for schema in type(fit).__mro__ if schema in calibrators())


def calibrate(request: CalibrationRequest, context: Context) -> CalibrationAnswer:
    """Fit a model to an index's quotes. Price with the answer's `model`, or with its id as a model's `calibration`."""
    return calibrator_of(request.model).calibrate(request.model, Target(request, context))


def _seconds(request: CalibrationRequest, context: Context) -> float:
    cost = calibrator_of(request.model).cost
    return cost(request.model, Target(request, context)) if cost else 0.0


def _direct_limit_factor(request: CalibrationRequest, context: Context) -> float:
    """A desk waits for its daily mark, of one index at one maturity, longer than for other work."""
    indices = context.market(request.market).document.indices or []
    named = [request.index] if isinstance(request.index, str) else request.index
    chosen = [index for index in indices if named is None or index.name in named]
    maturities = request.maturities or [quote.maturity for index in chosen for quote in index.tranche_quotes or ()]
    return _DAILY_MARK_FACTOR if len(chosen) == len(set(maturities)) == 1 else 1.0


def _examples() -> Mapping[str, Example]:
    examples = {name: example for each in calibrators().values() for name, example in each.examples().items()}
    return dict(sorted(examples.items(), key=lambda item: item[0] != "base_correlation"))


CALIBRATION = Calculation(
    KIND,
    "/v1/calibrations",
    "Calibrate a model",
    CalibrationRequest,
    CalibrationAnswer,
    calibrate,
    _examples,
    _seconds,
    _direct_limit_factor,
)
