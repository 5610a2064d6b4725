"""The structural model's volatility, correlation and jumps, from an index's quotes."""

from collections.abc import Mapping

import numpy as np

from app.calibrations.calibrator import Calibrator, Target
from app.calibrations.dynamic_fits import judge, quote_values
from app.calibrations.quote_fits import quote_fit, repriced
from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.models.structural import build_structural, structural_seconds
from pricing.arrays import FloatArray
from pricing.calibration import structural_search as calibration
from pricing.calibration.quotes import TrancheQuotes
from pricing.calibration.structural_search import CorrelationProfile
from pricing.errors import Notice, PricingError
from pricing.numerics.least_squares import Range, Solution, fit_least_squares
from schemas.calibrations import CalibrationAnswer
from schemas.distance_to_default import StructuralSettings
from schemas.fits.structural import ImpliedCorrelation, StructuralFit, StructuralReport
from schemas.models.structural import Structural

_RANGES = {
    "volatility": (0.03, 1.0),
    "correlation": (0.0, calibration.HIGHEST_CORRELATION),
    "jumps.intensity": (1e-5, 2.0),
    "jumps.mean": (-30.0, 0.0),
    "jumps.standard_deviation": (0.0, 10.0),
}
_APART = 0.6  # years: an index quote closer than this to five years says next to nothing of the volatility


def _spec(fit: StructuralFit, values: Mapping[str, float]) -> Structural:
    fields = {name: getattr(fit, name) for name in ("type", *StructuralSettings.model_fields)}
    jumps = {path.removeprefix("jumps."): value for path, value in values.items() if path.startswith("jumps.")}
    own = {"volatility": values["volatility"], "correlation": values["correlation"], "jumps": jumps or None}
    return Structural.model_validate(fields | own)


def _starts(fit: StructuralFit) -> dict[str, float]:
    jumps = {f"jumps.{name}": value for name, value in fit.jumps or ()}
    return {"volatility": fit.volatility, "correlation": fit.correlation, **jumps}


def _calibrate(fit: StructuralFit, target: Target) -> CalibrationAnswer:
    index = target.index(required=False)
    deal, tranches, swaps = target.deal(index), index.quotes, index.index_quotes()
    if not len(tranches) + len(swaps):
        raise PricingError("no_quotes", f"{index.name} has no `quotes` or `tranche_quotes`; add them", index.path)
    if fit.jumps is None and (idle := [path for path in fit.fixed if path.startswith("jumps")]):
        raise PricingError("missing_parameter", f"`fixed` has {idle[0]}, but there are no `jumps`", "model.jumps")
    schedules = [each.schedule for each in tranches.tranches + swaps.tranches]
    worth = quote_values(target, schedules, tranches.quotes + swaps.quotes)
    scales = worth if fit.objective == "relative" else np.ones(worth.size)
    values = _starts(fit)
    free = [path for path in values if path not in fit.fixed and path.partition(".")[0] not in fit.fixed]

    def search(paths: list[str], with_tranches: bool) -> Solution:
        def misses(tried: dict[str, float]) -> FloatArray:
            model = build_structural(_spec(fit, values | tried), deal)
            own = calibration.searched_misses(model, tranches) if with_tranches else np.zeros(len(tranches))
            return np.append(own, calibration.index_misses(model, swaps)) / scales

        ranges = {p: Range(values[p], min(values[p], _RANGES[p][0]), max(values[p], _RANGES[p][1])) for p in paths}
        solution = fit_least_squares(misses, ranges, fit.iterations)
        values.update(solution.values)
        return solution

    def keep(path: str, reason: str) -> None:
        if path in free:
            free.remove(path)
            target.context.warn(Notice("parameter_not_fitted", f"The {path} stays at {values[path]}: {reason}."))

    joint = fit.jumps is not None
    if not len(tranches):
        keep("correlation", "the index has no tranche quotes")
    sloped = any(abs(each.schedule.maturity - 5.0) > _APART for each in swaps.tranches)
    if not sloped and not (joint and len(tranches)):
        keep("volatility", "it needs an index quote of another maturity than five years")
    solution = search(["volatility"] * (sloped and "volatility" in free), with_tranches=False)
    if joint:
        solution = search(free, with_tranches=True)

    implied, at_bounds = [], list(solution.at_bounds)
    by_profile = not joint and "correlation" in free
    if len(tranches) and (by_profile or fit.implied_correlations):
        profile = CorrelationProfile.of(build_structural(_spec(fit, values), deal), tranches)
        if by_profile:
            values["correlation"] = profile.best(scales[: len(tranches)])
            at_bounds += ["correlation"] * (values["correlation"] in _RANGES["correlation"])
        implied = _implied(profile, tranches) if fit.implied_correlations else []

    spec = _spec(fit, values)
    model = build_structural(spec, deal)
    rows = zip(swaps.tranches, swaps.quotes, calibration.index_legs(model, swaps).T.tolist(), strict=True)
    fits = repriced(model, index.name, tranches)
    fits += [quote_fit("index", index.name, each.schedule, quote, legs) for each, quote, legs in rows]
    report = StructuralReport(
        converged=solution.converged,
        root_mean_square_miss=judge(target, fits, worth, fit.objective, solution.converged),
        at_bounds=at_bounds,
        implied_correlations=implied,
    )
    return CalibrationAnswer(model=spec, fit=fits, report=report)


def _implied(profile: CorrelationProfile, quotes: TrancheQuotes) -> list[ImpliedCorrelation]:
    return [
        ImpliedCorrelation(
            maturity=tranche.schedule.maturity_date,
            attachment=tranche.attachment,
            detachment=tranche.detachment,
            correlations=correlations.tolist(),
            standard_errors=errors.tolist(),
        )
        for tranche, (correlations, errors) in zip(quotes.tranches, map(profile.roots, range(len(quotes))), strict=True)
    ]


def _seconds(fit: StructuralFit, target: Target) -> float:
    quotes = target.index(required=False).quotes
    years = max((tranche.schedule.maturity for tranche in quotes.tranches), default=0.0)
    one = structural_seconds(_spec(fit, _starts(fit)), len(quotes.pool.names), years, 0.5)
    searched = 0 if fit.jumps is None else 3 * min(fit.iterations, 40)
    return one * (calibration.PROFILE_POINTS + 1 + searched)


def _examples() -> Mapping[str, Example]:
    body = calibration_request({"type": "structural", "paths": 2048, "sequence": "pseudo_random"}, maturities=["5Y"])
    return {"structural": Example("Volatility from the index's term structure, and each tranche's correlation", body)}


STRUCTURAL = Calibrator(StructuralFit, _calibrate, _examples, _seconds)
