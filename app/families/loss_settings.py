"""The method, recovery and sampling that every conditionally independent model takes."""

from collections.abc import Iterable

from app.families.family import Adjoint
from app.resolve.deal import Deal
from pricing.errors import PricingError, listed
from pricing.interfaces.losses import Accuracy
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.loss.approximations import ConditionalBeta, ConditionalNormal, ConditionalPoisson, LargePool
from pricing.loss.exact import ExactRecursion
from pricing.loss.fourier import FourierTransform
from pricing.loss.method import LossMethod
from pricing.loss.saddlepoint import Saddlepoint
from pricing.market.market import Market
from pricing.models.conditional.default_linked import DefaultLinkedRecovery
from pricing.models.conditional.default_times import MonteCarlo
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.model import ConditionalModel
from pricing.models.conditional.recovery import FactorRecovery, RandomRecovery
from pricing.models.conditional.recovery_laws import Beta, Discrete, Parabolic, RecoveryLaw
from pricing.numerics.sampling import Sampling
from schemas import recovery as wire
from schemas.fits.base_correlation import GaussianSettings
from schemas.numerics import LossSettings, SamplingSettings

LOSS_METHODS: dict[str, LossMethod] = {
    method.name: method
    for method in (
        ExactRecursion(),
        FourierTransform(),
        ConditionalNormal(),
        ConditionalPoisson(),
        ConditionalBeta(),
        LargePool(),
        Saddlepoint(),
    )
}
_SECONDS_PER_NAME_PATH = 1e-8
_SECONDS_TO_START_SIMULATING = 0.04  # a stream and a scrambling for each batch
_SECONDS_PER_PRICING = {"exact": 0.002, "fft": 0.06, "saddlepoint": 0.04}  # 125 names, five years, one factor
_DEARER = {"fixed": 1, "factor_linked": 2, "default_linked": 2}  # than a fixed recovery; 6 for an independent one
_USUAL_TOLERANCE = 4e-5


def conditional_model(factors: FactorModel, settings: LossSettings, deal: Deal) -> ConditionalModel:
    method = None if settings.method == "monte_carlo" else LOSS_METHODS[settings.method or "exact"]
    monte_carlo = MonteCarlo(build_sampling(settings), settings.importance_shift or 0.0)
    return ConditionalModel(
        factors, method, build_recovery(settings.recovery, deal.market), monte_carlo, Accuracy(settings.tolerance)
    )


def build_sampling(settings: SamplingSettings) -> Sampling:
    return Sampling(settings.paths, settings.seed, settings.sequence)


def build_recovery(spec: wire.Recovery | None, market: Market) -> Recovery:
    if spec is None or isinstance(spec, wire.FixedRecovery):
        return FixedRecovery()
    if isinstance(spec, wire.FactorLinkedRecovery):
        return FactorRecovery(spec.floor)
    if isinstance(spec, wire.DefaultLinkedRecovery):
        law = Discrete(tuple(spec.values), tuple(spec.probabilities or ())) if spec.values else None
        return DefaultLinkedRecovery(law)
    require_credits(spec.by_name, market, "model.recovery.by_name")
    return RandomRecovery(_law(spec), {name: _law(law) for name, law in spec.by_name.items()})


def require_credits(names: Iterable[str], market: Market, field: str) -> None:
    """Per-name parameters may cover more than the basket, but a name that the market lacks is a slip."""
    if strangers := sorted(set(names).difference(market.credits.places)):
        raise PricingError("unknown_name", f"The market has no credit named {listed(strangers)}", field)


def conditional_adjoint(settings: LossSettings | GaussianSettings) -> Adjoint:
    if settings.method == "monte_carlo":
        return "nothing"
    return "spreads and jumps" if LOSS_METHODS[settings.method or "exact"].gives_jumps else "spreads"


def conditional_seconds(settings: LossSettings, names: int, years: float, scenarios: float = 1.0) -> float:
    """`scenarios` is how many times more the model needs than the one-factor Gaussian."""
    linked = isinstance(settings.recovery, wire.FactorLinkedRecovery | wire.DefaultLinkedRecovery)
    simulated = _SECONDS_PER_NAME_PATH * (names + 8 * years) * (1 + linked * 3 * years)
    if settings.method == "monte_carlo":
        return _SECONDS_TO_START_SIMULATING + settings.paths * simulated
    seconds = _SECONDS_PER_PRICING.get(settings.method or "exact", 0.01)
    seconds *= _DEARER.get(settings.recovery.type, 6) if settings.recovery else 1
    if settings.tolerance:
        seconds *= 4 * max(1.0, _USUAL_TOLERANCE / settings.tolerance) ** 0.4
    on_grid = (
        settings.recovery is not None and settings.recovery.type != "fixed"
    )  # whose states do not grow with the pool
    size = (names / 125) ** (1.2 if on_grid else 1.5)
    if settings.method == "saddlepoint":  # it has no states, and a small pool needs a finer quadrature
        size = max(names / 125, 0.7)
    seconds *= scenarios * size * years / 5
    return float(seconds + settings.extra_paths * simulated)


def _law(spec: wire.ParabolicLaw | wire.BetaLaw | wire.DiscreteLaw) -> RecoveryLaw:
    if isinstance(spec, wire.ParabolicLaw):
        return Parabolic(spec.half_width, spec.mean)
    if isinstance(spec, wire.BetaLaw):
        return Beta(spec.standard_deviation, spec.mean)
    return Discrete(tuple(spec.values), tuple(spec.probabilities))
