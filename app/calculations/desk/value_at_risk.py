"""A book's historical value at risk."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import cast

from app.calculations.desk.costs import book_cost
from app.calculations.desk.groups import Grouping
from app.calculations.desk.models import BookModels
from app.calculations.desk.resolved import ResolvedBook
from app.examples.books import book_var_request
from app.examples.example import Example
from app.resolve.answers import entries, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import BookContext
from pricing.arrays import FloatArray
from pricing.book.outcomes import Outcomes
from pricing.desk.marks import mark_book
from pricing.desk.risk_factors import PastMarket
from pricing.desk.value_at_risk import Tail, historical_pnl
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from schemas.derived_market import MarketReference
from schemas.desk.var import GroupVar, VarAnswer, VarDay, VarRequest
from schemas.models.base import ModelSpec

_BUILDS_A_MARKET = 4  # reading one takes about as long as fitting its curves this often
_MAX_LEVELS = 50_000_000  # days x quotes


def value_at_risk(request: VarRequest, context: BookContext) -> VarAnswer:
    """Move today's market as each day of a history moved, and give the book's profits with their 5% and 1% quantiles.
    Spreads, exchange rates and volatilities move by their ratio; rates and marked correlations by their difference."""
    resolved = ResolvedBook.of(request, context)
    grouping = Grouping(request.group_by, resolved.document.trades, context)
    references = enumerate(cast(list[MarketReference], request.history))  # a label has given way to its markets
    dated = [(each, f"history[{place}]", context.market_date(each, f"history[{place}]")) for place, each in references]
    marks = mark_book(resolved.book, resolved.market, partial=request.partial)
    marked = [name for name in resolved.models.fitted if resolved.models.is_marked(name)]
    history = [_past_market(*each, {name: request.models[name] for name in marked}, context.apart()) for each in dated]
    parts = resolved.parts(grouping, marks)
    found = historical_pnl(marks, history, request.method, [part.places for part in parts])
    context.warn(*marks.notices, *found.notices, *resolved.models.unused())
    ends = {
        f"var_{level}_{end}": getattr(found.tail(1 - level / 100), end) for level in (95, 99) for end in ("low", "high")
    }
    return to_wire(
        VarAnswer,
        resolved.heading,
        pv=marks.total,
        method=request.method,
        **_tails(found.pnl),
        **ends,
        groups=[
            GroupVar(**part.fields(marks.pv), **_tails(pnl)) for part, pnl in zip(parts, found.by_part, strict=True)
        ],
        days=[VarDay(date=day, pnl=pnl) for day, pnl in zip(found.dates, found.pnl.tolist(), strict=True)],
        left_out=entries(Outcomes(tuple(marks.book.outcomes.failures)), ()),
    )


def _past_market(
    reference: MarketReference, field: str, day: date, marked: Mapping[str, ModelSpec], context: BookContext
) -> PastMarket:
    def fit(name: str) -> LossModel | None:
        """None on a day without tranche quotes, or with some that no model fits."""
        try:
            return BookModels(marked, reference, context).on_index(name)
        except PricingError:
            return None

    return PastMarket(day, partial(context.market, reference, field), {name: partial(fit, name) for name in marked})


def _tails(pnl: FloatArray) -> dict[str, float]:
    tails = {level: Tail.of(pnl, 1 - level / 100) for level in (95, 99)}
    return {
        f"{name}_{level}": getattr(each, name)
        for level, each in tails.items()
        for name in ("var", "expected_shortfall")
    }


def _seconds(request: VarRequest, context: BookContext) -> float:
    cost, days = book_cost(request, context), len(cast(list[MarketReference], request.history))
    credits = context.market(request.market).credits
    if (count := days * (credits.table.positions.size + 2 * len(credits.listed))) > _MAX_LEVELS:
        message = (
            f"{days:,} days of this market are {count:,} spreads, over the limit of {_MAX_LEVELS:,}; use fewer days"
        )
        raise PricingError("limit_exceeded", message, "history")
    reading = days * (_BUILDS_A_MARKET * cost.curves + cost.fitting)
    if request.method == "full":
        return reading + cost.marks + days * cost.repricing
    return reading + cost.risk + days * cost.simulating


BOOK_VAR = Calculation(
    "book_var",
    "/v1/books/var",
    "A book's historical value at risk",
    VarRequest,
    VarAnswer,
    value_at_risk,
    lambda: {"five_days": Example("Five days of history, sent inline", book_var_request())},
    _seconds,
)
