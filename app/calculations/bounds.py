"""The lowest and highest price of a tranche that its index's quotes allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from app.examples.cdx_2006 import CONVENTIONS, INDEX, cdx_market
from app.examples.example import Example
from app.market.built import BuiltMarket
from app.market.quotes import quote_term
from app.market.tranche_quotes import index_name, read_index
from app.resolve.calculation import Calculation
from app.resolve.context import Context
from app.resolve.conventions import resolve_conventions
from app.resolve.outcomes import Outcomes
from pricing.calibration.bounds.programs import PriceRange, find_conflict, price_range
from pricing.calibration.quotes import TrancheQuotes
from pricing.dates.day_count import years_until
from pricing.errors import Fault, Notice, PricingError
from pricing.legs.restrike import restrike
from pricing.products.contracts import Tranche
from pricing.products.conventions import Conventions
from schemas.bounds import BoundedTranche, BoundsAnswer, BoundsRequest, IndexTranche, PriceBound

_SECONDS_A_TRANCHE = 0.15  # with six strikes and forty dates


@dataclass(frozen=True, eq=False)
class IndexBounds:
    """An index's quotes, known to agree with each other."""

    quotes: TrancheQuotes  # of its tranches, then its own
    maximum_loss: float

    @classmethod
    def of(
        cls,
        context: Context,
        market: BuiltMarket,
        name: str,
        conventions: Conventions,
        maximum_loss: float = 1.0,
        maturities: Sequence[date | str] | None = None,
    ) -> "IndexBounds":
        """Raises `conflicting_quotes`, with the smallest change that would reconcile them."""
        index = read_index(market, name, conventions, maturities)
        quoted, own, listed = index.quotes, index.index_quotes(), market.index(name).document.quotes or []
        if maximum_loss <= quoted.pool.realised_loss + 1e-6:
            message = f"The pool has lost {quoted.pool.realised_loss:.6g} already; give a larger `maximum_loss`"
            raise PricingError("bad_maximum_loss", message, "maximum_loss")
        if not listed:
            message = f"{name} has no `quotes` of its own, so only its tranches' limit the pool's loss."
            context.warn(Notice("no_index_quotes", message))
        quotes = replace(quoted, tranches=quoted.tranches + own.tranches, quotes=quoted.quotes + own.quotes)
        sources = [(index.field(place), f"the tranche {quoted.label(place)}") for place in range(len(quoted))]
        sources += [(f"{index.path}.quotes[{at}]", f"the index at {quote_term(q)}") for at, q in enumerate(listed)]
        _require_agreement(quotes, maximum_loss, sources)
        return cls(quotes, maximum_loss)

    def bound(self, trade: IndexTranche, tranche: Tranche) -> BoundedTranche:
        coupon, schedule = trade.coupon_bp / 1e4, tranche.schedule
        left = float(restrike(self.quotes.pool, [tranche]).outstanding[0])
        found = PriceRange((0.0, 0.0), (None, None))
        if left:
            found = price_range(self.quotes, tranche, coupon, self.maximum_loss)
        money = trade.sign * trade.notional * left * float(self.quotes.discount.discount(schedule.settlement_time))
        low, high = (
            PriceBound(
                par_spread_bp=None if spread is None else 1e4 * spread,
                upfront=upfront,
                pv=money * (upfront - coupon * schedule.accrued) + 0.0,
            )
            for upfront, spread in zip(found.upfronts, found.spreads, strict=True)
        )
        terms = trade.model_dump(include={"id", "attachment", "detachment"})
        return BoundedTranche(**terms, maturity=schedule.maturity_date, outstanding=left, low=low, high=high)


def _require_agreement(quotes: TrancheQuotes, maximum_loss: float, sources: Sequence[tuple[str, str]]) -> None:
    """`sources` has each quote's field and label."""
    if (conflict := find_conflict(quotes, maximum_loss)) is None:
        return
    moves, faults = [], []
    for place in conflict.places:
        (field, label), quote = sources[place], quotes.quotes[place]
        message = f"The quote of {label}, {quote.show(quote.value)}, is part of a conflict"
        if place in conflict.changes:
            moves.append(f"{label} from {quote.show(quote.value)} to {quote.show(conflict.changes[place])}")
            message += f"; the smallest change moves it to {quote.show(conflict.changes[place])}"
        faults.append(Fault(field, message))
    named = ", ".join(sources[place][1] for place in conflict.places)
    remedy = "Correct them, or give the tranches' quotes a `bid` and an `ask`."
    remedy += f" A `maximum_loss` above {maximum_loss:g} may also help." if maximum_loss < 1.0 else ""
    message = (
        f"These quotes conflict, so that no loss process gives them all: {named}. The smallest change that reconciles "
        f"them, {100 * conflict.size:.4g}% of upfront in all, moves {' and '.join(moves)}. {remedy}"
    )
    raise PricingError("conflicting_quotes", message, faults=faults)


def bound_tranches(request: BoundsRequest, context: Context) -> BoundsAnswer:
    """The range of each tranche's price over every loss process that gives the index and its tranches their quotes."""
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)

    def prepare(trade: IndexTranche) -> tuple[IndexTranche, Tranche]:
        return trade, Tranche(trade.attachment, trade.detachment, market.schedule(trade.maturity, conventions))

    name = index_name(market, request.index)
    outcomes = Outcomes(request.tranches, "tranches", prepare, partial=request.partial)
    bounds = IndexBounds.of(context, market, name, conventions, request.maximum_loss, request.maturities)
    entries = outcomes.merge(bounds.bound(*prepared) for prepared in outcomes.prepared)
    return BoundsAnswer(tranches=entries, quotes_used=len(bounds.quotes))


def _seconds(request: BoundsRequest, context: Context) -> float:
    market, conventions = context.market(request.market), resolve_conventions(request.conventions)
    quotes = read_index(market, index_name(market, request.index), conventions, request.maturities).quotes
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
