"""Stored markets, baskets, books and results as calculations use them, with the recently used ones kept built."""

import json
import threading
from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar, cast

from cachetools import LRUCache, TTLCache
from sqlalchemy import Table

from app.calculations.registry import calculation_of
from app.problems import not_found
from app.reading.faults import join_path
from app.resolve.book_documents import whole_book
from app.resolve.derived_markets import whole_market
from app.resolve.markets import BuiltMarket, build_market
from app.settings import Settings
from app.store import queries, results, tables
from app.store.database import Database
from app.store.documents import id_of, labelled_markets
from pricing.errors import PricingError, blaming
from pricing.numerics.checkpoints import checkpoint
from schemas.basket import Basket
from schemas.books import Book, DerivedBook
from schemas.calculation import Envelope
from schemas.derived_market import DerivedMarket
from schemas.desk.var import MAX_HISTORY, LabelledHistory
from schemas.market import Market

Value = TypeVar("Value")

_PARSED_BYTES_PER_CHARACTER = 20  # JSON held as pydantic models
_STORED_SECONDS = 2  # for which a market or basket is believed not to have been pruned


class Repository:
    """Without a database it serves only what requests hold inline."""

    def __init__(self, settings: Settings, database: Database | None = None) -> None:
        self.limits = settings.limits
        self._database = database
        self._cache = LRUCache[str, tuple[Any, int]](settings.curve_cache_bytes, getsizeof=lambda entry: entry[1])
        self._stored: TTLCache[str, bool] = TTLCache(10_000, _STORED_SECONDS)
        self._lock = threading.Lock()

    def market(
        self, identifier: str, field: str = "id", inline: Market | None = None, base: BuiltMarket | None = None
    ) -> BuiltMarket:
        """`inline` is the document of a market that may not be stored yet, and `base` one that it was derived from."""

        def build() -> tuple[BuiltMarket, int]:
            document = inline or Market.model_validate_json(self._document(tables.markets, identifier, field))
            try:
                built = BuiltMarket(document, build_market(document, self.limits, self.basket, base))
            except PricingError as error:
                raise (error if field == "id" else error.within(field)) from None
            return built, built.size_bytes

        if inline is None:
            # Being built does not make a market stored: its request may have failed, or said `"store": false`.
            self._require_stored(tables.markets, identifier, field)
        return self._cached(f"market {identifier}", build)

    def derive(self, derived: DerivedMarket, field: str = "") -> tuple[str, Market]:
        """The id and document of the whole market. Its curves are built now, while those of its base are at hand."""
        base = self.market(derived.base, join_path(field, "base"))
        with blaming(field):
            document = whole_market(base.document, derived)
        self.market(identifier := id_of(document), field or "id", document, base)
        return identifier, document

    def basket(self, identifier: str, field: str = "id") -> Basket:
        def load() -> tuple[Basket, int]:
            text = self._document(tables.baskets, identifier, field)
            return Basket.model_validate_json(text), _PARSED_BYTES_PER_CHARACTER * len(text)

        self._require_stored(tables.baskets, identifier, field)
        return self._cached(f"basket {identifier}", load)

    def book(self, identifier: str, field: str = "id") -> Book:
        def load() -> tuple[Book, int]:
            text = self._document(tables.books, identifier, field)
            return Book.model_validate_json(text), _PARSED_BYTES_PER_CHARACTER * len(text)

        return self._cached(f"book {identifier}", load)

    def derive_book(self, derived: DerivedBook, field: str = "") -> Book:
        base = self.book(derived.base, join_path(field, "base"))
        with blaming(field):
            return whole_book(base, derived, self.limits)

    def market_date(self, identifier: str, field: str) -> date:
        """Without building it."""
        return date.fromisoformat(self._row(tables.markets, identifier, "valuation_date", field))

    def labelled_markets(self, history: LabelledHistory, field: str) -> list[str]:
        found = []
        if self._database is not None:
            with self._database.read() as connection:
                found = labelled_markets(connection, history)
        if not 2 <= len(found) <= MAX_HISTORY:
            message = f"markets of {len(found):,} of those dates have the label {history.label!r}"
            remedy = f"a history needs 2 to {MAX_HISTORY:,}, and GET /v1/markets lists them"
            raise PricingError("invalid_history", f"{message}; {remedy}", f"{field}.label")
        return found

    def result(self, identifier: str, field: str = "id") -> results.Result:
        if self._database is None:
            raise not_found("result", identifier, field)
        with self._database.read() as connection:
            return results.fetch(connection, identifier, field)

    def request_and_answer(self, identifier: str, field: str = "id", kind: str | None = None) -> tuple[Any, Any]:
        """A stored result's request and own answer fields, as their schemas."""

        def load() -> tuple[tuple[Any, Any], int]:
            stored = self.result(identifier, field)
            checkpoint(size := _PARSED_BYTES_PER_CHARACTER * (len(stored.request) + len(stored.answer)))
            calculation = calculation_of(stored.kind)
            request = calculation.request.model_validate_json(stored.request)
            answer = calculation.answer.model_validate_json(json.dumps(own_fields(stored.answer)))
            return (request, answer), size

        stored_kind = self._row(tables.results, identifier, "kind", field)  # not cached, since results can be pruned
        if kind not in (None, stored_kind):
            raise PricingError("wrong_kind", f"{identifier} is a {stored_kind}; give the id of a {kind}.", field)
        return self._cached(f"result {identifier}", load, however_large=False)

    def _require_stored(self, table: Table, identifier: str, field: str) -> None:
        with self._lock:
            if f"{table.name} {identifier}" in self._stored:
                return
        self._row(table, identifier, "id", field)
        with self._lock:
            self._stored[f"{table.name} {identifier}"] = True

    def _document(self, table: Table, identifier: str, field: str) -> str:
        return self._row(table, identifier, "document", field)

    def _row(self, table: Table, identifier: str, column: str, field: str) -> str:
        if self._database is None:
            raise not_found(table.name.removesuffix("s"), identifier, field)
        with self._database.read() as connection:
            return str(queries.fetch(connection, table, identifier, [column], field)[0])

    def _cached(self, key: str, load: Callable[[], tuple[Value, int]], however_large: bool = True) -> Value:
        with self._lock:
            entry = self._cache.get(key)
        if entry is None:
            value, size = load()
            if size > self._cache.maxsize and not however_large:
                return value
            entry = value, min(size, int(self._cache.maxsize * 0.9))  # even the largest market is built only once
            with self._lock:
                self._cache[key] = entry
        return cast(Value, entry[0])


def own_fields(answer: str) -> dict[str, Any]:
    """An answer without its envelope."""
    return {name: value for name, value in json.loads(answer).items() if name not in Envelope.model_fields}
