"""The one-factor copulas other than the Gaussian and Student t."""

from collections.abc import Callable
from typing import Any, TypeVar

from app.examples.cdx_2006 import calibration_request
from app.examples.example import Example
from app.families.copulas import with_least_squares
from app.families.family import ModelFamily, kind_of, required
from app.families.loss_settings import conditional_adjoint, conditional_model, conditional_seconds
from pricing.errors import PricingError
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.copulas.clayton import ClaytonCopula
from pricing.models.copulas.double_t import DoubleTCopula
from pricing.models.copulas.local_correlation import LocalCorrelationCopula
from pricing.models.copulas.logit import LogitCopula
from pricing.models.copulas.marshall_olkin import MarshallOlkinCopula
from pricing.models.copulas.nig import NigCopula
from pricing.models.copulas.poisson_mixture import PoissonMixtureCopula
from pricing.models.copulas.stochastic_correlation import StochasticCorrelationCopula
from schemas.fits import copulas as fits
from schemas.models import copulas

Spec = TypeVar("Spec", bound=copulas.CopulaSpec)


def _family(
    schema: type[Spec],
    fit: type[fits.CopulaFit],
    copula: Callable[[Spec], FactorModel],
    fit_example: Callable[[], Example] | None = None,
    **example: Any,
) -> ModelFamily[Spec]:
    family = ModelFamily(
        schema,
        lambda spec, deal: conditional_model(copula(spec), spec, deal),
        lambda: {"model": {"type": kind_of(schema), **example}},
        cost=lambda spec, names, years: conditional_seconds(spec, names, years, _scenarios(spec, names)),
        adjoint=conditional_adjoint,
    )
    return with_least_squares(family, fit, fit_example)


def _scenarios(spec: copulas.CopulaSpec, names: int) -> float:
    """How many times more than the Gaussian's."""
    if isinstance(spec, copulas.StochasticCorrelation):
        return len(spec.states or ()) or 3
    return max(3.0, names / 125) if isinstance(spec, copulas.MarshallOlkin) else 3.0


def _double_t(spec: copulas.DoubleT) -> FactorModel:
    correlation = required(spec.correlation, "correlation")
    return DoubleTCopula(correlation, spec.market_degrees_of_freedom, spec.name_degrees_of_freedom)


def _double_t_fit() -> Example:
    model = {"type": "double_t", "name_degrees_of_freedom": 4, "fixed": ["name_degrees_of_freedom"]}
    return Example(
        "A double-t copula by least squares, with one parameter held", calibration_request(model, maturities=["5Y"])
    )


def _nig(spec: copulas.Nig) -> FactorModel:
    alpha, beta = required(spec.alpha, "alpha"), spec.beta or 0.0
    if abs(beta) > (most := copulas.MAX_SKEW * alpha):
        message = f"beta is {beta}; with alpha {alpha} it must lie between {-most:.6g} and {most:.6g}"
        raise PricingError("bad_parameter", message, "model.beta")
    return NigCopula(required(spec.correlation, "correlation"), alpha, beta)


def _stochastic_correlation(spec: copulas.StochasticCorrelation) -> FactorModel:
    states = required(spec.states, "states")
    return StochasticCorrelationCopula(
        tuple(state.correlation for state in states), tuple(state.probability for state in states)
    )


def _local_correlation(spec: copulas.LocalCorrelation) -> FactorModel:
    return LocalCorrelationCopula(
        required(spec.loading, "loading"),
        required(spec.crisis_loading, "crisis_loading"),
        required(spec.crisis_probability, "crisis_probability"),
    )


def _poisson_mixture(spec: copulas.PoissonMixture) -> FactorModel:
    share = 1.0 if spec.systematic_share is None else spec.systematic_share
    return PoissonMixtureCopula(required(spec.variance, "variance"), share)


DOUBLE_T = _family(
    copulas.DoubleT,
    fits.DoubleTFit,
    _double_t,
    _double_t_fit,
    correlation=0.3,
    market_degrees_of_freedom=5,
    name_degrees_of_freedom=5,
)
NIG = _family(copulas.Nig, fits.NigFit, _nig, correlation=0.3, alpha=0.6, beta=-0.1)
CLAYTON = _family(
    copulas.Clayton, fits.ClaytonFit, lambda spec: ClaytonCopula(required(spec.theta, "theta")), theta=0.2
)
MARSHALL_OLKIN = _family(
    copulas.MarshallOlkin,
    fits.MarshallOlkinFit,
    lambda spec: MarshallOlkinCopula(required(spec.common_share, "common_share")),
    common_share=0.25,
)
STOCHASTIC_CORRELATION = _family(
    copulas.StochasticCorrelation,
    fits.StochasticCorrelationFit,
    _stochastic_correlation,
    states=[{"correlation": 0.1, "probability": 0.75}, {"correlation": 0.8, "probability": 0.25}],
)
LOCAL_CORRELATION = _family(
    copulas.LocalCorrelation,
    fits.LocalCorrelationFit,
    _local_correlation,
    loading=0.4,
    crisis_loading=0.75,
    crisis_probability=0.05,
)
LOGIT = _family(
    copulas.Logit, fits.LogitFit, lambda spec: LogitCopula(required(spec.dispersion, "dispersion")), dispersion=1.3
)
POISSON_MIXTURE = _family(
    copulas.PoissonMixture, fits.PoissonMixtureFit, _poisson_mixture, variance=2.0, systematic_share=0.8
)
