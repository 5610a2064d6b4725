"""Calibrating any model to a market's quotes."""

from collections.abc import Mapping

from app.examples.example import Example
from app.families.calibrator import Target
from app.families.registry import calibrators
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.calibrations import KIND
from app.resolve.context import Context
from pricing.book.quote_deltas import with_deltas
from schemas.calibration_request import CalibrationRequest
from schemas.calibrations import CalibrationAnswer

_DAILY_MARK_FACTOR = 4.0


def calibrate(request: CalibrationRequest, context: Context) -> CalibrationAnswer:
    """Fit a model to an index's quotes. To price with the result, send the answer's `model` in a pricing request, or
    give the answer's `id` as a model's `calibration`."""
    target = Target(request, context)
    found, model, report = calibrators()[request.model.kind].calibrate(request.model, target)
    fits = found.fit
    for index in target.read:
        fits = with_deltas(fits, index, found.model)
    context.warn(*found.notices)
    return to_wire(CalibrationAnswer, model=model, fit=fits, report=report)


def _seconds(request: CalibrationRequest, context: Context) -> float:
    return calibrators()[request.model.kind].cost(request.model, Target(request, context))


def _direct_limit_factor(request: CalibrationRequest, context: Context) -> float:
    """A desk waits for its daily mark, of one index at one maturity, longer than for other work."""
    indices = [each.index for each in context.market(request.market).indices.values()]
    named = [request.index] if isinstance(request.index, str) else request.index
    chosen = [index for index in indices if named is None or index.name in named]
    maturities = request.maturities or [quote.maturity for index in chosen for quote in index.tranche_quotes]
    return _DAILY_MARK_FACTOR if len(chosen) == len(set(maturities)) == 1 else 1.0


def _examples() -> Mapping[str, Example]:
    examples = {kind: each.example() for kind, each in calibrators().items() if each.example}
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
