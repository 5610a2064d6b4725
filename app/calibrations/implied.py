"""Fitting the implied copula and weighted Monte Carlo: ever richer scenarios, until one set meets the quotes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.calibrations.calibrator import Calibrator, Target
from app.calibrations.implied_conditions import FitConditions
from app.calibrations.implied_report import scenario_report
from app.examples.cdx_2006 import calibration_request, cdx_market
from app.examples.example import Example
from app.models.implied import GLOBAL_FACTOR, LOG_MULTIPLIER, SECTORS, market_sectors, scenarios_of
from app.models.registry import families
from pricing.calibration.implied.enrichment import ScenarioSet, scenario_sets, tail_weights
from pricing.calibration.implied.fitting import FittedWeights, fit_weights
from pricing.errors import Notice
from pricing.models.conditional.model import ConditionalModel
from pricing.models.implied.hazard_scenarios import HazardScenarios
from schemas.calibrations import CalibrationAnswer
from schemas.fits.implied import ImpliedCopulaFit, ScenarioFit, WeightedMonteCarloFit
from schemas.implied import FactorLaw, FactorPrior, PlainLink
from schemas.models.implied import ImpliedCopula, ScenarioSpec, WeightedMonteCarlo

_MARGIN = 0.3  # of the tolerance: a fit that is no closer gives way to richer scenarios
_FEW = 10.0  # effective scenarios
_SECONDS_PER_CELL = 2.5e-7  # a name in a scenario at a date, through all the rounds of one fit
_SECONDS_PER_CORRECTED_CELL = 6e-7  # more, where unequal losses call for the model's own prices
_GRID_NAMES = 200  # a smaller pool is no quicker to correct, since its lumpier losses need a finer grid and more rounds


def _calibrate(fit: ScenarioFit, target: Target) -> CalibrationAnswer:
    conditions = FitConditions.of(fit, target)
    tried: list[tuple[ScenarioSpec, FittedWeights]] = []
    sets = _sets(fit, conditions)
    while len(tried) < len(sets):
        if len(tried) == 1 and tried[0][1].worst > fit.tolerance:
            conditions.refuse_conflict()  # no richer scenarios can mend one
        chosen = sets[len(tried)]
        spec = _prior(fit, conditions, chosen)
        model = _build(spec, conditions)
        fitted = fit_weights(model, conditions.listed, fit.objective, _MARGIN * fit.tolerance, near=chosen.from_tail)
        tried.append((spec, fitted))
        close = [each.scenarios.effective_scenarios for _, each in tried if each.worst <= _MARGIN * fit.tolerance]
        if len(close) > 1 or max(close, default=0.0) >= _FEW:
            break
        if chosen.widening == 1.0:
            pool = conditions.indices[0].quotes.pool
            sets = _sets(fit, conditions, fitted.scenarios.gaussian_correlation(pool, conditions.horizon))
    spec, fitted = min(
        tried, key=lambda pair: (max(pair[1].worst, _MARGIN * fit.tolerance), -pair[1].scenarios.effective_scenarios)
    )
    if fitted.worst > fit.tolerance:
        if len(tried) == 1:
            conditions.refuse_conflict()
        raise conditions.failure(fitted)

    scenarios = fitted.scenarios
    found: dict[str, Any] = {"weights": (scenarios.weights / scenarios.weights.sum()).tolist()}
    if isinstance(scenarios, HazardScenarios):
        index, horizon = conditions.indices[0], conditions.horizon
        correlation = scenarios.gaussian_correlation(index.quotes.pool, horizon)
        found |= {"index": index.name, "horizon": horizon, "index_correlation": correlation}
    spec = spec.model_copy(update=found)
    model = _build(spec, conditions)
    entries = conditions.repriced(model)
    if (effective := scenarios_of(model).effective_scenarios) < _FEW:
        message = (
            f"Only {effective:.1f} scenarios carry the weight, so other prices depend on where they lie. "
            "Use more `scenarios`, a `penalty`, or bids and asks."
        )
        target.context.warn(Notice("few_effective_scenarios", message))
    report = scenario_report(model, conditions, entries, fitted.objective, len(tried))
    return CalibrationAnswer(model=spec, fit=entries, report=report)


def _sets(fit: ScenarioFit, conditions: FitConditions, correlation: float = 0.3) -> Sequence[ScenarioSet]:
    """What the request fixes is the same in every set."""
    gridded = isinstance(fit, ImpliedCopulaFit) and fit.hazard_grid is not None
    law = fit.log_multiplier if isinstance(fit, ImpliedCopulaFit) else getattr(fit, "global_factor", None)
    sets = scenario_sets(
        [index.quotes for index in conditions.indices], 512 if isinstance(fit, ImpliedCopulaFit) else 1024, correlation
    )
    if gridded:
        sets = [ScenarioSet(100, ())]
    fixed: dict[str, Any] = {"widening": 1.0, "from_tail": False} if law else {}
    if fit.scenarios is not None:
        fixed["count"] = fit.scenarios
    if fit.period_ends is not None:
        fixed["period_ends"] = tuple(fit.period_ends)
    return list(dict.fromkeys(replace(each, **fixed) for each in sets))


def _prior(fit: ScenarioFit, conditions: FitConditions, chosen: ScenarioSet) -> ScenarioSpec:
    """The model with its starting weights, and with all that defines its scenarios written out."""
    weights = np.full(chosen.count, 1.0 / chosen.count)
    if chosen.from_tail:
        weights = tail_weights([index.quotes for index in conditions.indices], chosen.count)
    shared: dict[str, Any] = {
        "type": fit.kind,
        "weights": weights.tolist(),
        "period_ends": list(chosen.period_ends),
        "autocorrelation": fit.autocorrelation,
        "scenario_seed": fit.seed,
        "method": None if fit.method == "exact" else fit.method,
        "recovery": fit.recovery,
    }

    def widened(law: FactorLaw) -> FactorLaw:
        return law.model_copy(update={"width": law.width * chosen.widening})

    if isinstance(fit, ImpliedCopulaFit):
        if fit.hazard_grid is None:
            shared["log_multiplier"] = fit.log_multiplier or widened(LOG_MULTIPLIER)
        else:
            pool, horizon = conditions.indices[0].quotes.pool, conditions.horizon
            rate = max(float(pool.curves.cumulative_hazards_at(np.array([horizon]))[0] @ pool.weights) / horizon, 1e-6)
            ends = {name: value / rate for name, value in fit.hazard_grid.model_dump().items()}
            shared["multiplier_grid"] = {name: min(max(value, 1e-12), 1e12) for name, value in ends.items()}
        return ImpliedCopula(homogeneous=fit.homogeneous, keep_expected_loss=fit.index_fit == "every_date", **shared)
    assert isinstance(fit, WeightedMonteCarloFit)
    shared |= {name: getattr(fit, name) for name in FactorPrior.model_fields}
    shared["link"] = fit.link or PlainLink(type="gaussian")
    shared["global_factor"] = fit.global_factor or widened(GLOBAL_FACTOR)
    shared["other_factors"] = fit.other_factors or FactorLaw(width=min(chosen.widening, 1.0))
    if fit.correlation is None and fit.loadings is None:
        shared |= {"sectors": fit.sectors or SECTORS, "sector_names": market_sectors(conditions.target.market)}
    return WeightedMonteCarlo(**shared)


def _build(spec: ScenarioSpec, conditions: FitConditions) -> ConditionalModel:
    """A model holds no pool, but building it for each checks it against each."""
    model, *_ = [families()[spec.kind].build(spec, deal) for deal in conditions.deals]
    assert isinstance(model, ConditionalModel)
    return model


def _seconds(fit: ScenarioFit, target: Target) -> float:
    conditions = FitConditions.of(fit, target)
    first = _sets(fit, conditions)[0]
    names, dates = np.array(
        [(len(each.quotes.pool.names), each.quotes.plan.times.size) for each in conditions.listed]
    ).T
    effort = (1.0 + len(first.period_ends) / 4) * (1.0 if fit.objective == "entropy" else 2.5) * (1 + 2 * fit.ladder)
    counted = (fit.recovery is None or fit.recovery.type == "fixed") and all(
        np.ptp(deal.pool.losses) < 1e-15 for deal in conditions.deals
    )
    corrections = 0.0 if counted else _SECONDS_PER_CORRECTED_CELL * np.maximum(names, _GRID_NAMES)
    return float(first.count * dates @ (_SECONDS_PER_CELL * effort * names + corrections))


def _examples() -> Mapping[str, Example]:
    changes: dict[str, Any] = {"maturities": ["5Y"], "market": cdx_market("flat", 0.97)}
    return {
        kind: Example(summary, calibration_request({"type": kind}, **changes))
        for kind, summary in (
            ("implied_copula", "Hazard scenarios that meet five quotes and the index"),
            ("weighted_monte_carlo", "Factor scenarios that meet five quotes and every name's curve"),
        )
    }


WEIGHTED_SCENARIOS = Calibrator(ScenarioFit, _calibrate, _examples, _seconds)
