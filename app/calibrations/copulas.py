"""The least-squares fit of any parametric copula, from its fit's schema and its `ModelFamily` alone."""

from collections.abc import Mapping

import numpy as np

from app.calibrations.calibrator import Calibrator, Target
from app.calibrations.quote_fits import repriced
from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.examples.markets import Document
from app.models.registry import TYPICAL_SECONDS, families
from pricing.arrays import FloatArray
from pricing.calibration.quotes import TrancheQuotes
from pricing.errors import Notice
from pricing.numerics.least_squares import Range, fit_least_squares
from schemas.calibrations import CalibrationAnswer
from schemas.fits.copulas import CopulaFit, LeastSquaresReport
from schemas.models.base import ModelSpec
from schemas.numerics import LossSettings

_SMALLEST_SCALE = 1e-5  # of notional, so that a quote of zero has a finite weight
_TYPICAL_ITERATIONS = 30


def _calibrate(fit: CopulaFit, target: Target) -> CalibrationAnswer:
    family, indices = families()[fit.kind], target.indices()
    deals = [target.deal(index) for index in indices]
    scales = np.concatenate([_scales(index.quotes, fit) for index in indices])

    def misses(coordinates: dict[str, float]) -> FloatArray:
        spec = _model(fit, coordinates)
        pairs = zip((index.quotes for index in indices), deals, strict=True)
        return np.concatenate([quotes.misses(quotes.legs(family.build(spec, deal))) for quotes, deal in pairs]) / scales

    ranges = {name: Range(*search) for name, search in fit.searches().items()}
    solution = fit_least_squares(misses, ranges, fit.iterations, restart=True)
    spec = _model(fit, solution.values)
    fits = [
        entry
        for index, deal in zip(indices, deals, strict=True)
        for entry in repriced(family.build(spec, deal), index.name, index.quotes)
    ]
    if not solution.converged:
        message = f"The search had not settled after {fit.iterations} `iterations`; allow more, or start from here."
        target.context.warn(Notice("fit_not_converged", message))
    if len(ranges) > len(fits):
        message = f"{len(fits)} quotes cannot determine {len(ranges)} parameters; hold some with `fixed`."
        target.context.warn(Notice("fit_underdetermined", message))
    report = LeastSquaresReport(
        converged=solution.converged,
        pricings=solution.evaluations,
        root_mean_square_miss=float(np.sqrt(np.mean(([entry.upfront_miss for entry in fits] / scales) ** 2))),
        at_bounds=list(solution.at_bounds),
    )
    return CalibrationAnswer(model=spec, fit=fits, report=report)


def _model(fit: CopulaFit, coordinates: dict[str, float]) -> ModelSpec:
    settings = {name: getattr(fit, name) for name in ("type", *LossSettings.model_fields)}
    spec: ModelSpec = families()[fit.kind].schema.model_validate(settings | fit.parameters(coordinates))
    return spec


def _scales(quotes: TrancheQuotes, fit: CopulaFit) -> FloatArray:
    """What each quote's upfront miss is divided by."""
    if fit.objective == "upfront":
        return np.ones(len(quotes))
    coupons, upfronts = quotes.terms()
    return np.maximum(np.abs(upfronts + coupons * quotes.weights.riskless_annuity), _SMALLEST_SCALE)


def _seconds(fit: CopulaFit, target: Target) -> float:
    cost, seconds = families()[fit.kind].cost, 0.0
    for index in target.indices():
        names, years = len(index.quotes.pool.names), float(index.quotes.layers.maturities.max())
        seconds += cost(_model(fit, {}), names, years) if cost else TYPICAL_SECONDS
    return seconds * (1 + len(fit.searches())) * min(fit.iterations, _TYPICAL_ITERATIONS)


def _examples() -> Mapping[str, Example]:
    tails = {"type": "double_t", "name_degrees_of_freedom": 4, "fixed": ["name_degrees_of_freedom"]}
    models: dict[str, tuple[str, Document]] = {
        "gaussian": ("The one Gaussian correlation that comes closest to five quotes", {"type": "gaussian"}),
        "double_t": ("A double-t copula by least squares, with one parameter held", tails),
    }
    return {
        name: Example(summary, calibration_request(model, maturities=["5Y"]))
        for name, (summary, model) in models.items()
    }


COPULAS = Calibrator(CopulaFit, _calibrate, _examples, _seconds)
