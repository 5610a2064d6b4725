"""Calibrating any model to a market's quotes."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from app.calculations.context import Context
from app.calculations.declaration import Calculation, Example
from app.calibrations.calibrator import Calibrator, Target
from app.discovery import modules_of
from app.models.calibrated import KIND
from schemas.calibration_request import CalibrationRequest
from schemas.calibrations import CalibrationAnswer
from schemas.fits.base import FitSpec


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


def _examples() -> Mapping[str, Example]:
    examples = {name: example for each in calibrators().values() for name, example in each.examples().items()}
    return dict(sorted(examples.items(), key=lambda item: item[0] != "base_correlation"))


CALIBRATION = Calculation(
    KIND, "/v1/calibrations", "Calibrate a model", CalibrationRequest, CalibrationAnswer, calibrate, _examples, _seconds
)
