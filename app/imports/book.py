"""A book from a blotter, and from the constituents of its bespoke baskets."""

from collections.abc import Mapping
from functools import cache

from app.imports.constituents import Baskets, read_baskets
from app.imports.files import File, Files
from app.imports.finding import NoTableError
from app.imports.layouts import CONSTITUENTS, TRADES
from app.imports.table import all_of
from app.imports.trades import TradeReader
from app.settings import Limits
from pricing.errors import Notice, PricingError
from schemas.books import Book
from schemas.imports import BOOK_FILES, BookOptions


def import_book(files: Mapping[str, File], options: BookOptions, limits: Limits) -> tuple[Book, list[Notice]]:
    """Without a file of `constituents`, they are sought in that of the `trades`. One error names the faults of both."""
    reader, errors = Files(options, limits, TRADES), []
    reader.require_files(BOOK_FILES)

    @cache
    def baskets() -> Baskets:
        found: Baskets = {}
        try:
            with reader.table(files.get("constituents", files["trades"]), CONSTITUENTS, TRADES) as table:
                read_baskets(table, found)
                _require_at_most(max(map(len, found.values())), "names in a basket", limits, "max_basket_names")
        except PricingError as error:
            if "constituents" in files or not isinstance(error, NoTableError):
                errors.append(error)
        return found

    try:
        with reader.table(files["trades"], TRADES, CONSTITUENTS) as table:
            _require_at_most(len(table.rows), "trades", limits, "max_book_trades")
            trades = TradeReader(table, options, baskets, limits.max_json_values).read()
            if "constituents" in files:
                baskets()
    except PricingError as error:
        errors.append(error)
    if errors:
        raise all_of(errors)
    return Book.model_construct(name=options.name, trades=trades), reader.notices  # each is valid


def _require_at_most(count: int, noun: str, limits: Limits, setting: str) -> None:
    if count > (limit := getattr(limits, setting)):
        message = f"the book has {count:,} {noun}; the limit is {limit:,} (TRANCHERY_{setting.upper()})"
        raise PricingError("limit_exceeded", message, "trades")
