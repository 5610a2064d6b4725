"""The affine Markov chain."""

from collections.abc import Sequence

from app.examples.markov_chain import markov_chain
from app.models.family import ModelFamily, required
from app.models.loss_settings import LOSS_METHODS, build_recovery, build_sampling
from app.resolve.context import Context
from app.resolve.deal import Deal
from pricing.errors import Notice, PricingError
from pricing.models.conditional.recovery import FactorRecovery
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors, Shock
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import RatingScale, embed
from pricing.products.contracts import Tranche
from schemas.models.markov_chain import AffineMarkovChain, MarkovChainDiagnostics
from schemas.rating_chain import ChainSettings, GeneratorReport

_SECONDS = 0.04  # one pricing to five years by an approximate method
_SECONDS_PER_PATH_YEAR = 4e-6


def build_scale(settings: ChainSettings, context: Context) -> tuple[RatingScale, GeneratorReport | None]:
    ratings = required(settings.ratings, "ratings")
    if settings.transition_matrix is None:
        return RatingScale.of(ratings, required(settings.generator, "generator")), None
    found = embed(ratings, settings.transition_matrix, settings.regularisation)
    if found.method != "logarithm" or found.largest_row_gap > 1e-9:
        message = (
            f"The generator found for the transition matrix, by {found.method}, misses its probabilities by up to "
            f"{found.largest_error:.3g}. `regularisation` in the answer has the details."
        )
        context.warn(Notice("generator_regularised", message))
    return found.scale, GeneratorReport(
        method=found.method,
        negative_rates=found.negative_rates,
        largest_row_gap=found.largest_row_gap,
        largest_error=found.largest_error,
        generator=found.scale.generator.tolist(),
    )


def build_factors(spec: AffineMarkovChain) -> Factors:
    return Factors(
        Diffusion(**required(spec.diffusion, "diffusion").model_dump()),
        Cluster(**required(spec.cluster, "cluster").model_dump()),
        Shock(**required(spec.shock, "shock").model_dump()),
    )


def chain_diagnostics(spec: AffineMarkovChain, context: Context) -> MarkovChainDiagnostics:
    factors = build_factors(spec)
    short_rate = factors.short_rate(factors.diffusion.initial, factors.cluster.initial)
    return MarkovChainDiagnostics(short_rate=float(short_rate), regularisation=build_scale(spec, context)[1])


def _build(spec: AffineMarkovChain, deal: Deal) -> MarkovChainModel:
    recovery = build_recovery(spec.recovery, deal)
    if isinstance(recovery, FactorRecovery):
        message = "A factor-linked recovery needs a copula's market factor; use a fixed or random recovery"
        raise PricingError("unsupported_by_model", message, "model.recovery")
    scale, factors = build_scale(spec, deal.context)[0], build_factors(spec)
    if deal.pool.names and not (states := scale.states(deal.pool)).all():
        name = deal.pool.names[int(states.argmin())]
        message = f"{name} is rated {scale.ratings[0]}, the default state; give it a `default`, or another rating"
        raise PricingError("unknown_rating", message, "model.ratings")
    message = "The model discounts at its own short rate and prices from ratings: the market's curves are not used."
    deal.context.warn(Notice("own_rates", message))
    method = None if spec.method == "monte_carlo" else LOSS_METHODS[spec.method or "exact"]
    return MarkovChainModel(scale, factors, method, recovery, build_sampling(spec))


def _diagnose(
    spec: AffineMarkovChain, _: MarkovChainModel, deal: Deal, __: Sequence[Tranche]
) -> MarkovChainDiagnostics:
    return chain_diagnostics(spec, deal.context)


def chain_seconds(settings: ChainSettings, names: int, years: float) -> float:
    simulated = _SECONDS_PER_PATH_YEAR * (years + names / 200)
    if settings.method == "monte_carlo":
        return settings.paths * simulated
    recursion = 0.005 * (names / 200) ** 1.5 * (1 if settings.recovery is None else 25)
    return float(_SECONDS * years / 5 + recursion + settings.extra_paths * simulated)


MARKOV_CHAIN = ModelFamily(
    AffineMarkovChain,
    MarkovChainModel,
    _build,
    lambda: {"model": markov_chain()},
    _diagnose,
    chain_seconds,
    by_rating=True,
)
