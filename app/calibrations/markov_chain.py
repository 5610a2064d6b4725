"""The affine Markov chain, from CDS spreads by rating and an index's quotes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from app.calibrations.calibrator import Calibrator, Target
from app.calibrations.dynamic_fits import judge, quote_values
from app.calibrations.quote_fits import Instrument, quote_fit, repriced
from app.examples.example import Example
from app.examples.markets import index_market
from app.market.quotes import quote_term
from app.market.tranche_quotes import QuotedIndex
from app.models.markov_chain import MARKOV_CHAIN, build_factors, build_scale, chain_seconds
from pricing.arrays import FloatArray
from pricing.calibration import markov_chain_search as calibration
from pricing.calibration.markov_chain_search import Search, SwapQuote
from pricing.calibration.quotes import Quote
from pricing.errors import Notice, PricingError
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import FASTEST, RatingScale, stylised_scale
from pricing.numerics.least_squares import fit_least_squares
from pricing.products.cds import cds_legs
from pricing.products.schedule import Schedule
from schemas.calibrations import CalibrationAnswer
from schemas.fits.markov_chain import MarkovChainFit, MarkovChainReport, RatingSpeed
from schemas.models.markov_chain import AffineMarkovChain
from schemas.numerics import DEFAULT_PATHS

MAX_SPREADS = 500  # ratings x maturities
_BOND_WEIGHT = 5.0  # a discount factor missed by 0.01 counts as a quote missed by 5%
_RATE = "diffusion.rate_loading"

Labelled = tuple[Instrument, str, SwapQuote]


def _start(fit: MarkovChainFit) -> AffineMarkovChain:
    fields = {name: value for name, value in fit if name in AffineMarkovChain.model_fields}
    if fit.ratings is None and fit.generator is None and fit.transition_matrix is None:
        scale = stylised_scale()
        fields |= {"ratings": list(scale.ratings), "generator": scale.generator.tolist()}
    return AffineMarkovChain.model_validate(fields)


def _index(fit: MarkovChainFit, target: Target) -> QuotedIndex | None:
    request, wanted = target.request, fit.instruments
    if wanted is not None and set(wanted) == {"cds"}:
        if request.index is not None or request.maturities is not None:
            target.context.warn(
                Notice("unused_setting", "Only CDS are fitted, so `index` and `maturities` had no effect.")
            )
        return None
    if wanted is None and request.index is None and request.maturities is None and not target.market.indices:
        return None
    return target.index(required="tranche" in (wanted or ()), by_rating=True)


def _spreads_by_rating(target: Target, scale: RatingScale) -> list[Labelled]:
    """The mean par spread of each rating's credits, at each quoted maturity; five years for a curve without quotes."""
    market, credits = target.market, target.market.credits
    groups: dict[tuple[int, Schedule], list[int]] = defaultdict(list)
    for place, credit in enumerate(credits.documents):
        if credit.rating is not None and (credit.quotes or credit.survival or credit.hazard_rate is not None):
            state = scale.state(credit.rating, f"market.credits[{place}].rating")
            for term in [quote_term(quote) for quote in credit.quotes or ()] or ["5Y"]:
                groups[state, market.schedule(term, market.quote_conventions)].append(place)
    if len(groups) > MAX_SPREADS:
        message = (
            f"The ratings have {len(groups)} maturities between them, and the limit is {MAX_SPREADS}; share tenors"
        )
        raise PricingError("limit_exceeded", message, "market.credits")
    found: list[Labelled] = []
    for (state, schedule), listed in sorted(groups.items(), key=lambda item: (item[0][0], item[0][1].maturity)):
        places = np.array(listed)
        credits.require(places, schedule.maturity)
        target.context.warn(*credits.dropped(listed))
        legs = cds_legs(schedule, market.discount, credits.curves.take(places), credits.recoveries[places])
        shares, quote = np.eye(len(scale.ratings))[state], Quote("par_spread_bp", 1e4 * float(legs.par_spread().mean()))
        if not state or not np.isfinite(quote.value):
            message = (
                f"{credits.documents[listed[0]].name}'s rating has no spread, as it is in default; mark a `default`"
            )
            raise PricingError("unfittable_quotes", message, f"market.credits[{listed[0]}].rating")
        swap = SwapQuote(schedule, quote, shares, shares * (1.0 - credits.recoveries[places].mean()))
        found.append(("cds", scale.ratings[state], swap))
    return found


def _index_swaps(index: QuotedIndex, scale: RatingScale) -> list[Labelled]:
    quotes, pool = index.index_quotes(), index.quotes.pool
    in_state = np.eye(len(scale.ratings))[scale.states(pool)]
    shares, losses = pool.weights @ in_state, pool.losses @ in_state
    rows = zip(quotes.tranches, quotes.quotes, strict=True)
    return [("index", index.name, SwapQuote(each.schedule, quote, shares, losses)) for each, quote in rows]


