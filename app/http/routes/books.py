"""Books: store, list and fetch; and their past marks."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from app.examples.books import small_book
from app.examples.example import Example
from app.http.dependencies import CurrentService
from app.http.posts import Post, add_post
from app.http.storing import as_sent, store
from app.resolve.book_documents import baskets_of, check_trades
from app.resolve.markets import basket_of
from app.store import documents, marks, queries, tables
from app.store.receipts import Reply
from pricing.market.members import require_distinct
from schemas.books import Book, BookPage, BookQuery, BookSummary, DerivedBook, StoredBook, book_schema
from schemas.desk.marks import MarkHistory, MarkQuery

router = APIRouter(tags=["Books"])


def _store_book(post: Post[Any]) -> Reply:
    repository, sent = post.service.repository, post.body
    check_trades(sent.trades)
    for place, trade in enumerate(sent.trades):
        for field, basket in baskets_of(trade):
            if isinstance(basket, str):
                repository.basket(basket, f"trades[{place}].{field}")
            else:
                require_distinct(basket_of(basket).constituents or (), f"trades[{place}].{field}.constituents")
    book = repository.derive_book(sent) if isinstance(sent, DerivedBook) else sent
    return store(replace(post, body=book), documents.id_of(book), tables.books, BookSummary)


add_post(
    router,
    "/v1/books",
    Book | DerivedBook,
    _store_book,
    {"hedged_equity": Example("An equity tranche, a bespoke, and their hedges", small_book())},
    book_schema,
    name="store_book",
    description="Store a desk's trades. A book never changes, and the same content gets the same id. "
    "With a `base`, send only the trades that are new or amended, and the ids to `remove`.",
    status_code=201,
    response_model=BookSummary,
    responses={200: {"model": BookSummary, "description": "It was stored already."}},
)


@router.get("/v1/books")
def list_books(query: Annotated[BookQuery, Query()], service: CurrentService) -> BookPage:
    """The stored books, newest first."""
    with service.database.read() as connection:
        return BookPage(**queries.page(connection, tables.books, query, BookSummary.model_fields))


@router.get("/v1/books/{id}", response_model=StoredBook)
def get_book(id: str, service: CurrentService) -> Response:
    """A whole book, with its trades as they were sent."""
    return as_sent(service, tables.books, id)


@router.get("/v1/marks")
def list_marks(query: Annotated[MarkQuery, Query()], service: CurrentService) -> MarkHistory:
    """The history of a book's value, or of one trade's, from the stored answers of `/v1/books/price`."""
    with service.database.read() as connection:
        return MarkHistory(items=marks.history(connection, query))
