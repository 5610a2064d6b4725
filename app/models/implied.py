"""The implied copula and systematic weighted Monte Carlo."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from app.examples.implied import inline_calibration
from app.market.built import BuiltMarket
from app.models.elliptical import build_loadings
from app.models.family import ModelFamily, required
from app.models.loss_settings import conditional_model, conditional_seconds
from app.resolve.deal import Deal
from pricing.errors import PricingError
from pricing.models.concentration import average_correlation
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.structure import Sectors
from pricing.models.implied import links
from pricing.models.implied.hazard_scenarios import Grid, HazardScenarios
from pricing.models.implied.points import FactorLaw
from pricing.models.implied.scenario_model import WeightedScenarios
from pricing.models.implied.summary import Drift, worst_drift
from pricing.models.implied.weighted_monte_carlo import FactorScenarios, GivenLoadings, SectorLoadings
from pricing.products.contracts import Tranche
from schemas import implied as wire
from schemas.basket import Basket
from schemas.models.implied import ImpliedCopula, ScenarioDiagnostics, ScenarioSpec, WeightedMonteCarlo
from schemas.recovery import FactorLinkedRecovery
from schemas.sectors import Sectors as SectorsSpec

# A calibration writes these into its model, so that changing one never changes what stored weights mean.
LOG_MULTIPLIER = wire.FactorLaw(width=1.5, degrees_of_freedom=3.0)
GLOBAL_FACTOR = wire.FactorLaw(width=2.0, degrees_of_freedom=4.0)
SECTORS = SectorsSpec(intra=0.23, cross=0.16)  # Rosen and Saunders'
_AUTOCORRELATION = 0.7
_MAX_FACTOR_CELLS, _MAX_NAME_CELLS = 5_000_000, 40_000_000  # they keep a fit's arrays to about a gigabyte
_PLAIN_LINKS = {"gaussian": links.GAUSSIAN, "logit": links.LOGIT, "poisson_mixture": links.FIRST_EVENT}


def _implied_copula(spec: ImpliedCopula, deal: Deal) -> ConditionalModel:
    grid, kept = spec.multiplier_grid, spec.keep_expected_loss is not False
    scenarios = HazardScenarios(
        own=links.FIRST_EVENT,
        keeps="pool" if kept else "nothing",
        law=Grid(grid.lowest, grid.highest) if grid else _law(spec.log_multiplier or LOG_MULTIPLIER),
        homogeneous=bool(spec.homogeneous),
        **_shared(spec, deal, 1),
    )
    blurred = spec.homogeneous and np.unique(deal.pool.recoveries).size > 1
    if isinstance(spec.recovery, FactorLinkedRecovery) and (blurred or not kept):
        message = (
            "The implied copula takes a factor-linked recovery only if it keeps the expected loss at every date and, "
            "if `homogeneous`, the names have one recovery rate; use the default settings"
        )
        raise PricingError("unsupported_by_model", message, "model.recovery")
    if (spec.correlation_ratio or spec.sectors) and deal.pool.names:
        if not kept:
            message = "A correlation adjustment must keep the bespoke's expected loss; fit the index at `every_date`"
            raise PricingError("unsupported_by_model", message, "model.keep_expected_loss")
        horizon = required(spec.horizon, "horizon")
        deal.require_curves(horizon)
        correlation = required(spec.index_correlation, "index_correlation") * _correlation_ratio(spec, deal, horizon)
        scenarios = scenarios.with_correlation(deal.pool, horizon, correlation)
    return conditional_model(scenarios, spec, deal)


def _correlation_ratio(spec: ImpliedCopula, deal: Deal, horizon: float) -> float:
    if spec.sectors is None:
        return required(spec.correlation_ratio, "correlation_ratio")
    index = deal.market.pool(Basket(index=required(spec.index, "index")), horizon, field="model").pool
    sectors = Sectors(spec.sectors.intra, spec.sectors.cross)
    if not index.names or (of_index := average_correlation(index, horizon, sectors)) <= 0.0:
        message = "These give the index no correlation to compare with; raise them, or give `correlation_ratio`"
        raise PricingError("bad_correlation", message, "model.sectors")
    return average_correlation(deal.pool, horizon, sectors) / of_index


def _weighted_monte_carlo(spec: WeightedMonteCarlo, deal: Deal) -> ConditionalModel:
    if spec.thresholds == "fixed" and isinstance(spec.recovery, FactorLinkedRecovery):
        message = "A factor-linked recovery keeps expected losses only under `solved` thresholds; use those"
        raise PricingError("unsupported_by_model", message, "model.thresholds")
    loadings = _loadings(spec, deal)
    scenarios = FactorScenarios(
        own=_own_variable(spec.link),
        keeps="nothing" if spec.thresholds == "fixed" else "names",
        loadings=loadings,
        global_law=_law(spec.global_factor or GLOBAL_FACTOR),
        other_law=_law(spec.other_factors or wire.FactorLaw()),
        **_shared(spec, deal, len(loadings.labels)),
    )
    return conditional_model(scenarios, spec, deal)


def _shared(spec: ScenarioSpec, deal: Deal, factors: int) -> dict[str, Any]:
    weights, periods = np.array(required(spec.weights, "weights")), len(spec.period_ends or ()) + 1
    for what, count, most in (
        ("factors", factors, _MAX_FACTOR_CELLS),
        ("names", len(deal.pool.names), _MAX_NAME_CELLS),
    ):
        if weights.size * periods * count > most:
            sizes = f"{weights.size:,} scenarios x {periods} periods x {count:,} {what}"
            raise PricingError("limit_exceeded", f"{sizes} is over {most:,}; use fewer scenarios or periods", "model")
    return {
        "weights": weights / weights.sum(),
        "period_ends": np.array(spec.period_ends or [], dtype=np.float64),
        "autocorrelation": _AUTOCORRELATION if spec.autocorrelation is None else spec.autocorrelation,
        "seed": spec.scenario_seed or 0,
    }


def _law(spec: wire.FactorLaw) -> FactorLaw:
    return FactorLaw(spec.width, spec.degrees_of_freedom)


def _own_variable(link: wire.Link | None) -> links.OwnVariable:
    if isinstance(link, wire.DoubleTLink):
        return links.student(link.degrees_of_freedom)
    if isinstance(link, wire.NigLink):
        return links.nig(link.alpha, link.beta)
    return _PLAIN_LINKS[link.type if link else "gaussian"]


def _loadings(spec: WeightedMonteCarlo, deal: Deal) -> SectorLoadings | GivenLoadings:
    if spec.correlation is not None:
        return SectorLoadings(spec.correlation, spec.correlation)
    if spec.loadings is None:
        sectors = spec.sectors or SECTORS
        names = market_sectors(deal.market) if spec.sector_names is None else spec.sector_names
        return SectorLoadings(sectors.intra, sectors.cross, tuple(names))
    rows = build_loadings(spec.loadings, deal).by_name
    for name, row in rows.items():
        if (total := float(np.dot(row, row))) > wire.MAX_CORRELATION + 1e-12:
            message = f"The squares of the loadings of {name} sum to {total:.6g}; keep them to {wire.MAX_CORRELATION}"
            raise PricingError("bad_correlation", message, "model.loadings")
    return GivenLoadings(rows)


def market_sectors(market: BuiltMarket) -> list[str]:
    """Those of every credit, so that any bespoke of the market finds its factors."""
    sectors = sorted({credit.sector for credit in market.document.credits if credit.sector})
    if len(sectors) > wire.MAX_FACTORS:
        message = f"The market has {len(sectors)} sectors, over {wire.MAX_FACTORS}; merge some, or give `correlation`"
        raise PricingError("limit_exceeded", message, "model.sectors")
    return sectors


def probability_miss(drift: Drift | None) -> wire.ProbabilityMiss | None:
    return None if drift is None else wire.ProbabilityMiss(**asdict(drift), relative=drift.relative)


def scenarios_of(model: ConditionalModel) -> WeightedScenarios:
    assert isinstance(model.factors, WeightedScenarios)
    return model.factors


def _diagnose(_: ScenarioSpec, model: ConditionalModel, deal: Deal, tranches: Sequence[Tranche]) -> ScenarioDiagnostics:
    scenarios, maturities = scenarios_of(model), np.unique([tranche.schedule.maturity for tranche in tranches])
    adjusted = isinstance(scenarios, HazardScenarios) and scenarios.power != 1.0
    return ScenarioDiagnostics(
        scenarios=scenarios.weights.size,
        effective_scenarios=scenarios.effective_scenarios,
        default_probability_miss=probability_miss(worst_drift(scenarios, deal.pool, maturities) if tranches else None),
        multiplier_power=scenarios.power if isinstance(scenarios, HazardScenarios) and adjusted else None,
    )


def _seconds(spec: ScenarioSpec, names: int, years: float) -> float:
    """The Gaussian copula needs about fifty scenarios a date, and solves no thresholds."""
    return conditional_seconds(spec, names, years, len(spec.weights or range(1024)) / 25)


IMPLIED_COPULA = ModelFamily(
    ImpliedCopula, ConditionalModel, _implied_copula, lambda: inline_calibration("implied_copula"), _diagnose, _seconds
)
WEIGHTED_MONTE_CARLO = ModelFamily(
    WeightedMonteCarlo,
    ConditionalModel,
    _weighted_monte_carlo,
    lambda: inline_calibration("weighted_monte_carlo"),
    _diagnose,
    _seconds,
)