def _calibrate(fit: MarkovChainFit, target: Target) -> CalibrationAnswer:
    start, index, wanted = _start(fit), _index(fit, target), fit.instruments or ("cds", "index", "tranche")
    scale, regularisation = build_scale(start, target.context)
    first = MarkovChainModel(scale, build_factors(start))
    tranches = index.quotes if index and "tranche" in wanted and len(index.quotes) else None
    if index and tranches:
        built = MARKOV_CHAIN.build(start, target.deal(index, by_rating=True))
        assert isinstance(built, MarkovChainModel)
        first = built
    labelled = _index_swaps(index, scale) if index and "index" in wanted and index.quotes.pool.names else []
    labelled += _spreads_by_rating(target, scale) if "cds" in wanted else []
    kinds = {kind for kind, _, _ in labelled} | ({"tranche"} if tranches else set())
    if not kinds or not kinds >= set(fit.instruments or ()):
        missing = " or ".join(kind for kind in wanted if kind not in kinds)
        message = f"The market has no {missing} quotes to fit; CDS are those of credits with a `rating` and a curve"
        raise PricingError("no_quotes", message, "market")
    search = Search(tranches, [swap for _, _, swap in labelled])
    worth = quote_values(target, search.schedules, search.quotes)
    maturities = np.array([schedule.maturity for schedule in search.schedules])
    bond_times = maturities.max() * np.linspace(0.2, 1.0, 5)
    discounts = target.market.discount.discount(bond_times)

    def is_free(path: str) -> bool:
        return path not in fit.fixed and path.partition(".")[0] not in fit.fixed

    starts = first.factors.parameters
    ranges = {path: calibration.search_range(path, starts[path]) for path in calibration.RANGES if is_free(path)}
    quoted = list(dict.fromkeys(name for kind, name, _ in labelled if kind == "cds" and is_free("generator")))
    fastest = min(calibration.SPEED.high, 0.999 * FASTEST / scale.event_rate)
    ranges |= {f"generator.{rating}": replace(calibration.SPEED, high=max(fastest, 1.0)) for rating in quoted}

    def model_at(values: dict[str, float]) -> MarkovChainModel:
        speeds = np.array([[values.get(f"generator.{rating}", 1.0)] for rating in scale.ratings])
        factors = first.factors.changed({path: value for path, value in values.items() if path in starts})
        if is_free(_RATE):
            factors = calibration.with_market_rate(factors, bond_times[-1], discounts[-1])
        return replace(first, scale=replace(scale, generator=speeds * scale.generator + 0.0), factors=factors)

    def misses(values: dict[str, float]) -> FloatArray:
        model, relative = model_at(values), fit.objective == "relative"
        # The short rate shares the diffusion with the clock, which must not bend it away from the market's curve.
        bonds = (model.discount_factors(bond_times) - discounts) * is_free(_RATE) * (_BOND_WEIGHT if relative else 1.0)
        return np.append(search.misses(model) / (worth if relative else 1.0), bonds)

    solution = fit_least_squares(misses, ranges, fit.iterations)
    model = model_at(solution.values)
    fits = repriced(model, index.name, tranches) if index and tranches else []
    if labelled:
        legs = calibration.swap_legs(model, search.swaps)
        rows = zip(labelled, np.array([legs.protection, legs.annuity, legs.settlement]).T.tolist(), strict=True)
        fits += [quote_fit(kind, name, swap.schedule, swap.quote, row) for (kind, name, swap), row in rows]
    if len(ranges) > len(fits):
        message = f"{len(fits)} quotes cannot determine {len(ranges)} parameters; hold some with `fixed`."
        target.context.warn(Notice("fit_underdetermined", message))
    report = MarkovChainReport(
        converged=solution.converged,
        root_mean_square_miss=judge(target, fits, worth, fit.objective, solution.converged),
        at_bounds=list(solution.at_bounds),
        speeds=[RatingSpeed(rating=rating, multiplier=solution.values[f"generator.{rating}"]) for rating in quoted],
        largest_discount_gap=float(np.abs(model.discount_factors(bond_times) - discounts).max()),
        regularisation=regularisation,
    )
    fitted = {"generator": model.scale.generator.tolist(), "transition_matrix": None, "regularisation": None}
    spec = AffineMarkovChain.model_validate(dict(start) | fitted | asdict(model.factors))
    return CalibrationAnswer(model=spec, fit=fits, report=report)


def _seconds(fit: MarkovChainFit, target: Target) -> float:
    index = _index(fit, target)
    names = len(index.quotes.pool.names) if index else 0
    one = chain_seconds(fit.model_copy(update={"method": None, "paths": DEFAULT_PATHS}), names, 5.0)
    return one * 12 * min(fit.iterations, 60) + chain_seconds(fit, names, 10.0)


def _examples() -> Mapping[str, Example]:
    model = {"type": "affine_markov_chain", "instruments": ["cds"], "fixed": ["diffusion", "cluster", "shock"]}
    body = {"model": model, "market": index_market(12)}
    return {"affine_markov_chain": Example("The speed of each rating's migrations, from its names' CDS spreads", body)}


MARKOV_CHAIN_FIT = Calibrator(MarkovChainFit, _calibrate, _examples, _seconds)
