"""The lowest and highest price of a tranche that its index's quotes allow."""

from collections.abc import Mapping

from app.examples.cdx_2006 import CONVENTIONS, INDEX, cdx_market
from app.examples.example import Example
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from pricing.book.outcomes import Outcomes
from pricing.calibration.bounds.index_bounds import IndexBounds
from pricing.calibration.quoted_index import QuotedIndex
from pricing.dates.day_count import years_until
from pricing.errors import PricingError
from pricing.products.contracts import Tranche
from schemas.bounds import BoundedTranche, BoundsAnswer, BoundsRequest, IndexTranche

_SECONDS_A_TRANCHE = 0.15  # with six strikes and forty dates


def bound_tranches(request: BoundsRequest, context: Context) -> BoundsAnswer:
    """Give the lowest and highest price of each tranche without assuming a model. The range covers every loss process
    that reprices the quotes of the index and of its tranches."""
    index = _index(request, context)

    def prepare(trade: IndexTranche) -> tuple[IndexTranche, Tranche]:
        if trade.currency not in (None, index.market.dates.currency):
            message = f"the quotes of {index.name} bound only trades in its own currency; leave this out"
            raise PricingError("mixed_currencies", message, "currency")
        schedule = index.market.schedule(trade.maturity, index.conventions)
        return trade, Tranche(trade.attachment, trade.detachment, schedule)

    outcomes = Outcomes.of(request.tranches, "tranches", prepare).required(request.partial)
    bounds = IndexBounds.of(index, request.maximum_loss)
    context.warn(*bounds.notices)
    bounded = (
        to_wire(BoundedTranche, bounds.bound(tranche, trade.coupon_bp, trade.sign * trade.notional), trade)
        for trade, tranche in outcomes.good
    )
    return BoundsAnswer(tranches=entries(outcomes, bounded), quotes_used=len(bounds.quotes))


def _index(request: BoundsRequest, context: Context) -> QuotedIndex:
    conventions = resolve_conventions(request.conventions)
    return QuotedIndex.of(context.market(request.market), request.index, conventions, request.maturities)


def _seconds(request: BoundsRequest, context: Context) -> float:
    market, quotes = context.market(request.market), _index(request, context).quotes
    strikes = len({strike for tranche in quotes.tranches for strike in (tranche.attachment, tranche.detachment)})
    years = [min(years_until(market.valuation_date, trade.maturity), 31.0) for trade in request.tranches]
    dates_a_year = quotes.plan.times.size / quotes.plan.times[-1]
    sizes = [max(quotes.plan.times.size, dates_a_year * each) * strikes / 240 for each in [0.0, *years]]
    return float(_SECONDS_A_TRANCHE * sum(size**1.7 for size in sizes))


def _examples() -> Mapping[str, Example]:
    tranches = [{"attachment": 0.05, "detachment": 0.08, "maturity": maturity} for maturity in ("5Y", "6Y")]
    body = {"tranches": tranches, "index": INDEX, "conventions": CONVENTIONS, "maximum_loss": 0.6}
    return {"cdx": Example("What the CDX quotes of 31 May 2006 allow a 5-8% tranche", body | {"market": cdx_market()})}


TRANCHE_BOUNDS = Calculation(
    "tranche_bounds",
    "/v1/tranches/bounds",
    "Bound tranche prices without a model",
    BoundsRequest,
    BoundsAnswer,
    bound_tranches,
    _examples,
    _seconds,
)
