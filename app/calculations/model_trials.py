"""One model's part in a comparison: its calibration, prices and warnings, kept apart from the others'."""

from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app.calculations.books import strike_tranches
from app.calculations.calibrations import CALIBRATION
from app.calculations.costs import tranche_seconds
from app.calculations.tranches import tranche_answer
from app.families.registry import calibrators
from app.families.setup import ModelSetup
from app.resolve.answers import figures, trade_error
from app.resolve.calibrations import calibration_of
from app.resolve.context import Context
from app.settings import Limits
from pricing.book.risk import index_deltas
from pricing.book.valuation import Valuation
from pricing.errors import Notice, PricingError, blaming
from pricing.interfaces.model import unsupported
from pricing.market.market import Market
from schemas import market as wire
from schemas.basket import Basket
from schemas.calculation import AnswerWarning, CalculationRequest
from schemas.calibration_request import CalibrationRequest, Fit
from schemas.comparisons import CalibrateTo, ComparedPrice, ComparisonRequest, ModelResult
from schemas.models.base import ModelSpec
from schemas.trade import TradeError
from schemas.tranches import PricedTranche, TrancheRequest

_FITS: TypeAdapter[Any] = TypeAdapter(Fit)
_SHARED = ("market", "basket", "conventions", "tranches", "partial")


@dataclass(eq=False)
class ModelTrial:
    """It is also the model's `Context`, so that warnings, those of an inline calibration too, stay with the model."""

    request: ComparisonRequest
    place: int
    outer: Context
    notices: dict[Notice, None] = field(default_factory=dict)
    calibrations: dict[int, tuple[Any, Any]] = field(default_factory=dict)
    result_id: None = None

    def outcome(self) -> ModelResult:
        kind, fields = self.request.models[self.place].kind, {}
        try:
            fields = self._priced()
        except PricingError as error:
            if error.faults[0].root == "basket":  # every model would fail alike
                raise
            fields = {"error": trade_error(error.relocated(model=f"models[{self.place}]"))}
        except ValidationError as error:
            if not any(item["type"] == "finite_number" for item in error.errors()):
                raise
            message = "A figure is not a finite number at these inputs; use less extreme ones."
            fields = {"error": TradeError(code="numerical_failure", message=message, field=f"models[{self.place}]")}
        warnings = [AnswerWarning(code=notice.code, message=notice.message) for notice in self.notices]
        return ModelResult(type=kind, warnings=warnings, **fields)

    def seconds(self) -> float:
        """The service adds the cost of a model's own inline calibration."""
        try:
            request = self._pricing_request()
            seconds = tranche_seconds(request, request.model, request.tranches, self) * (
                4 if self.request.index_delta else 1
            )
            ours = request.model.calibration if self.request.models[self.place].calibration is None else None
            if isinstance(ours, CalibrationRequest) and CALIBRATION.cost:
                seconds += CALIBRATION.cost(ours, self)
        except PricingError:
            return 0.0  # the run reports it
        return seconds

    def _priced(self) -> dict[str, Any]:
        request = self._pricing_request()
        setup = ModelSetup.of(request, request.model, self)
        valuation = Valuation(setup.deal.market, strike_tranches(setup, request.tranches).required(request.partial))
        entries = tranche_answer(request, setup, valuation, self).tranches
        deltas = figures(valuation.outcomes, index_deltas(valuation) if self.request.index_delta else repeat(None))
        priced = [
            ComparedPrice(**dict(entry), index_delta=delta) if isinstance(entry, PricedTranche) else entry
            for entry, delta in zip(entries, deltas, strict=True)
        ]
        fit = calibration_of(request.model, self)[1].fit if request.model.calibration else None
        worst = max((abs(quote.upfront_miss) for quote in fit or ()), default=None)
        return {"tranches": priced, "fit": fit, "worst_upfront_miss": worst}

    def _pricing_request(self) -> TrancheRequest:
        spec = self.request.models[self.place]
        if self.request.calibrate and spec.calibration is None:
            spec = self._to_be_calibrated(
                spec, CalibrateTo() if self.request.calibrate is True else self.request.calibrate
            )
        return TrancheRequest.model_construct(model=spec, **{name: getattr(self.request, name) for name in _SHARED})

    def _to_be_calibrated(self, spec: ModelSpec, target: CalibrateTo) -> ModelSpec:
        """What the calibration can take of the model's fields moves there; the rest stays with the model."""
        given = spec.model_dump(mode="json", exclude_defaults=True)
        if spec.kind not in calibrators():
            raise unsupported(f"The {spec.kind} model has no calibration; give its parameters, without `calibrate`")
        accepted = calibrators()[spec.kind].schema.model_fields.keys() - spec.adjustable
        try:
            fit = _FITS.validate_python({name: value for name, value in given.items() if name in accepted})
        except ValidationError as error:
            first = error.errors()[0]
            path = ".".join(["model", *map(str, first["loc"][1:2])])
            raise PricingError("invalid_request", f"As the start of a calibration: {first['msg']}", path) from None
        basket = self.basket(self.request.basket)
        calibration = CalibrationRequest(
            market=self.request.market,
            index=target.index or (basket.index if basket else None),
            conventions=self.request.conventions,
            maturities=target.maturities,
            model=fit,
        )
        cleared = {name: type(spec).model_fields[name].get_default(call_default_factory=True) for name in given}
        return spec.model_copy(
            update={name: cleared[name] for name in given if name in accepted - {"type"}} | {"calibration": calibration}
        )

    @property
    def limits(self) -> Limits:
        return self.outer.limits

    def market(self, reference: str | wire.Market, field: str = "market") -> Market:
        return self.outer.market(reference, field)

    def basket(self, reference: str | Basket | None, field: str = "basket") -> Basket | None:
        return self.outer.basket(reference, field)

    def result(self, reference: str | CalculationRequest, kind: str, field: str) -> tuple[Any, Any]:
        if not isinstance(reference, CalibrationRequest):
            return self.outer.result(reference, kind, field)
        if id(reference) not in self.calibrations:
            with blaming(field):
                self.calibrations[id(reference)] = reference, CALIBRATION.run(reference, self)
        return self.calibrations[id(reference)]

    def warn(self, *notices: Notice) -> None:
        self.notices.update(dict.fromkeys(notices))
