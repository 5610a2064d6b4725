"""`tranchery import` and `tranchery import-book`. Their flags are the fields of the forms that the service takes."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from pricing.errors import Fault, Notice, PricingError
from schemas.imports import (
    BOOK_FILES,
    MARKET_FILES,
    BookOptions,
    DateOrder,
    DecimalMark,
    Encoding,
    MarketOptions,
    SpreadKind,
    Unit,
)
from schemas.market import CurveMethod, SwapDayCount, SwapFrequency
from schemas.volatilities import OptionModel

_FIELDS = BookOptions.model_fields | MarketOptions.model_fields
_HELP = {name: field.description or "" for name, field in _FIELDS.items()} | MARKET_FILES | BOOK_FILES
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_files)
    cli.command("import-book")(import_blotter)


def _help(text: str) -> str:
    """`text` may be the name of a field of the form, to borrow its description."""
    return _HELP.get(text, text).replace("`", "")


def _file(text: str) -> Any:
    return typer.Option(help=_help(text), exists=True, dir_okay=False, rich_help_panel="Files")


def _market(text: str, *flags: str, **settings: Any) -> Any:
    return typer.Option(*flags, help=_help(text), rich_help_panel="The market", **settings)


def _reading(text: str) -> Any:
    return typer.Option(help=_help(text), rich_help_panel="Where a file does not decide")


def import_files(
    credits: Annotated[Path, _file("credits")],
    rates: Annotated[Path | None, _file("rates")] = None,
    index: Annotated[Path | None, _file("index")] = None,
    tranches: Annotated[Path | None, _file("tranches")] = None,
    volatilities: Annotated[Path | None, _file("volatilities")] = None,
    into: Annotated[Path | None, _file("A JSON request: print it with the market inside, ready to post.")] = None,
    valuation_date: Annotated[datetime | None, _market("valuation_date", formats=["%Y-%m-%d"])] = None,
    history: Annotated[bool, _market("Print a market for each of the files' dates, one a line.", "--history")] = False,
    label: Annotated[str | None, _market("label")] = None,
    flat_rate: Annotated[float | None, _market("flat_rate")] = None,
    market_currency: Annotated[str | None, _market("market_currency")] = None,
    fx: Annotated[list[str] | None, _market("fx")] = None,
    swap_frequency: Annotated[SwapFrequency | None, _market("swap_frequency")] = None,
    swap_day_count: Annotated[SwapDayCount | None, _market("swap_day_count")] = None,
    discount_method: Annotated[CurveMethod | None, _market("discount_method")] = None,
    survival_method: Annotated[CurveMethod | None, _market("survival_method")] = None,
    drop_unfittable_quotes: Annotated[
        bool | None, _market("drop_unfittable_quotes", "--drop-unfittable-quotes")
    ] = None,
    index_name: Annotated[str | None, _market("index_name")] = None,
    index_recovery: Annotated[float | None, _market("index_recovery")] = None,
    volatility_model: Annotated[OptionModel | None, _market("volatility_model")] = None,
    tier: Annotated[str | None, _reading("tier")] = None,
    currency: Annotated[str | None, _reading("currency")] = None,
    doc_clause: Annotated[str | None, _reading("doc_clause")] = None,
    series: Annotated[str | None, _reading("series")] = None,
    index_version: Annotated[str | None, _reading("index_version")] = None,
    rate_currency: Annotated[str | None, _reading("rate_currency")] = None,
    name_column: Annotated[str | None, _reading("name_column")] = None,
    rename: Annotated[list[str] | None, _reading("rename")] = None,
    skip: Annotated[list[str] | None, _reading("skip")] = None,
    supply: Annotated[list[str] | None, _reading("supply")] = None,
    headings: Annotated[list[str] | None, _reading("headings")] = None,
    sheet: Annotated[list[str] | None, _reading("sheet")] = None,
    hidden_rows: Annotated[Literal["read", "skip"] | None, _reading("hidden_rows")] = None,
    spread_unit: Annotated[Unit | None, _reading("spread_unit")] = None,
    spread_kind: Annotated[SpreadKind | None, _reading("spread_kind")] = None,
    coupon_bp: Annotated[float | None, _reading("coupon_bp")] = None,
    upfront_unit: Annotated[Unit | None, _reading("upfront_unit")] = None,
    rate_unit: Annotated[Unit | None, _reading("rate_unit")] = None,
    volatility_unit: Annotated[Literal["percent", "fraction"] | None, _reading("volatility_unit")] = None,
    premium_unit: Annotated[Unit | None, _reading("premium_unit")] = None,
    recovery: Annotated[float | None, _reading("recovery")] = None,
    recovery_unit: Annotated[Literal["percent", "fraction"] | None, _reading("recovery_unit")] = None,
    decimal: Annotated[DecimalMark | None, _reading("decimal")] = None,
    date_order: Annotated[DateOrder | None, _reading("date_order")] = None,
    encoding: Annotated[Encoding | None, _reading("encoding")] = None,
) -> None:
    """Turn CSV or xlsx files into a market, check that its curves build, and print it as JSON."""
    given = {name: value for name, value in locals().items() if value is not None}
    from app.imports.market import check_markets, import_markets
    from app.reading.documents import validate
    from app.resolve.markets import build_market
    from app.settings import Limits

    limits = Limits()
    given |= {"valuation_date": valuation_date.date()} if valuation_date else {}
    with _in_flags():
        options = validate(_among(given, MarketOptions.model_fields), MarketOptions, limits)
        markets, notices = import_markets(_among(given, MARKET_FILES), options, limits, history=history)
        _warn([*notices, *check_markets(markets, lambda market: build_market(market, limits))])
    request = _request(into, "market")
    for market in markets:
        typer.echo(json.dumps(request(market.model_dump(mode="json", exclude_unset=True))))


def import_blotter(
    trades: Annotated[Path, _file("trades")],
    name: Annotated[str, typer.Option(help=_help("name"))],
    constituents: Annotated[Path | None, _file("constituents")] = None,
    into: Annotated[Path | None, _file("A JSON request: print it with the book inside, ready to post.")] = None,
    long_means: Annotated[Literal["protection", "risk"] | None, _reading("long_means")] = None,
    rename: Annotated[list[str] | None, _reading("rename")] = None,
    skip: Annotated[list[str] | None, _reading("skip")] = None,
    supply: Annotated[list[str] | None, _reading("A value for every row that lacks one, such as Side=buy.")] = None,
    headings: Annotated[list[str] | None, _reading("For a file that has none, such as Id,Name,Notional.")] = None,
    sheet: Annotated[list[str] | None, _reading("The sheet to read, such as Blotter or constituents:Pools.")] = None,
    hidden_rows: Annotated[Literal["read", "skip"] | None, _reading("hidden_rows")] = None,
    spread_unit: Annotated[Unit | None, _reading("spread_unit")] = None,
    recovery_unit: Annotated[Literal["percent", "fraction"] | None, _reading("recovery_unit")] = None,
    volatility_unit: Annotated[Literal["percent", "fraction"] | None, _reading("volatility_unit")] = None,
    decimal: Annotated[DecimalMark | None, _reading("decimal")] = None,
    date_order: Annotated[DateOrder | None, _reading("date_order")] = None,
    encoding: Annotated[Encoding | None, _reading("encoding")] = None,
) -> None:
    """Turn a blotter in CSV or xlsx into a book, and print it as JSON."""
    given = {key: value for key, value in locals().items() if value is not None}
    from app.imports.book import import_book
    from app.reading.documents import validate
    from app.settings import Limits

    with _in_flags():
        options = validate(_among(given, BookOptions.model_fields), BookOptions, Limits())
        book, notices = import_book(_among(given, BOOK_FILES), options, Limits())
    _warn(notices)
    typer.echo(json.dumps(_request(into, "book")(book.model_dump(mode="json", exclude_unset=True))))


def _among(given: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _request(into: Path | None, field: str) -> Callable[[Any], Any]:
    """What puts a document into that request, if there is one."""
    from app.reading.documents import parse_json
    from app.settings import Limits

    if into is None:
        return lambda document: document
    if not isinstance(request := parse_json(into.read_bytes(), Limits()), dict):
        raise PricingError("invalid_request", f"{into.name} must hold a JSON object", "--into")
    return lambda document: {**request, field: document}


def _warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        typer.echo(f"Warning: {_for_terminal(notice.message)}", err=True)


@contextmanager
def _in_flags() -> Iterator[None]:
    try:
        yield
    except PricingError as error:
        faults = [
            Fault(_for_terminal(f"`{at.field}`" if at.field in _HELP else at.field), _for_terminal(at.message))
            for at in error.faults
        ]
        raise PricingError(error.code, _for_terminal(error.message), faults=faults) from None


def _for_terminal(message: str) -> str:
    """Options become flags, and a file's control characters are shown rather than obeyed."""
    message = re.sub(r"`(\w+)`", lambda at: f"--{at[1].replace('_', '-')}" if at[1] in _HELP else at[0], message)
    message = re.sub(r"(is a second day; give the option) ", r"\1 --history, or ", message)
    return _CONTROL.sub(lambda character: repr(character[0])[1:-1], message)
