"""Ever richer scenarios, until one set has weights that meet the quotes."""

from collections.abc import Sequence
from dataclasses import replace

from pricing.calibration.implied.conditions import FitConditions
from pricing.calibration.implied.fitting import FittedWeights, fit_weights
from pricing.calibration.implied.report import ScenarioReport, scenario_report
from pricing.calibration.implied.settings import ScenarioFit
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import Calibration
from pricing.errors import Notice
from pricing.models.conditional.model import ConditionalModel

_MARGIN = 0.3  # of the tolerance: a fit that is no closer gives way to richer scenarios
_FEW = 10.0  # effective scenarios


def calibrate_scenarios(
    fit: ScenarioFit, indices: Sequence[QuotedIndex]
) -> Calibration[ConditionalModel, ScenarioReport]:
    """Fit the implied copula or weighted Monte Carlo. Quotes that no weights meet raise `conflicting_quotes`."""
    conditions, quotes, close_enough = (
        FitConditions.of(fit, indices),
        [each.quotes for each in indices],
        _MARGIN * fit.tolerance,
    )
    tried: list[FittedWeights] = []
    notices = [notice for each in conditions.pools for notice in each.notices]
    sets = fit.sets(quotes)
    while len(tried) < len(sets):
        if len(tried) == 1 and tried[0].worst > fit.tolerance:
            conditions.refuse_conflict()  # no richer scenarios can mend one
        chosen = sets[len(tried)]
        prior = ConditionalModel(fit.prior(chosen, quotes), fit.method, fit.recovery)
        notices += [notice for each in conditions.pools for notice in prior.check(each.pool)]
        tried.append(fit_weights(prior, conditions.listed, fit.objective, close_enough, near=chosen.from_tail))
        close = [each.scenarios.effective_scenarios for each in tried if each.worst <= close_enough]
        if len(close) > 1 or max(close, default=0.0) >= _FEW:
            break
        if chosen.widening == 1.0:
            sets = fit.sets(quotes, tried[-1].scenarios.gaussian_correlation(quotes[0].pool, conditions.horizon))
    best = min(tried, key=lambda each: (max(each.worst, close_enough), -each.scenarios.effective_scenarios))
    if best.worst > fit.tolerance:
        if len(tried) == 1:
            conditions.refuse_conflict()
        raise conditions.failure(best)

    scenarios = replace(best.scenarios, weights=best.scenarios.weights / best.scenarios.weights.sum())
    model = ConditionalModel(scenarios, fit.method, fit.recovery)
    fits, missed = conditions.repriced(model)
    if (effective := scenarios.effective_scenarios) < _FEW:
        message = (
            f"Only {effective:.1f} scenarios carry the weight, so other prices depend on where they lie. "
            "Use more `scenarios`, a `penalty`, or bids and asks."
        )
        missed.append(Notice("few_effective_scenarios", message))
    report = scenario_report(model, conditions, fits, best.objective, len(tried))
    return Calibration(model, fits, report, tuple(dict.fromkeys([*notices, *missed])))
