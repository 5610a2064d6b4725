"""Marking a book."""

from app.calculations.desk.costs import book_cost
from app.calculations.desk.groups import Grouping
from app.calculations.desk.resolved import ResolvedBook
from app.examples.books import book_request
from app.examples.example import Example
from app.resolve.answers import to_wire
from app.resolve.calculation import Calculation
from app.resolve.context import BookContext
from pricing.desk.marks import mark_book
from schemas.desk.base import Group
from schemas.desk.marks import FittedModel, Mark, MarksAnswer, MarksRequest, MarksTotal
from schemas.models.base import ModelSpec


def mark(request: MarksRequest, context: BookContext) -> MarksAnswer:
    """Mark every trade of a book on one market, with any skews calibrated on it first. A stored answer is the book's
    mark of that date, which `GET /v1/marks` lists."""
    resolved = ResolvedBook.of(request, context)
    grouping, models = Grouping(request.group_by, resolved.document.trades, context), resolved.models
    marks = mark_book(resolved.book, resolved.market, partial=request.partial)
    context.warn(*marks.notices, *models.unused())
    listed = {each.name for each in models.setups if each.model.correlation_levels() and models.is_marked(each.name)}
    return to_wire(
        MarksAnswer,
        resolved.heading,
        total=to_wire(
            MarksTotal, marks, pv=marks.total, trade_count=marks.pv.size, left_out=len(marks.book.outcomes.failures)
        ),
        groups=[Group(**part.fields(marks.pv)) for part in resolved.parts(grouping, marks)],
        trades=resolved.entries(Mark, marks),
        calibrated=[
            FittedModel(name=name, model=_alone(spec)) for name, spec in models.fitted.items() if name in listed
        ],
    )


def _alone(spec: ModelSpec) -> ModelSpec:
    return spec.with_parts(lambda part, _: _alone(part)).model_copy(update={"calibration": None})


BOOK_PRICE = Calculation(
    "book_price",
    "/v1/books/price",
    "Mark a book",
    MarksRequest,
    MarksAnswer,
    mark,
    lambda: {"hedged_equity": Example("Two tranches and their hedges, by strategy", book_request())},
    lambda request, context: book_cost(request, context).marks,
)
