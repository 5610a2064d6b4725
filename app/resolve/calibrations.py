"""A calibration's parameters, merged into the model that refers to it."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, TypeVar

from pydantic import ValidationError

from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from pricing.errors import Notice, PricingError
from pricing.products.conventions import Conventions
from schemas.calibration_request import CalibrationRequest
from schemas.calibrations import CalibrationAnswer
from schemas.models.base import ModelSpec
from schemas.recovery import FixedRecovery

Spec = TypeVar("Spec", bound=ModelSpec)

KIND = "calibration"
_FIELD = "model.calibration"


def calibration_of(spec: ModelSpec, context: Context) -> tuple[CalibrationRequest, CalibrationAnswer]:
    """The request and the answer of the model's calibration, which must be of the model's type."""
    if spec.calibration is None:
        raise PricingError("missing_parameter", f"The {spec.kind} model needs a `calibration`", _FIELD)
    if isinstance(spec.calibration, CalibrationRequest):
        _require_same_type(spec, spec.calibration)
    elif not isinstance(spec.calibration, str):
        message = "A calibration needs its `market`, unless it is among a book's `models`"
        raise PricingError("invalid_request", message, f"{_FIELD}.market")
    request, answer = context.result(spec.calibration, KIND, _FIELD)
    _require_same_type(spec, request)
    return request, answer


def with_calibration(spec: Spec, context: Context) -> Spec:
    """The fields left at their defaults take the calibration's values. `calibration` itself stays."""
    spec = spec.with_parts(partial(_part_with_calibration, context))
    if spec.calibration is None:
        return spec
    fitted = calibration_of(spec, context)[1].model
    merged: dict[str, Any] = {}
    for name, field in type(spec).model_fields.items():
        ours, default = getattr(spec, name), field.get_default(call_default_factory=True)
        theirs = default if name == "calibration" else getattr(fitted, name)
        if name == "recovery" and theirs is None and ours is not None:
            theirs = FixedRecovery(type="fixed")  # what it was fitted with
        if default not in (ours, theirs) and ours != theirs and name not in spec.adjustable:
            message = f"`{name}` differs from the calibration's; leave it out, or calibrate again with it"
            raise PricingError("conflicting_parameters", message, f"model.{name}")
        merged[name] = theirs if ours == default else ours
    try:
        return type(spec).model_validate(merged)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        message = f"Together with its calibration's parameters, the model {reason}"
        raise PricingError("conflicting_parameters", message, "model") from None


def _part_with_calibration(context: Context, part: Spec, field: str) -> Spec:
    try:
        return with_calibration(part, context)
    except PricingError as error:
        raise error.relocated(model=field) from None


def fitted_until(spec: ModelSpec, context: Context) -> date | None:
    """The last maturity of the tranches that it was calibrated to or, without any, of its other quotes."""
    fit = [] if spec.calibration is None else calibration_of(spec, context)[1].fit
    tranches = [quote for quote in fit if quote.instrument == "tranche"]
    return max((quote.maturity for quote in tranches or fit), default=None)


def misuse_notices(spec: ModelSpec, day: date, conventions: Conventions, context: Context) -> Iterator[Notice]:
    """If the model is to price on another day, or under other conventions, than it was fitted for."""
    for part in spec.parts:
        yield from misuse_notices(part, day, conventions, context)
    if spec.calibration is None:
        return
    request = calibration_of(spec, context)[0]
    if (fitted := context.market(request.market, f"{_FIELD}.market").valuation_date) != day:
        message = f"The calibration is of {fitted}, and this market of {day}, so it need not meet today's quotes."
        yield Notice("calibration_of_another_date", f"{message} Calibrate again on this market.")
    if resolve_conventions(request.conventions) != conventions:
        message = "The calibration was fitted under other `conventions` than these, so its quotes will not reprice."
        yield Notice("calibration_under_other_conventions", f"{message} Give both the same.")


def _require_same_type(spec: ModelSpec, request: CalibrationRequest) -> None:
    if request.model.kind != spec.kind:
        message = f"The calibration is of type {request.model.kind}, not {spec.kind}; the two types must be the same"
        raise PricingError("wrong_calibration", message, _FIELD)
