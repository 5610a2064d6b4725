"""The implied copula and systematic weighted Monte Carlo."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from app.examples.cdx_2006 import calibration_request, cdx_market
from app.examples.example import Example
from app.examples.implied import inline_calibration
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.elliptical import build_loadings
from app.families.family import Adjoint, ModelFamily, kind_of, required
from app.families.loss_settings import (
    LOSS_METHODS,
    build_recovery,
    conditional_adjoint,
    conditional_model,
    conditional_seconds,
)
from app.resolve.answers import to_wire
from app.resolve.deal import Deal, resolve_basket
from app.resolve.markets import tranche_quote_of
from pricing.calibration.implied.calibrate import calibrate_scenarios
from pricing.calibration.implied.conditions import FitConditions
from pricing.calibration.implied.settings import ImpliedCopulaFit, ScenarioFit, TargetPrice, WeightedMonteCarloFit
from pricing.calibration.quoted_index import QuotedIndex
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.market.market import Market
from pricing.models.conditional.model import ConditionalModel
from pricing.models.copulas.structure import Sectors
from pricing.models.implied import links
from pricing.models.implied.hazard_scenarios import LOG_MULTIPLIER, HazardScenarios, MultiplierGrid, Stretch
from pricing.models.implied.points import FactorLaw
from pricing.models.implied.weighted_monte_carlo import GLOBAL_FACTOR, FactorScenarios, GivenLoadings, SectorLoadings
from schemas import implied as wire
from schemas import sectors as wire_sectors
from schemas.fits import implied as fits
from schemas.models.implied import ImpliedCopula, ScenarioDiagnostics, ScenarioSpec, WeightedMonteCarlo
from schemas.recovery import FactorLinkedRecovery

Spec = TypeVar("Spec", bound=ScenarioSpec)

# A calibration writes its priors into its model, so that changing a default never changes what stored weights mean.
_SECTORS = wire_sectors.Sectors(intra=0.23, cross=0.16)  # Rosen and Saunders'
_AUTOCORRELATION = 0.7
_PLAIN_LINKS = {"gaussian": links.GAUSSIAN, "logit": links.LOGIT, "poisson_mixture": links.FIRST_EVENT}
_SECONDS_PER_CELL = 2.5e-7  # a name in a scenario at a date, through all the rounds of one fit
_SECONDS_PER_CORRECTED_CELL = 6e-7  # more, where unequal losses call for the model's own prices
_GRID_NAMES = 200  # a smaller pool is no quicker to correct, since its lumpier losses need a finer grid and more rounds


def _implied_copula(spec: ImpliedCopula, deal: Deal) -> ConditionalModel:
    grid, stretch = spec.multiplier_grid, None
    if spec.correlation_ratio or spec.sectors:
        horizon, correlation = required(spec.horizon, "horizon"), required(spec.index_correlation, "index_correlation")
        stretch = Stretch(correlation, horizon, spec.correlation_ratio or 1.0)
        if spec.sectors:
            stretch = replace(
                stretch, sectors=Sectors(spec.sectors.intra, spec.sectors.cross), index=required(spec.index, "index")
            )
    scenarios = HazardScenarios(
        own=links.FIRST_EVENT,
        keeps="nothing" if spec.keep_expected_loss is False else "pool",
        law=MultiplierGrid(grid.lowest, grid.highest) if grid else _law(spec.log_multiplier) or LOG_MULTIPLIER,
        homogeneous=bool(spec.homogeneous),
        stretch=stretch,
        **_shared(spec),
    )
    return conditional_model(scenarios, spec, deal)


def _weighted_monte_carlo(spec: WeightedMonteCarlo, deal: Deal) -> ConditionalModel:
    scenarios = FactorScenarios(
        own=_own_variable(spec.link),
        keeps="nothing" if spec.thresholds == "fixed" else "names",
        loadings=_loadings(spec, deal, spec.sector_names),
        global_law=_law(spec.global_factor) or GLOBAL_FACTOR,
        other_law=_law(spec.other_factors) or FactorLaw(),
        **_shared(spec),
    )
    return conditional_model(scenarios, spec, deal)


def _shared(spec: ScenarioSpec) -> dict[str, Any]:
    weights = np.array(required(spec.weights, "weights"))
    return {
        "weights": weights / weights.sum(),
        "period_ends": np.array(spec.period_ends or [], dtype=np.float64),
        "autocorrelation": _AUTOCORRELATION if spec.autocorrelation is None else spec.autocorrelation,
        "seed": spec.scenario_seed or 0,
    }


def _law(spec: wire.FactorLaw | None) -> FactorLaw | None:
    return FactorLaw(spec.width, spec.degrees_of_freedom) if spec else None


def _own_variable(link: wire.Link | None) -> links.OwnVariable:
    if isinstance(link, wire.DoubleTLink):
        return links.student(link.degrees_of_freedom)
    if isinstance(link, wire.NigLink):
        return links.nig(link.alpha, link.beta)
    return _PLAIN_LINKS[link.type if link else "gaussian"]


def _loadings(
    spec: wire.FactorPrior, deal: Deal, sector_names: Sequence[str] | None = None
) -> SectorLoadings | GivenLoadings:
    if spec.correlation is not None:
        return SectorLoadings(spec.correlation, spec.correlation)
    if spec.loadings is None:
        sectors = spec.sectors or _SECTORS
        names = _market_sectors(deal.market) if sector_names is None else sector_names
        return SectorLoadings(sectors.intra, sectors.cross, tuple(names))
    rows = build_loadings(spec.loadings, deal).by_name
    for name, row in rows.items():
        if (total := float(np.dot(row, row))) > wire.MAX_CORRELATION + 1e-12:
            message = f"The squares of the loadings of {name} sum to {total:.6g}; keep them to {wire.MAX_CORRELATION}"
            raise PricingError("bad_correlation", message, "model.loadings")
    return GivenLoadings(rows)


def _market_sectors(market: Market) -> list[str]:
    """Those of every credit, so that any bespoke of the market finds its factors."""
    sectors = sorted({credit.sector for credit in market.credits.listed if credit.sector})
    if len(sectors) > wire.MAX_FACTORS:
        message = f"The market has {len(sectors)} sectors, over {wire.MAX_FACTORS}; merge some, or give `correlation`"
        raise PricingError("limit_exceeded", message, "model.sectors")
    return sectors


def _settings(
    fit: fits.ImpliedCopulaFit | fits.WeightedMonteCarloFit, target: Target, index: QuotedIndex
) -> ScenarioFit:
    plain = (
        "objective",
        "penalty",
        "within_bid_ask",
        "tolerance",
        "scenarios",
        "period_ends",
        "autocorrelation",
        "seed",
        "ladder",
    )
    shared = {name: getattr(fit, name) for name in plain}
    shared |= {"method": LOSS_METHODS[fit.method], "recovery": build_recovery(fit.recovery, target.market)}
    shared["targets"] = [
        TargetPrice(
            resolve_basket(each.basket, target.market, target.context, f"model.targets[{place}].basket"),
            tranche_quote_of(each),
            each.penalty,
        )
        for place, each in enumerate(fit.targets)
    ]
    if isinstance(fit, fits.ImpliedCopulaFit):
        grid = (fit.hazard_grid.lowest, fit.hazard_grid.highest) if fit.hazard_grid else None
        return ImpliedCopulaFit(
            index_fit=fit.index_fit,
            homogeneous=fit.homogeneous,
            log_multiplier=_law(fit.log_multiplier),
            hazard_grid=grid,
            **shared,
        )
    shared |= {"global_factor": _law(fit.global_factor), "other_factors": _law(fit.other_factors)}
    return WeightedMonteCarloFit(loadings=_loadings(fit, target.deal(index)), own=_own_variable(fit.link), **shared)


def _calibrate(fit: fits.ImpliedCopulaFit | fits.WeightedMonteCarloFit, target: Target) -> Fitted:
    indices = target.indices()
    found = calibrate_scenarios(_settings(fit, target, indices[0]), indices)
    scenarios, report = cast(Any, found.model.factors), found.report
    document = {
        "type": fit.type,
        "weights": scenarios.weights.tolist(),
        "period_ends": scenarios.period_ends.tolist(),
        "autocorrelation": fit.autocorrelation,
        "scenario_seed": fit.seed,
        "method": None if fit.method == "exact" else fit.method,
        "recovery": fit.recovery,
    }
    spec: ScenarioSpec
    if isinstance(fit, fits.ImpliedCopulaFit):
        document["multiplier_grid" if fit.hazard_grid else "log_multiplier"] = scenarios.law
        document |= {"index": indices[0].name, "horizon": report.horizon, "index_correlation": report.index_correlation}
        spec = to_wire(
            ImpliedCopula, homogeneous=fit.homogeneous, keep_expected_loss=fit.index_fit == "every_date", **document
        )
    else:
        document |= {
            "correlation": fit.correlation,
            "loadings": fit.loadings,
            "link": fit.link or wire.PlainLink(type="gaussian"),
        }
        if fit.correlation is None and fit.loadings is None:
            document |= {"sectors": fit.sectors or _SECTORS, "sector_names": list(scenarios.loadings.sectors)}
        spec = to_wire(
            WeightedMonteCarlo, global_factor=scenarios.global_law, other_factors=scenarios.other_law, **document
        )
    targets = [to_wire(fits.TargetFit, each, target_value=each.market_value) for each in report.targets]
    return Fitted(found, spec, to_wire(fits.ScenarioReport, report, targets=targets))


def _fit_seconds(fit: fits.ImpliedCopulaFit | fits.WeightedMonteCarloFit, target: Target) -> float:
    indices = target.indices()
    settings = _settings(fit, target, indices[0])
    conditions, first = FitConditions.of(settings, indices), settings.sets([index.quotes for index in indices])[0]
    names, dates = np.array(
        [(len(each.quotes.pool.names), each.quotes.plan.times.size) for each in conditions.listed]
    ).T
    effort = (1.0 + len(first.period_ends) / 4) * (1.0 if fit.objective == "entropy" else 2.5) * (1 + 2 * fit.ladder)
    counted = settings.recovery.is_fixed and all(np.ptp(each.pool.losses) < 1e-15 for each in conditions.pools)
    corrections = 0.0 if counted else _SECONDS_PER_CORRECTED_CELL * np.maximum(names, _GRID_NAMES)
    return float(first.count * dates @ (_SECONDS_PER_CELL * effort * names + corrections))


def _seconds(spec: ScenarioSpec, names: int, years: float) -> float:
    """The Gaussian copula needs about fifty scenarios a date, and solves no thresholds."""
    return conditional_seconds(spec, names, years, len(spec.weights or range(1024)) / 25)


def _family(
    schema: type[Spec],
    fit: type[Any],
    build: Callable[[Spec, Deal], LossModel],
    adjoint: Callable[[Spec], Adjoint],
    summary: str,
) -> ModelFamily[Spec]:
    kind = kind_of(schema)

    def fit_example() -> Example:
        return Example(summary, calibration_request({"type": kind}, maturities=["5Y"], market=cdx_market("flat", 0.97)))

    return ModelFamily(
        schema,
        build,
        lambda: inline_calibration(kind),
        calibrators=[Calibrator(fit, _calibrate, _fit_seconds, fit_example)],
        diagnostics=lambda spec, summary: to_wire(ScenarioDiagnostics, summary),
        specimen={"type": kind, "weights": [1 / 64] * 64},
        cost=_seconds,
        adjoint=adjoint,
    )


def _implied_copula_adjoint(spec: ImpliedCopula) -> Adjoint:
    tied = spec.correlation_ratio or spec.sectors or spec.homogeneous or isinstance(spec.recovery, FactorLinkedRecovery)
    return "nothing" if tied else conditional_adjoint(spec)


IMPLIED_COPULA = _family(
    ImpliedCopula,
    fits.ImpliedCopulaFit,
    _implied_copula,
    _implied_copula_adjoint,
    "Hazard scenarios that meet five quotes and the index",
)
WEIGHTED_MONTE_CARLO = _family(
    WeightedMonteCarlo,
    fits.WeightedMonteCarloFit,
    _weighted_monte_carlo,
    lambda spec: "nothing" if spec.thresholds == "fixed" else conditional_adjoint(spec),
    "Factor scenarios that meet five quotes and every name's curve",
)
