"""Intensity gamma and affine intensities."""

from app.examples.cdx_2006 import calibration_request, cdx_market
from app.examples.example import Example
from app.families.copulas import with_least_squares
from app.families.family import ModelFamily, required
from app.families.loss_settings import conditional_adjoint, conditional_model, conditional_seconds, require_credits
from app.resolve.deal import Deal
from pricing.calibration.affine_intensity import calibrate_affine_intensity
from pricing.models.intensity.affine import AffineIntensity
from pricing.models.intensity.clock import ClockFactors
from pricing.models.intensity.gamma import GammaClock, GammaProcess
from pricing.models.intensity.model import IntensityModel
from schemas.fits import intensity as fits
from schemas.models import intensity as wire
from schemas.numerics import DEFAULT_PATHS, LossSettings

_PATHS_A_POINT, _MOST_POINTS = 8, 2**17  # a scenario sums all losses exactly, so it is worth many paths
_SCENARIOS = 14.0  # times as many as the Gaussian copula's
_STEPPED = 18.0  # how many pricings the sampled scenarios add, at the default `paths`
_FEWEST_NAMES = 100  # a smaller pool saves little, since the clock's quadrature is most of the work
_SIMULATING = 5.0  # times as dear as a copula's paths
_SECONDS_AN_OUTLOOK = 5e-9  # of one name on one path


def _model(factors: ClockFactors, spec: LossSettings, deal: Deal) -> IntensityModel:
    plain = conditional_model(factors, spec, deal)
    return IntensityModel(factors, plain.method, plain.recovery, plain.monte_carlo, plain.accuracy)


def _gamma(spec: wire.IntensityGamma, deal: Deal) -> IntensityModel:
    gammas = tuple(GammaProcess(each.shape, each.rate) for each in required(spec.gammas, "gammas"))
    points = min(spec.paths // _PATHS_A_POINT, _MOST_POINTS)
    return _model(GammaClock(required(spec.drift, "drift"), gammas, points, spec.seed), spec, deal)


def _affine(spec: wire.AffineIntensity, deal: Deal) -> IntensityModel:
    require_credits(spec.loadings or (), deal.market, "model.loadings")
    values = {name: required(getattr(spec, name), name) for name in AffineIntensity.search_ranges}
    return _model(AffineIntensity(**values, loadings=spec.loadings, reference_hazard=spec.reference_hazard), spec, deal)


def _seconds(spec: LossSettings, names: int, years: float) -> float:
    if spec.method == "monte_carlo":
        return _SIMULATING * conditional_seconds(spec, names, years)
    scenarios = _SCENARIOS * (2 if spec.recovery and spec.recovery.type.endswith("linked") else 1)
    return conditional_seconds(spec, max(names, _FEWEST_NAMES), years, scenarios)


def _gamma_seconds(spec: LossSettings, names: int, years: float) -> float:
    """Unless it simulates, its `paths` count in `_stepped`."""
    return _seconds(spec if spec.method == "monte_carlo" else spec.model_copy(update={"paths": 64}), names, years)


def _state_seconds(spec: LossSettings, names: int, years: float, dates: int) -> float:
    paths = _seconds(spec.model_copy(update={"method": "monte_carlo"}), names, years)
    return paths + _SECONDS_AN_OUTLOOK * spec.paths * names * dates


def _stepped(spec: LossSettings) -> float:
    sampled = min(spec.paths, _PATHS_A_POINT * _MOST_POINTS) / DEFAULT_PATHS
    return 1.0 if spec.method == "monte_carlo" else 1.0 + _STEPPED * sampled


def _fit_example(kind: str, summary: str) -> Example:
    return Example(summary, calibration_request({"type": kind}, maturities=["5Y"], market=cdx_market("flat", 0.97)))


INTENSITY_GAMMA = with_least_squares(
    ModelFamily(
        wire.IntensityGamma,
        _gamma,
        lambda: {"model": {"type": "intensity_gamma", "drift": 1, "gammas": [{"shape": 0.03, "rate": 0.03}]}},
        cost=_gamma_seconds,
        stepped_cost=_stepped,
        state_cost=_state_seconds,
        adjoint=conditional_adjoint,
    ),
    fits.IntensityGammaFit,
    lambda: _fit_example("intensity_gamma", "Two gamma processes of the clock, by least squares"),
    quicker=lambda spec: spec.model_copy(update={"paths": spec.paths // 4}),
)
_AFFINE = {"initial": 0.002, "mean_reversion": 0.3, "level": 0.002, "volatility": 0.05}
AFFINE_INTENSITY = with_least_squares(
    ModelFamily(
        wire.AffineIntensity,
        _affine,
        lambda: {"model": {"type": "affine_intensity", **_AFFINE, "jump_intensity": 0.01, "jump_mean": 0.15}},
        cost=_seconds,
        state_cost=_state_seconds,
        adjoint=lambda spec: conditional_adjoint(spec) if spec.loadings or spec.reference_hazard else "nothing",
    ),
    fits.AffineIntensityFit,
    lambda: _fit_example("affine_intensity", "The common intensity's diffusion and jumps, by least squares"),
    calibrate_affine_intensity,
)
