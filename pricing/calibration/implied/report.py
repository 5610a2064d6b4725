"""The weights that a fit found, and what they imply."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration.implied.conditions import FitConditions
from pricing.calibration.implied.fitting import fit_weights
from pricing.calibration.result import QuoteFit, repriced
from pricing.models.conditional.model import ConditionalModel
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.models.implied.summary import Drift, histogram, moments

_PENALTIES = (0.0, 1e2, 1e3, 1e4, 1e5, 1e7)


class FactorHistogram(NamedTuple):
    edges: list[float]
    prior: list[float]  # each bin's probability under equal weights
    implied: list[float]


class ImpliedFactor(NamedTuple):
    """One factor's distribution in one period, under the fitted weights."""

    name: str
    period: int
    mean: float
    deviation: float
    skew: float
    excess_kurtosis: float
    histogram: FactorHistogram


class LadderStep(NamedTuple):
    penalty: float
    effective_scenarios: float
    model_values: list[float]  # of the tranche quotes
    global_factor: ImpliedFactor


class ScenarioReport(NamedTuple):
    scenarios: int
    effective_scenarios: float
    attempts: int  # sets of scenarios tried
    objective_value: float
    worst_upfront_miss: float
    default_probability_miss: Drift | None
    factors: list[ImpliedFactor]
    targets: list[QuoteFit]
    ladder: list[LadderStep] | None
    horizon: float  # the first index's first quoted maturity, in years
    index_correlation: float  # its `gaussian_correlation` then, which a `Stretch` starts from


def scenario_report(
    model: ConditionalModel, conditions: FitConditions, fits: Sequence[QuoteFit], objective: float, attempts: int
) -> ScenarioReport:
    scenarios = cast(WeightedScenarios, model.factors)
    drifts = [scenarios.worst_drift(each.quotes.pool, each.quotes.plan.times) for each in conditions.listed]
    targets = {
        place: fit
        for quotes, places in conditions.targets
        for place, fit in zip(places, repriced(model, "", quotes), strict=True)
    }
    return ScenarioReport(
        scenarios=scenarios.weights.size,
        effective_scenarios=scenarios.effective_scenarios,
        attempts=attempts,
        objective_value=objective,
        worst_upfront_miss=max(abs(entry.upfront_miss) for entry in fits if entry.instrument == "tranche"),
        default_probability_miss=max(filter(None, drifts), key=lambda drift: abs(drift.relative), default=None),
        factors=[
            _factor(name, period, values, scenarios.weights)
            for name, periods in scenarios.factor_values().items()
            for period, values in enumerate(periods)
        ],
        targets=[targets[place] for place in sorted(targets)],
        ladder=[_step(model, conditions, penalty) for penalty in _PENALTIES] if conditions.fit.ladder else None,
        horizon=conditions.horizon,
        index_correlation=scenarios.gaussian_correlation(conditions.indices[0].quotes.pool, conditions.horizon),
    )


def _factor(name: str, period: int, values: FloatArray, weights: FloatArray) -> ImpliedFactor:
    bins = FactorHistogram(*(each.tolist() for each in histogram(values, weights)))
    return ImpliedFactor(name, period, *moments(values, weights), bins)


def _step(model: ConditionalModel, conditions: FitConditions, penalty: float) -> LadderStep:
    """No condition is held more tightly than the request holds it."""
    fitted = cast(WeightedScenarios, model.factors)
    scenarios = replace(fitted, weights=np.full(fitted.weights.size, 1.0 / fitted.weights.size))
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
