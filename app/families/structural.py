"""The structural model."""

from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.family import ModelFamily, required
from app.families.loss_settings import build_sampling, require_credits
from app.resolve.answers import to_wire
from app.resolve.deal import Deal
from app.resolve.parameters import with_parameters
from pricing.calibration.structural import calibrate_structural
from pricing.calibration.structural_search import PROFILE_POINTS
from pricing.interfaces.model import unsupported
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.model import JUMP_PARAMETERS, MATCHED_TENOR, StructuralModel
from pricing.models.structural.scheme import Scheme
from pricing.models.structural.theta_scheme import ThetaScheme
from schemas.distance_to_default import FiniteDifferenceScheme, StructuralSettings
from schemas.fits import structural as fits
from schemas.models.structural import Structural, StructuralDiagnostics

EXAMPLE = {"type": "structural", "volatility": 0.22, "correlation": 0.3, "paths": 8192}


def build_structural(spec: Structural, deal: Deal) -> StructuralModel:
    jumps = Jumps(spec.jumps.intensity, spec.jumps.mean, spec.jumps.standard_deviation) if spec.jumps else Jumps()
    if spec.by_name and (spec.method == "large_pool" or spec.scheme):
        field = "scheme" if spec.scheme else "method"
        message = (
            f"The large-pool limit has one volatility and one factor, so it cannot take `{spec.by_name[0]}`; "
            f"remove `{field}` to simulate the basket name by name"
        )
        raise unsupported(message, f"model.{field}")
    require_credits(spec.volatilities or (), deal.market, "model.volatilities")
    volatility = max(spec.volatilities.values()) if spec.volatilities else required(spec.volatility, "volatility")
    return StructuralModel(
        Dynamics(volatility, deal.market.discount, spec.monitoring_per_year or 4, jumps),
        spec.sectors.cross if spec.sectors else required(spec.correlation, "correlation"),
        deal.market.schedule(MATCHED_TENOR, deal.conventions),
        None if spec.by_name else _scheme(spec),
        build_sampling(spec),
        spec.importance_shift,
        volatilities=spec.volatilities,
        sector_correlation=spec.sectors.intra if spec.sectors else None,
    )


def tables_seconds(spec: Structural, names: int, years: float, per_year: int) -> float:
    """Each distinct one of the `volatilities` needs its own tables of default probabilities."""
    steps, tables = max(years, 5.0) * per_year, min(len(set((spec.volatilities or {}).values())), names)
    return float(tables * (2e-3 + 1e-4 * steps + 4e-6 * steps**1.5) * (3 if spec.jumps else 1))


def _scheme(settings: StructuralSettings) -> Scheme | None:
    scheme = settings.scheme
    if settings.method == "monte_carlo":
        return None
    if isinstance(scheme, FiniteDifferenceScheme):
        return ThetaScheme(scheme.space_points, scheme.time_steps, scheme.theta, scheme.rannacher)
    return KernelStep() if scheme is None else KernelStep(scheme.spacing)


def _seconds(settings: StructuralSettings, names: int, years: float, correlation: float | None) -> float:
    steps, scheme, paths = (
        max(years * (settings.monitoring_per_year or 4), 1.0),
        _scheme(settings),
        settings.paths,
    )
    if isinstance(scheme, ThetaScheme):  # the estimate of the bias solves a few paths again
        a_step, paths = 5e-9 * scheme.space_points * (scheme.time_steps + 4), paths + 256
    elif isinstance(scheme, KernelStep):
        a_step = 2e-7 + 1.2e-8 * (steps + 10 / (1.0 - (correlation or 0.0))) ** 0.5 / scheme.spacing**2 + 5e-10 * steps
    else:
        a_step = 1e-7 + 1.5e-8 * names
    return float(0.08 + steps * (paths * a_step + 1e-3))


def _pricing_seconds(spec: Structural, names: int, years: float) -> float:
    if not spec.by_name:
        return _seconds(spec, names, years, spec.correlation)
    simulated = _seconds(spec.model_copy(update={"method": "monte_carlo"}), names, years, None)
    return simulated + tables_seconds(spec, names, years, spec.monitoring_per_year or 4)


def _state_seconds(spec: Structural, names: int, years: float, dates: int) -> float:
    outlooks = 2e-7 * names if spec.by_name else 4e-8 * names if spec.method == "monte_carlo" else 1e-7
    return _pricing_seconds(spec, names, years) + outlooks * spec.paths * dates


def _calibrate(fit: fits.StructuralFit, target: Target) -> Fitted:
    index, spec = target.index(required=False), to_wire(Structural, fit)
    start = build_structural(spec, target.deal(index))
    found = calibrate_structural(
        start,
        index,
        fixed=fit.fixed,
        objective=fit.objective,
        iterations=fit.iterations,
        implied_correlations=fit.implied_correlations,
    )
    fitted = [
        (name, value) for name, value in found.model.parameters().items() if fit.jumps or name not in JUMP_PARAMETERS
    ]
    return Fitted(found, with_parameters(spec, fitted), to_wire(fits.StructuralReport, found.report))


def _fit_seconds(fit: fits.StructuralFit, target: Target) -> float:
    quotes = target.index(required=False).quotes
    years = max((tranche.schedule.maturity for tranche in quotes.tranches), default=0.0)
    searched = 0 if fit.jumps is None else 3 * min(fit.iterations, 40)
    return _seconds(fit, len(quotes.pool.names), years, 0.5) * (PROFILE_POINTS / 2 + 1 + searched)


def _fit_example() -> Example:
    body = calibration_request({"type": "structural", "paths": 2048, "sequence": "pseudo_random"}, maturities=["5Y"])
    return Example("Volatility from the index's term structure, and each tranche's correlation", body)


STRUCTURAL = ModelFamily(
    Structural,
    build_structural,
    lambda: {"model": dict(EXAMPLE)},
    calibrators=[Calibrator(fits.StructuralFit, _calibrate, _fit_seconds, _fit_example)],
    diagnostics=lambda spec, report: report and to_wire(StructuralDiagnostics, report),
    cost=_pricing_seconds,
    state_cost=_state_seconds,
)
