"""One deal under several models, each calibrated to the same quotes if asked, inside the range that they allow."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from app.calculations import bounds
from app.calculations.model_trials import ModelTrial
from app.examples import cdx_2006
from app.examples.example import Example
from app.examples.tranches import tranche_request
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from pricing.book.outcomes import Outcomes
from pricing.calibration.bounds.index_bounds import IndexBounds
from pricing.calibration.quoted_index import QuotedIndex
from pricing.errors import Notice, PricingError
from pricing.products.contracts import Tranche
from schemas.bounds import BoundsRequest, IndexTranche
from schemas.comparisons import (
    ComparedPrice,
    ComparedTranche,
    ComparisonAnswer,
    ComparisonRequest,
    ModelFreeBounds,
    ModelResult,
    RangeAcrossModels,
)
from schemas.tranches import TrancheTrade


def compare(request: ComparisonRequest, context: Context) -> ComparisonAnswer:
    """Price the same tranches under each of several models. A model that fails gets an `error` of its own, and does not
    affect the others."""
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)
    of_index = basket.index if (basket := context.basket(request.basket)) else None

    def prepare(trade: TrancheTrade) -> Tranche:
        schedule = market.seen_by(trade.currency, of_index).schedule(trade.maturity, conventions, trade.start)
        return Tranche(trade.attachment, trade.detachment, schedule)

    outcomes = Outcomes.of(request.tranches, "tranches", prepare).required(request.partial)
    results = [ModelTrial(request, place, context).outcome() for place in range(len(request.models))]
    if failed := [f"{result.type} ({place})" for place, result in enumerate(results) if result.error]:
        context.warn(Notice("model_failed", f"These models gave no prices; see their `error`: {', '.join(failed)}."))

    index_bounds = None
    if index := _bounded_index(request, context):
        try:
            index_bounds = IndexBounds.of(QuotedIndex.of(market, index, conventions), request.maximum_loss)
            context.warn(*index_bounds.notices)
        except PricingError as error:
            context.warn(Notice("no_bounds", f"No model-free bounds are given. {error.message}"))

    compared = []
    for place, tranche in enumerate(outcomes.entries):
        if isinstance(tranche, Tranche):
            trade = request.tranches[place]
            allowed = None
            if (
                index_bounds
                and not (trade.start or trade.trigger)
                and trade.currency in (None, market.seen_by(None, of_index).dates.currency)
            ):
                allowed = index_bounds.bound(tranche, trade.coupon_bp, trade.sign * trade.notional)
            compared.append(
                ComparedTranche(
                    **trade.model_dump(include={"id", "attachment", "detachment"}),
                    **{
                        name: _range(results, place, name) for name in ("par_spread_bp", "upfront", "pv", "index_delta")
                    },
                    maturity=tranche.schedule.maturity_date,
                    bounds=to_wire(ModelFreeBounds, allowed) if allowed else None,
                )
            )
    return ComparisonAnswer(results=results, tranches=entries(outcomes, compared))


def _bounded_index(request: ComparisonRequest, context: Context) -> str | None:
    basket = context.basket(request.basket)
    if not (request.bounds and basket and basket.index):
        return None
    index = context.market(request.market).index(basket.index, "basket.index")
    return basket.index if index.index.tranche_quotes else None


def _as_spot(trade: TrancheTrade) -> IndexTranche:
    return IndexTranche(**trade.model_dump(include=set(IndexTranche.model_fields)))


def _range(results: Sequence[ModelResult], trade: int, figure: str) -> RangeAcrossModels | None:
    priced = ((place, result.tranches[trade]) for place, result in enumerate(results) if result.tranches)
    values = ((getattr(entry, figure), place) for place, entry in priced if isinstance(entry, ComparedPrice))
    if not (given := [pair for pair in values if pair[0] is not None]):
        return None
    (low, low_model), (high, high_model) = min(given), max(given)
    return RangeAcrossModels(low=low, high=high, low_model=low_model, high_model=high_model)


def _seconds(request: ComparisonRequest, context: Context) -> float:
    seconds = sum(ModelTrial(request, place, context).seconds() for place in range(len(request.models)))
    with suppress(PricingError):  # the run reports it
        if (index := _bounded_index(request, context)) and bounds.TRANCHE_BOUNDS.cost:
            terms = {"market": request.market, "index": index, "conventions": request.conventions}
            spots = [_as_spot(trade) for trade in request.tranches]
            seconds += bounds.TRANCHE_BOUNDS.cost(BoundsRequest(**terms, tranches=spots), context)
    return seconds


def _examples() -> Mapping[str, Example]:
    exact = ["base_correlation", "implied_copula", "weighted_monte_carlo"]
    parametric = ["gaussian", "clayton", "marshall_olkin", "nig", "stochastic_correlation", "local_correlation"]
    dynamic = ["local_intensity", "intensity_gamma", "affine_intensity"]
    calibrated = {
        "models": [{"type": kind} for kind in exact + parametric + dynamic],
        "calibrate": {"maturities": ["5Y"]},
        "tranches": [{"attachment": 0.05, "detachment": 0.08, "maturity": "5Y", "notional": 10_000_000}],
        "basket": {"index": cdx_2006.INDEX},
        "conventions": cdx_2006.CONVENTIONS,
        "market": cdx_2006.cdx_market(index_scale=0.97),
    }
    given = tranche_request(index_delta=True)
    given["models"] = [given.pop("model"), {"type": "clayton", "theta": 0.2}, {"type": "logit", "dispersion": 1.3}]
    return {
        "given_parameters": Example("Three copulas as they are given, with index deltas", given),
        "cdx_2006": Example("A 5-8% tranche under models calibrated to the CDX quotes of 31 May 2006", calibrated),
    }


TRANCHE_COMPARISON = Calculation(
    "tranche_comparison",
    "/v1/tranches/compare",
    "Compare models",
    ComparisonRequest,
    ComparisonAnswer,
    compare,
    _examples,
    _seconds,
)
