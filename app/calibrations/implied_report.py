"""The report of a fit of weighted scenarios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.calibrations.implied_conditions import FitConditions
from app.calibrations.quote_fits import repriced
from app.models.implied import probability_miss, scenarios_of
from pricing.arrays import FloatArray
from pricing.calibration.implied.fitting import fit_weights
from pricing.models.conditional.model import ConditionalModel
from pricing.models.implied.summary import histogram, moments, worst_drift
from schemas.calibrations import QuoteFit
from schemas.fits.implied import FactorHistogram, ImpliedFactor, LadderStep, ScenarioReport, TargetFit

_PENALTIES = (0.0, 1e2, 1e3, 1e4, 1e5, 1e7)


def scenario_report(
    model: ConditionalModel, conditions: FitConditions, entries: Sequence[QuoteFit], objective: float, attempts: int
) -> ScenarioReport:
    scenarios = scenarios_of(model)
    drifts = [worst_drift(scenarios, each.quotes.pool, each.quotes.plan.times) for each in conditions.listed]
    drift = max(filter(None, drifts), key=lambda drift: abs(drift.relative), default=None)
    targets = {
        place: TargetFit(
            unit=fit.unit, target_value=fit.market_value, model_value=fit.model_value, upfront_miss=fit.upfront_miss
        )
        for quotes, places in conditions.targets
        for place, fit in zip(places, repriced(model, "", quotes), strict=True)
    }
    return ScenarioReport(
        scenarios=scenarios.weights.size,
        effective_scenarios=scenarios.effective_scenarios,
        attempts=attempts,
        objective_value=objective,
        worst_upfront_miss=max(abs(entry.upfront_miss) for entry in entries if entry.instrument == "tranche"),
        default_probability_miss=probability_miss(drift),
        factors=[
            _factor(name, period, values, scenarios.weights)
            for name, periods in scenarios.factor_values().items()
            for period, values in enumerate(periods)
        ],
        targets=[targets[place] for place in sorted(targets)],
        ladder=[_step(model, conditions, penalty) for penalty in _PENALTIES] if conditions.fit.ladder else None,
    )


def _factor(name: str, period: int, values: FloatArray, weights: FloatArray) -> ImpliedFactor:
    mean, deviation, skew, kurtosis = moments(values, weights)
    edges, prior, implied = (each.tolist() for each in histogram(values, weights))
    return ImpliedFactor(
        name=name,
        period=period,
        mean=mean,
        deviation=deviation,
        skew=skew,
        excess_kurtosis=kurtosis,
        histogram=FactorHistogram(edges=edges, prior=prior, implied=implied),
    )


def _step(model: ConditionalModel, conditions: FitConditions, penalty: float) -> LadderStep:
    """No condition is held more tightly than the request holds it."""
    count = scenarios_of(model).weights.size
    scenarios = replace(scenarios_of(model), weights=np.full(count, 1.0 / count))
    if penalty:
        penalised = [replace(each, penalty=min(penalty, each.penalty or penalty)) for each in conditions.listed]
        scenarios = fit_weights(model, penalised, conditions.fit.objective).scenarios
    model = replace(model, factors=scenarios)
    name, periods = next(iter(scenarios.factor_values().items()))
    return LadderStep(
        penalty=penalty,
        effective_scenarios=scenarios.effective_scenarios,
        model_values=[fit.model_value for each in conditions.indices for fit in repriced(model, "", each.quotes)],
        global_factor=_factor(name, 0, periods[0], scenarios.weights),
    )
