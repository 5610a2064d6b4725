"""A book's profit between two days and two of its versions, by cause."""

import numpy as np

from app.calculations.desk.costs import book_cost
from app.calculations.desk.groups import Grouping
from app.calculations.desk.models import BookModels
from app.calculations.desk.resolved import ResolvedBook
from app.examples.books import book_attribution_request
from app.examples.example import Example
from app.resolve.answers import entries, figures, to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import BookContext
from pricing.arrays import FloatArray
from pricing.desk.explain import DeskCauses, explain_book
from pricing.errors import Notice, listed
from schemas.desk.attribution import (
    BookAttributionAnswer,
    BookAttributionRequest,
    BookCauses,
    ExplainedTrade,
    GroupCauses,
)

_REPRICINGS = 6


def explain(request: BookAttributionRequest, context: BookContext) -> BookAttributionAnswer:
    """Split the change in a book's marks, plus its cash, into time, spreads, index basis, recoveries, rates, defaults,
    models, volatilities, exchange rates and new trades. What they do to each other is the unexplained rest."""
    earlier, to_market = ResolvedBook.of(request, context), context.market(request.to_market, "to_market")
    fields = {name: f"to_models.{name}" for name in request.to_models}
    models = BookModels(request.models | request.to_models, request.to_market, context, fields)
    later = ResolvedBook.on(
        request.to_book or request.book, "to_book" if request.to_book else "book", to_market, models, context
    )
    documents = earlier.by_id | later.by_id
    grouping = Grouping(request.group_by, list(documents.values()), context)
    found = explain_book(
        earlier.book,
        earlier.market,
        later.book,
        to_market,
        request.close_outs,
        partial=request.partial,
        skew=request.skew,
    )
    context.warn(*found.notices)
    if idle := [name for name in models.specs if name not in earlier.models.fitted | models.fitted]:
        context.warn(Notice("unused_setting", f"No live trade uses {listed(idle)}, among the models."))
    table, explained = np.array(found.causes), found.outcomes.good

    def causes(amounts: FloatArray) -> dict[str, float]:
        return dict(zip(DeskCauses._fields, amounts.tolist(), strict=True))

    def sums(places: list[int] | slice) -> dict[str, float]:
        return {"to_pv": float(found.to_pv[places].sum()), "cash": float(found.cash[places].sum())}

    money = zip(explained, found.pv.tolist(), found.to_pv.tolist(), found.cash.tolist(), strict=True)
    trades = (
        to_wire(
            ExplainedTrade,
            each,
            each.latest,
            product=documents[each.id].product,
            pv=pv,
            local_pv=each.mark.local_pv if each.mark else 0.0,
            to_pv=to_pv,
            cash=cash,
        )
        for each, pv, to_pv, cash in money
    )
    return to_wire(
        BookAttributionAnswer,
        earlier.heading,
        to_date=to_market.valuation_date,
        days=found.days,
        defaulted=found.defaulted,
        pv=float(found.pv.sum()),
        **sums(slice(None)),
        total=BookCauses(**causes(table.sum(axis=1))),
        groups=[
            GroupCauses(**part.fields(found.pv), **sums(part.places), **causes(table[:, part.places].sum(axis=1)))
            for part in grouping.parts([(documents[each.id], each.latest) for each in explained])
        ],
        trades=entries(found.outcomes, trades),
        trade_causes=figures(found.outcomes, (BookCauses(**causes(each)) for each in table.T)),
    )


def _seconds(request: BookAttributionRequest, context: BookContext) -> float:
    context.market(request.market)
    context.market(request.to_market, "to_market")
    context.book(request.to_book or request.book, "to_book" if request.to_book else "book")
    changes = {
        "book": request.to_book or request.book,
        "market": request.to_market,
        "models": request.models | request.to_models,
    }
    earlier, later = book_cost(request, context), book_cost(request.model_copy(update=changes), context)
    return earlier.marks + later.marks + _REPRICINGS * earlier.repricing


BOOK_ATTRIBUTION = Calculation(
    "book_pnl_attribution",
    "/v1/books/pnl-attribution",
    "Explain a stored book's profit and loss",
    BookAttributionRequest,
    BookAttributionAnswer,
    explain,
    lambda: {"six_weeks": Example("Six weeks, with a default and a new trade", book_attribution_request())},
    _seconds,
)
