"""Credits, markets and books from CSV files and workbooks."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from app.http.dependencies import CurrentService
from app.http.posts import IdempotencyKey, Post, reply_to, response_of
from app.http.uploads import file_in, parts_of, read_form
from app.imports.book import import_book
from app.imports.credits import import_credits as read_credits
from app.imports.files import Upload
from app.imports.market import check_markets, import_markets
from app.reading.documents import Model
from app.resolve.book_documents import baskets_of, check_trades
from app.resolve.markets import build_market
from app.store import documents, queries, tables
from app.store.receipts import Reply
from pricing.errors import Notice
from schemas.base import Schema
from schemas.books import BookSummary
from schemas.calculation import AnswerWarning
from schemas.imports import (
    BOOK_FILES,
    MARKET_FILES,
    BookForm,
    ImportedBook,
    ImportedCredits,
    ImportedMarkets,
    ImportOptions,
    MarketForm,
    QuoteOptions,
)
from schemas.listing import MarketSummary

router = APIRouter()

_EXAMPLE = "Name,Recovery,Sector,3Y,5Y\nALPHA,40%,TECH,55,85\nBETA,25%,ENERGY,310,420\n"
_FILE = {"schema": {"type": "string", "format": "binary"}}
_BODY = {
    "required": True,
    "description": "The file itself. Its content decides how it is read, whatever its type is said to be.",
    "content": {
        "text/csv": {"schema": {"type": "string"}, "examples": {"one_row_a_name": {"value": _EXAMPLE}}},
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": _FILE,
    },
}


@router.post(
    "/v1/credits/import",
    tags=["Markets and baskets"],
    response_model=ImportedCredits,
    openapi_extra={"requestBody": _BODY},
)
async def import_credits(
    request: Request, options: Annotated[ImportOptions, Query()], service: CurrentService
) -> Response:
    """Read a market's `credits` from CSV or xlsx: one row a name with tenor columns, one row a quote, or Markit's
    composites. Nothing is stored."""
    body = await request.body()

    def answer() -> str:
        content = file_in(body, request.headers.get("content-type", ""))
        return read_credits(content, options, service.limits).model_dump_json(exclude_none=True)

    # A small workbook can hold a large table, so every import takes its turn among the large bodies.
    return Response(await request.app.state.lanes.run(answer, large=True), media_type="application/json")


def _form(files: Mapping[str, str], options: type[Schema]) -> dict[str, Any]:
    """A form's description. The explorer would send "string" or 0 for any field whose example is not empty."""
    properties: dict[str, Any] = {name: {**_FILE["schema"], "description": text} for name, text in files.items()}
    lists = []
    fields = options.model_json_schema()["properties"].items()
    for name, field in sorted(fields, key=lambda each: each[0] in QuoteOptions.model_fields):  # the rarer ones last
        plain = {"description": field["description"], **field.get("anyOf", [field])[0]}
        lists += [name] * (plain.get("type") == "array")
        properties[name] = plain | {"example": [] if name in lists else plain.get("default", "")}
    required = [next(iter(files)), *(name for name, field in options.model_fields.items() if field.is_required())]
    schema = {"type": "object", "properties": properties, "required": required, "additionalProperties": False}
    content = {"schema": schema, "encoding": {name: {"style": "form", "explode": True} for name in lists}}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": content}}}


async def _posted(
    request: Request,
    files: Mapping[str, str],
    options: type[Model],
    work: Callable[[Post[tuple[dict[str, Upload], Model]]], Reply],
) -> Response:
    body = await request.body()

    def reply() -> Reply:
        parts = parts_of(body, request.headers.get("content-type", ""))
        # A retry has another boundary, so it is known by what its parts hold.
        content = repr([(part.field, hashlib.sha256(part.content).digest()) for part in parts]).encode()
        return reply_to(request, content, lambda _, limits: read_form(parts, files, options, limits), work)

    return response_of(await request.app.state.lanes.run(reply, large=True))


def _warnings(notices: Iterable[Notice]) -> list[AnswerWarning]:
    return [AnswerWarning(code=notice.code, message=notice.message) for notice in notices]


def _store_markets(post: Post[tuple[dict[str, Upload], MarketForm]]) -> Reply:
    (files, options), limits = post.body, post.service.limits
    markets, notices = import_markets(files, options, limits, history=True)
    warnings = _warnings([*notices, *check_markets(markets, lambda market: build_market(market, limits))])
    if not options.store:
        return Reply(
            ImportedMarkets(markets=[], documents=markets, warnings=warnings).model_dump_json(exclude_unset=True), 200
        )
    identifiers = list(map(documents.id_of, markets))

    def write(connection: Connection) -> Reply:
        added = [documents.add(connection, *each) for each in zip(identifiers, markets, strict=True)]
        rows = (queries.fetch(connection, tables.markets, each, MarketSummary.model_fields) for each in identifiers)
        answer = ImportedMarkets(markets=[MarketSummary(**row._asdict()) for row in rows], warnings=warnings)
        return Reply(
            answer.model_dump_json(exclude_unset=True), 201 if any(added) else 200, f"/v1/markets/{identifiers[-1]}"
        )

    return post.commit(write)


@router.post(
    "/v1/markets/import",
    name="import_markets",
    tags=["Markets and baskets"],
    status_code=201,
    response_model=ImportedMarkets,
    responses={200: {"model": ImportedMarkets, "description": "All were stored already, or `store` was false."}},
    openapi_extra=_form(MARKET_FILES, MarketForm),
)
async def post_markets(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Make a market from CSV or xlsx files, build its curves and store it. Files with several dates give one market a
    date, unless `valuation_date` picks one. If any is refused, none is stored."""
    return await _posted(request, MARKET_FILES, MarketForm, _store_markets)


def _store_book(post: Post[tuple[dict[str, Upload], BookForm]]) -> Reply:
    files, options = post.body
    book, notices = import_book(files, options, post.service.limits)
    check_trades(book.trades)
    for place, trade in enumerate(book.trades):
        for field, basket in baskets_of(trade):
            if isinstance(basket, str):
                post.service.repository.basket(basket, f"trades[{place}].{field}")
    if not options.store:
        return Reply(ImportedBook(document=book, warnings=_warnings(notices)).model_dump_json(exclude_unset=True), 200)
    identifier = documents.id_of(book)

    def write(connection: Connection) -> Reply:
        status = 201 if documents.add(connection, identifier, book) else 200
        row = queries.fetch(connection, tables.books, identifier, BookSummary.model_fields)
        answer = ImportedBook(book=BookSummary(**row._asdict()), warnings=_warnings(notices))
        return Reply(answer.model_dump_json(exclude_unset=True), status, f"/v1/books/{identifier}")

    return post.commit(write)


@router.post(
    "/v1/books/import",
    name="import_book",
    tags=["Books"],
    status_code=201,
    response_model=ImportedBook,
    responses={200: {"model": ImportedBook, "description": "It was stored already, or `store` was false."}},
    openapi_extra=_form(BOOK_FILES, BookForm),
)
async def post_book(request: Request, idempotency_key: IdempotencyKey = None) -> Response:
    """Make a book from a blotter in CSV or xlsx, and store it. A refusal names every bad row, and stores nothing."""
    return await _posted(request, BOOK_FILES, BookForm, _store_book)
