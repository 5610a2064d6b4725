"""A request's book as the library's, and what every answer on a book shares."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import repeat
from typing import Any

from app.calculations.desk.groups import Grouping, Part
from app.calculations.desk.models import BookModels
from app.resolve.answers import Wire, entries, to_wire
from app.resolve.book_documents import trade_errors
from app.resolve.context import BookContext
from app.resolve.conventions import resolve_conventions
from app.resolve.deal import resolve_basket
from app.resolve.trades import children_of, trade_of
from pricing.book.cdo_squared import CdoSquaredTrade
from pricing.book.cds import CdsTrade
from pricing.book.cds_option import CdsOptionTrade
from pricing.book.index import IndexTrade
from pricing.book.index_option import IndexOptionTrade
from pricing.book.nth_to_default import NthToDefaultTrade
from pricing.book.outcomes import Failure
from pricing.book.trade import Trade
from pricing.book.tranche import TrancheTrade
from pricing.book.tranche_option import TrancheOptionTrade
from pricing.desk.bookings import Booking, DeskBook, failure, require_all
from pricing.desk.marks import Marks
from pricing.errors import Notice, PricingError, listed
from pricing.lazy import cached_property
from pricing.market.market import Market
from pricing.numerics.checkpoints import checkpoint
from schemas import books as wire
from schemas.desk.base import DeskAnswer, DeskRequest
from schemas.trade import FailedTrade

_PRODUCTS: dict[str, type[Trade]] = {
    "cds": CdsTrade,
    "index": IndexTrade,
    "tranche": TrancheTrade,
    "nth_to_default": NthToDefaultTrade,
    "cdo_squared": CdoSquaredTrade,
    "tranche_option": TrancheOptionTrade,
    "index_option": IndexOptionTrade,
    "cds_option": CdsOptionTrade,
}


@dataclass(frozen=True, eq=False)
class ResolvedBook:
    document: wire.Book
    market: Market
    models: BookModels
    book: DeskBook
    heading: DeskAnswer

    @classmethod
    def of(cls, request: DeskRequest, context: BookContext) -> "ResolvedBook":
        market = context.market(request.market)
        return cls.on(request.book, "book", market, BookModels(request.models, request.market, context), context)

    @classmethod
    def on(
        cls, reference: wire.BookReference, field: str, market: Market, models: BookModels, context: BookContext
    ) -> "ResolvedBook":
        """A fault of the document itself is refused even with `partial`, beside those of its other trades."""
        document = context.book(reference, field)
        faults, bookings = trade_errors(document.trades), list[Booking | Failure]()
        for place, trade in enumerate(document.trades):
            checkpoint()
            path = f"{field}.trades[{place}]"
            try:
                terms = None if place in faults else _trade(trade, market, models.specs, context)
            except PricingError as error:
                bookings.append(failure(trade.id, error, path))
            else:
                bookings.append(
                    Booking(terms, trade.trade_date, trade.upfront_paid)
                    if terms
                    else Failure(trade.id, faults[place].within(path))
                )
        book = DeskBook(bookings, models, field)
        if faults:
            require_all(book.strike(market).outcomes.failures)
        if slips := [trade.id for trade in document.trades if _ends_before_trade(trade)]:
            message = f"The maturity or expiry of {listed(slips)} is before the trade date; check both dates."
            context.warn(Notice("ends_before_trade", message))
        heading = DeskAnswer(
            book_id=reference if isinstance(reference, str) else None,
            book_name=document.name,
            valuation_date=market.valuation_date,
            currency=market.home.currency,
        )
        return cls(document, market, models, book, heading)

    @cached_property
    def by_id(self) -> dict[str, wire.BookedTrade]:
        return {trade.id: trade for trade in self.document.trades}

    def parts(self, grouping: Grouping, marks: Marks) -> list[Part]:
        return grouping.parts([(self.by_id[mark.id], mark) for mark in marks.trades])

    def entries(
        self, schema: type[Wire], marks: Marks, more: Sequence[Mapping[str, Any]] | None = None
    ) -> list[Wire | FailedTrade]:
        """One for each trade, from its mark and any `more` fields."""
        rows = zip(marks.trades, more or repeat({}), strict=False)
        return entries(
            marks.book.outcomes,
            (to_wire(schema, mark, product=self.by_id[mark.id].product, **own) for mark, own in rows),
        )


def model_of(trade: wire.Modelled, index: str | None, names: Collection[str]) -> str:
    return trade.model or (index if index is not None and index in names else "default")


def _ends_before_trade(trade: wire.BookedTrade) -> bool:
    end = vars(trade).get("expiry", trade.maturity)
    return trade.trade_date is not None and isinstance(end, date) and end < trade.trade_date


def _trade(document: wire.BookedTrade, market: Market, models: Collection[str], context: BookContext) -> Trade:
    given: dict[str, Any] = {}
    if isinstance(document, wire.WithConventions):
        given["conventions"] = resolve_conventions(document.conventions)
    if isinstance(document, wire.BookedIndex):
        given["index"] = document.name
    if isinstance(document, wire.OnBasket):
        given["basket"] = resolve_basket(document.basket, market, context)
    if isinstance(document, wire.BookedCdoSquared):
        given["children"] = children_of(document.children, market, context)
    if isinstance(document, wire.Modelled):
        given["model"] = model_of(document, given["basket"].index if "basket" in given else None, models)
    return trade_of(_PRODUCTS[document.product], document, **given)
