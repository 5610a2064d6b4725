"""The structural model."""

from app.models.family import ModelFamily, required
from app.models.loss_settings import build_sampling
from app.resolve.deal import Deal
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.model import StructuralModel
from pricing.models.structural.scheme import Scheme
from pricing.models.structural.theta_scheme import ThetaScheme
from schemas.distance_to_default import FiniteDifferenceScheme, StructuralSettings
from schemas.models.structural import Structural

MATCHED_TENOR = "5Y"
EXAMPLE = {"type": "structural", "volatility": 0.22, "correlation": 0.3, "paths": 8192}


def build_structural(spec: Structural, deal: Deal) -> StructuralModel:
    jumps = Jumps(spec.jumps.intensity, spec.jumps.mean, spec.jumps.standard_deviation) if spec.jumps else Jumps()
    volatility, correlation = required(spec.volatility, "volatility"), required(spec.correlation, "correlation")
    dynamics = Dynamics(volatility, deal.market.discount, spec.monitoring_per_year or 4, jumps)
    matched = deal.schedule(MATCHED_TENOR)
    return StructuralModel(dynamics, correlation, matched, _scheme(spec), build_sampling(spec), spec.importance_shift)


def _scheme(settings: StructuralSettings) -> Scheme | None:
    scheme = settings.scheme
    if settings.method == "monte_carlo":
        return None
    if isinstance(scheme, FiniteDifferenceScheme):
        return ThetaScheme(scheme.space_points, scheme.time_steps, scheme.theta, scheme.rannacher)
    return KernelStep() if scheme is None else KernelStep(scheme.spacing)


def structural_seconds(settings: StructuralSettings, names: int, years: float, correlation: float | None) -> float:
    steps, scheme, paths = (
        max(years * (settings.monitoring_per_year or 4), 1.0),
        _scheme(settings),
        settings.paths,
    )
    if isinstance(scheme, ThetaScheme):  # the estimate of the bias solves a few paths on a finer grid
        a_step, paths = 5e-9 * scheme.space_points * (scheme.time_steps + 4), paths + 1280
    elif isinstance(scheme, KernelStep):
        a_step = 2e-7 + 1.2e-8 * (steps + 10 / (1.0 - (correlation or 0.0))) ** 0.5 / scheme.spacing**2 + 5e-10 * steps
    else:
        a_step = 1e-7 + 1.5e-8 * names
    return float(0.08 + steps * (paths * a_step + 1e-3))


STRUCTURAL = ModelFamily(
    Structural,
    StructuralModel,
    build_structural,
    lambda: {"model": dict(EXAMPLE)},
    cost=lambda spec, names, years: structural_seconds(spec, names, years, spec.correlation),
)
