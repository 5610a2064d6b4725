"""A book's marks for a spreadsheet that refreshes them. The columns are the same whatever the book holds."""

from app.reports.contents import Contents
from app.reports.csv_files import csv_file
from schemas.desk.marks import Mark, MarksAnswer
from schemas.trade import FailedTrade

_TERMS = ("side", "notional")
_FIGURES = tuple(name for name in Mark.model_fields if name != "id")


def marks_csv(contents: Contents) -> bytes:
    answer: MarksAnswer = contents.subject.answer
    book = contents.repository.book(contents.subject.request.book)
    rows = (
        [
            mark.id,
            answer.valuation_date,
            answer.currency,
            contents.stored.id,
            mark.error.message if isinstance(mark, FailedTrade) else None,
            *(getattr(trade, name) for name in _TERMS),
            *(getattr(mark, name, None) for name in _FIGURES),
        ]
        for mark, trade in zip(answer.trades, book.trades, strict=True)
    )
    return csv_file(["id", "valuation_date", "book_currency", "result_id", "error", *_TERMS, *_FIGURES], rows)
