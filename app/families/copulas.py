"""What the parametric factor models' families share: one least-squares calibration, from the fit's schema alone."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from app.examples.example import Example
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.family import ModelFamily
from app.resolve.answers import to_wire
from app.resolve.parameters import path_of, with_value
from pricing.calibration.copulas import LeastSquaresReport, calibrate_copula
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import Calibration
from pricing.models.conditional.model import ConditionalModel
from schemas.fits import copulas as fits
from schemas.models.base import ModelSpec
from schemas.numerics import LossSettings

Spec = TypeVar("Spec", bound=ModelSpec)
_TYPICAL_ITERATIONS = 30


def with_least_squares(
    family: ModelFamily[Spec],
    schema: type[fits.CopulaFit],
    example: Callable[[], Example] | None = None,
    search: Callable[..., Calibration[ConditionalModel, LeastSquaresReport]] = calibrate_copula,
    quicker: Callable[[Spec], Spec] | None = None,
) -> ModelFamily[Spec]:
    """`quicker` gives cheaper settings, which serve while the search runs."""

    def document(fit: fits.CopulaFit, parameters: Mapping[str, float]) -> Spec:
        own = fit.model_dump(include=set(fit.parameter_names()))
        for name, value in parameters.items():
            own = with_value(own, path_of(name), value)
        return family.schema.model_validate(
            {name: getattr(fit, name) for name in ("type", *LossSettings.model_fields)} | own
        )

    def start(fit: fits.CopulaFit, target: Target, index: QuotedIndex) -> ConditionalModel:
        return cast(ConditionalModel, family.build(document(fit, {}), target.deal(index)))

    def calibrate(fit: fits.CopulaFit, target: Target) -> Fitted:
        indices = target.indices()
        settings: dict[str, Any] = {"fixed": fit.fixed, "objective": fit.objective, "iterations": fit.iterations}
        if quicker:
            settings["quick"] = family.build(quicker(document(fit, {})), target.deal(indices[0]))
        found = search(start(fit, target, indices[0]), indices, **settings)
        return Fitted(found, document(fit, found.model.parameters()), to_wire(fits.LeastSquaresReport, found.report))

    def seconds(fit: fits.CopulaFit, target: Target) -> float:
        indices, spec = target.indices(), document(fit, {})
        spec = quicker(spec) if quicker else spec
        one = sum(
            family.seconds(spec, each.quotes.pool, float(each.quotes.layers.maturities.max())) for each in indices
        )
        searched = start(fit, target, indices[0]).factors.search_space(fit.fixed).ranges
        return one * (1 + len(searched)) * min(fit.iterations, _TYPICAL_ITERATIONS)

    return replace(family, calibrators=[Calibrator(schema, calibrate, seconds, example)])
