"""The affine Markov chain, from CDS spreads by rating and an index's quotes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from pricing.arrays import FloatArray
from pricing.calibration import markov_chain_search as search
from pricing.calibration.markov_chain_search import SwapQuote
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.quotes import Quote
from pricing.calibration.result import (
    Calibration,
    Instrument,
    MissScale,
    is_free,
    miss_notices,
    quote_fit,
    quote_values,
    repriced,
    riskless_annuities,
    root_mean_square_miss,
    search_notices,
)
from pricing.errors import PricingError
from pricing.market.market import Market
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import FASTEST, RatingScale
from pricing.numerics.least_squares import Range, fit_least_squares
from pricing.products.cds import cds_legs
from pricing.products.schedule import Schedule

MAX_SPREADS = 500  # ratings x maturities

_BOND_WEIGHT = 5.0  # a discount factor missed by 0.01 counts as a quote missed by 5%

_RATE = "diffusion.rate_loading"

Labelled = tuple[Instrument, str, SwapQuote]


class MarkovChainReport(NamedTuple):
    converged: bool
    root_mean_square_miss: float
    at_bounds: list[str]
    speeds: dict[str, float]  # the multiplier of each quoted rating's row of the starting generator
    largest_discount_gap: float  # between the model's riskless bonds and the market's discount factors


def calibrate_markov_chain(
    start: MarkovChainModel,
    market: Market,
    index: QuotedIndex | None = None,
    *,
    instruments: Collection[Instrument] | None = None,
    fixed: Collection[str] = (),
    objective: MissScale = "relative",
    iterations: int = 20,
) -> Calibration[MarkovChainModel, MarkovChainReport]:
    """Least squares on the mean CDS spread of each rating, and on the quotes of an `index` read for ratings.

    `instruments` are the kinds of quote to fit; by default all that there are. Each quoted rating's row of the
    generator is scaled, and the diffusion's rate loading matches the market's discount factor at the longest maturity.
    """
    scale, wanted = start.scale, instruments or get_args(Instrument)[::-1]
    tranches = index.quotes if index and "tranche" in wanted and len(index.quotes) else None
    notices = list(index.check(start)) if index and tranches else []
    labelled = _index_swaps(index, scale) if index and "index" in wanted and index.quotes.pool.names else []
    if "cds" in wanted:
        labelled += _spreads_by_rating(market, scale)
        notices += market.credits.dropped(at for at, credit in enumerate(market.credits.listed) if credit.rating)
    kinds = {kind for kind, _, _ in labelled} | ({"tranche"} if tranches else set())
    if not kinds or not kinds >= set(instruments or ()):
        missing = " or ".join(kind for kind in wanted if kind not in kinds)
        message = f"The market has no {missing} quotes to fit; CDS are those of credits with a `rating` and a curve"
        raise PricingError("no_quotes", message, "market")

    quotes = search.Search(tranches, [swap for _, _, swap in labelled])
    worth = quote_values(quotes.quotes, riskless_annuities(quotes.schedules, market.discount))
    scales = worth if objective == "relative" else np.ones(worth.size)
    bond_times = max(schedule.maturity for schedule in quotes.schedules) * np.linspace(0.2, 1.0, 5)
    discounts, starts = market.discount.discount(bond_times), start.parameters()
    # The short rate shares the diffusion with the clock, which must not bend it away from the market's curve.
    bond_weight = is_free(_RATE, fixed) * (_BOND_WEIGHT if objective == "relative" else 1.0)
    ranges = {name: Range.around(starts[name], *ends) for name, ends in search.RANGES.items() if is_free(name, fixed)}
    rated = list(dict.fromkeys(name for kind, name, _ in labelled if kind == "cds" and is_free("generator", fixed)))
    fastest = min(search.SPEED.high, 0.999 * FASTEST / scale.event_rate)
    ranges |= {f"generator.{rating}": replace(search.SPEED, high=max(fastest, 1.0)) for rating in rated}

    def model_at(values: dict[str, float]) -> MarkovChainModel:
        speeds = np.array([[values.get(f"generator.{rating}", 1.0)] for rating in scale.ratings])
        factors = start.factors.changed({name: value for name, value in values.items() if name in starts})
        if is_free(_RATE, fixed):
            factors = search.with_market_rate(factors, bond_times[-1], discounts[-1])
        return replace(start, scale=replace(scale, generator=speeds * scale.generator + 0.0), factors=factors)

    def misses(values: dict[str, float]) -> FloatArray:
        model = model_at(values)
        return np.append(quotes.misses(model) / scales, (model.discount_factors(bond_times) - discounts) * bond_weight)

    solution = fit_least_squares(misses, ranges, iterations)
    model = model_at(solution.values)
    fits = repriced(model, index.name, tranches) if index and tranches else []
    if labelled:
        legs = search.swap_legs(model, quotes.swaps)
        rows = zip(labelled, np.array([legs.protection, legs.annuity, legs.settlement]).T.tolist(), strict=True)
        fits += [quote_fit(kind, name, swap.schedule, swap.quote, row) for (kind, name, swap), row in rows]
    report = MarkovChainReport(
        solution.converged,
        root_mean_square_miss(fits, scales),
        list(solution.at_bounds),
        {rating: solution.values[f"generator.{rating}"] for rating in rated},
        float(np.abs(model.discount_factors(bond_times) - discounts).max()),
    )
    return Calibration(
        model, fits, report, (*notices, *search_notices(solution, len(fits), iterations), *miss_notices(fits, worth))
    )


def _spreads_by_rating(market: Market, scale: RatingScale) -> list[Labelled]:
    """The mean par spread of each rating's credits, at each quoted maturity; five years for a curve without quotes."""
    credits = market.credits
    groups: dict[tuple[int, Schedule], list[int]] = defaultdict(list)
    for place, credit in enumerate(credits.listed):
        if credit.rating is not None and credit.has_curve:
            state = scale.state(credit.rating, f"market.credits[{place}].rating")
            for term in [quote.term for quote in credit.quotes] or ["5Y"]:
                groups[state, market.home.schedule(term, market.rules.conventions)].append(place)
    if len(groups) > MAX_SPREADS:
        message = (
            f"The ratings have {len(groups)} maturities between them, and the limit is {MAX_SPREADS}; share tenors"
        )
        raise PricingError("limit_exceeded", message, "market.credits")
    found: list[Labelled] = []
    for (state, schedule), rated in sorted(groups.items(), key=lambda item: (item[0][0], item[0][1].maturity)):
        places = np.array(rated)
        credits.require(places, schedule.maturity)
        legs = cds_legs(schedule, market.discount, credits.curves.take(places), credits.recoveries[places])
        shares, quote = np.eye(len(scale.ratings))[state], Quote("par_spread_bp", 1e4 * float(legs.par_spread().mean()))
        if not state or not np.isfinite(quote.value):
            message = f"{credits.listed[rated[0]].name}'s rating has no spread, as it is in default; mark a `default`"
            raise PricingError("unfittable_quotes", message, f"market.credits[{rated[0]}].rating")
        swap = SwapQuote(schedule, quote, shares, shares * (1.0 - credits.recoveries[places].mean()))
        found.append(("cds", scale.ratings[state], swap))
    return found


def _index_swaps(index: QuotedIndex, scale: RatingScale) -> list[Labelled]:
    quotes, pool = index.index_quotes(), index.quotes.pool
    in_state = np.eye(len(scale.ratings))[scale.states(pool)]
    shares, losses = pool.weights @ in_state, pool.losses @ in_state
    rows = zip(quotes.tranches, quotes.quotes, strict=True)
    return [("index", index.name, SwapQuote(each.schedule, quote, shares, losses)) for each, quote in rows]
