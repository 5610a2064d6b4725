"""The affine Markov chain."""

from collections.abc import Iterator

from app.examples.example import Example
from app.examples.markets import index_market
from app.examples.markov_chain import markov_chain
from app.families.calibrator import Calibrator, Fitted, Target
from app.families.family import ModelFamily, required
from app.families.loss_settings import LOSS_METHODS, build_recovery, build_sampling
from app.resolve.answers import to_wire
from pricing.calibration.markov_chain import calibrate_markov_chain
from pricing.calibration.quoted_index import QuotedIndex
from pricing.errors import Notice
from pricing.interfaces.recovery import FixedRecovery
from pricing.market.market import Market
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors, Shock
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import Embedding, RatingScale, embed, stylised_scale
from schemas.fits import markov_chain as fits
from schemas.models.markov_chain import AffineMarkovChain, MarkovChainDiagnostics
from schemas.numerics import DEFAULT_PATHS
from schemas.rating_chain import ChainSettings, GeneratorReport

_SECONDS = 0.04  # one pricing to five years by an approximate method
_SECONDS_OF_CDS_ALONE = 0.001  # a step of a fit to no index
_SECONDS_PER_PATH_YEAR = 4e-6


def build_chain(spec: AffineMarkovChain, market: Market | None = None) -> MarkovChainModel:
    """Without a market it has the default recovery, since only products use one."""
    embedding = _embedding(spec)
    scale = (
        embedding.scale
        if embedding
        else RatingScale.of(required(spec.ratings, "ratings"), required(spec.generator, "generator"))
    )
    method = None if spec.method == "monte_carlo" else LOSS_METHODS[spec.method or "exact"]
    recovery = build_recovery(spec.recovery, market) if market else FixedRecovery()
    return MarkovChainModel(scale, _factors(spec), method, recovery, build_sampling(spec))


def chain_remarks(spec: ChainSettings) -> Iterator[Notice]:
    if (found := _embedding(spec)) and (found.method != "logarithm" or found.largest_row_gap > 1e-9):
        message = (
            f"The generator found for the transition matrix, by {found.method}, misses its probabilities by up to "
            f"{found.largest_error:.3g}. `regularisation` in the answer has the details."
        )
        yield Notice("generator_regularised", message)


def chain_diagnostics(spec: AffineMarkovChain) -> MarkovChainDiagnostics:
    factors, found = _factors(spec), _embedding(spec)
    short_rate = factors.short_rate(factors.diffusion.initial, factors.cluster.initial)
    report = to_wire(GeneratorReport, found, generator=found.scale.generator.tolist()) if found else None
    return MarkovChainDiagnostics(short_rate=float(short_rate), regularisation=report)


def _embedding(spec: ChainSettings) -> Embedding | None:
    matrix = spec.transition_matrix
    return None if matrix is None else embed(required(spec.ratings, "ratings"), matrix, spec.regularisation)


def _factors(spec: AffineMarkovChain) -> Factors:
    return Factors(
        Diffusion(**required(spec.diffusion, "diffusion").model_dump()),
        Cluster(**required(spec.cluster, "cluster").model_dump()),
        Shock(**required(spec.shock, "shock").model_dump()),
    )


def _index(fit: fits.MarkovChainFit, target: Target) -> QuotedIndex | None:
    request, wanted = target.request, fit.instruments
    chosen = request.index is not None or request.maturities is not None
    if wanted is not None and set(wanted) == {"cds"}:
        if chosen:
            target.context.warn(
                Notice("unused_setting", "Only CDS are fitted, so `index` and `maturities` had no effect.")
            )
        return None
    if wanted is None and not chosen and not target.market.indices:
        return None
    return target.index(required="tranche" in (wanted or ()), needs="rating")


def _calibrate(fit: fits.MarkovChainFit, target: Target) -> Fitted:
    start, index = to_wire(AffineMarkovChain, fit), _index(fit, target)
    if fit.ratings is None and fit.generator is None and fit.transition_matrix is None:
        scale = stylised_scale()
        start = to_wire(AffineMarkovChain, fit, ratings=list(scale.ratings), generator=scale.generator.tolist())
    target.context.warn(*chain_remarks(start))
    found = calibrate_markov_chain(
        build_chain(start, target.market),
        target.market,
        index,
        instruments=fit.instruments,
        fixed=fit.fixed,
        objective=fit.objective,
        iterations=fit.iterations,
    )
    generator = found.model.scale.generator.tolist()
    spec = to_wire(
        AffineMarkovChain, found.model.factors, start, generator=generator, transition_matrix=None, regularisation=None
    )
    speeds = [fits.RatingSpeed(rating=rating, multiplier=speed) for rating, speed in found.report.speeds.items()]
    regularisation = chain_diagnostics(start).regularisation
    return Fitted(
        found, spec, to_wire(fits.MarkovChainReport, found.report, speeds=speeds, regularisation=regularisation)
    )


def _seconds(settings: ChainSettings, names: int, years: float) -> float:
    simulated = _SECONDS_PER_PATH_YEAR * (years + names / 200)
    if settings.method == "monte_carlo":
        return settings.paths * simulated
    recursion = 0.005 * (names / 200) ** 1.5 * (1 if settings.recovery is None else 25)
    return float(_SECONDS * years / 5 + recursion + settings.extra_paths * simulated)


def _state_seconds(settings: ChainSettings, names: int, years: float, dates: int) -> float:
    return settings.paths * (years * (_SECONDS_PER_PATH_YEAR + 7e-8 * names) + 5e-7 * dates)


def _fit_seconds(fit: fits.MarkovChainFit, target: Target) -> float:
    index = _index(fit, target)
    names = len(index.quotes.pool.names) if index else 0
    one = _seconds(fit.model_copy(update={"method": None, "paths": DEFAULT_PATHS}), names, 5.0)
    one = one if index else _SECONDS_OF_CDS_ALONE
    return one * 12 * min(fit.iterations, 60) + _seconds(fit, names, 10.0)


def _fit_example() -> Example:
    model = {"type": "affine_markov_chain", "instruments": ["cds"], "fixed": ["diffusion", "cluster", "shock"]}
    body = {"model": model, "market": index_market(12)}
    return Example("The speed of each rating's migrations, from its names' CDS spreads", body)


MARKOV_CHAIN = ModelFamily(
    AffineMarkovChain,
    lambda spec, deal: build_chain(spec, deal.market),
    lambda: {"model": markov_chain()},
    calibrators=[Calibrator(fits.MarkovChainFit, _calibrate, _fit_seconds, _fit_example)],
    remarks=lambda spec, deal: chain_remarks(spec),
    diagnostics=lambda spec, report: chain_diagnostics(spec),
    cost=_seconds,
    state_cost=_state_seconds,
)
