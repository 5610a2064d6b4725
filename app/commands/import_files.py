"""`tranchery import`."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from pricing.errors import PricingError
from schemas.imports import DateOrder, DecimalMark, Encoding, ImportOptions, SpreadKind, Unit
from schemas.market import CurveMethod, Market, SwapDayCount, SwapFrequency


def register(cli: typer.Typer) -> None:
    cli.command("import")(import_files)


def _file(text: str) -> Any:
    return typer.Option(help=text, exists=True, dir_okay=False, rich_help_panel="Files")


def _market(text: str, *flags: str, **settings: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="The market", **settings)


def _reading(text: str) -> Any:
    """`text` may be the name of an option of `POST /v1/credits/import`, to borrow its description."""
    field = ImportOptions.model_fields.get(text)
    return typer.Option(help=field.description if field else text, rich_help_panel="Where a file does not decide")


def import_files(
    credits: Annotated[Path, _file("CDS quotes: one row a name, one row a quote, or Markit's composites.")],
    rates: Annotated[Path | None, _file("Deposit and swap rates, zero rates or discount factors.")] = None,
    index: Annotated[Path | None, _file("Quotes of the index of these credits.")] = None,
    tranches: Annotated[Path | None, _file("Quotes of its tranches.")] = None,
    into: Annotated[Path | None, _file("A JSON request: print it with the market inside, ready to post.")] = None,
    valuation_date: Annotated[datetime | None, _market("Left out: the files' own.", formats=["%Y-%m-%d"])] = None,
    label: Annotated[str | None, _market("Your own tag, such as eod.")] = None,
    flat_rate: Annotated[float | None, _market("In place of --rates: a continuous rate, as a fraction.")] = None,
    swap_frequency: Annotated[SwapFrequency | None, _market("Of the fixed leg. Left out: annual.")] = None,
    swap_day_count: Annotated[SwapDayCount | None, _market("Of the fixed leg. Left out: ACT/360.")] = None,
    discount_method: Annotated[CurveMethod | None, _market("Left out: isda.")] = None,
    survival_method: Annotated[CurveMethod | None, _market("Left out: isda.")] = None,
    drop: Annotated[bool | None, _market("Leave out what no hazard rate fits.", "--drop-unfittable-quotes")] = None,
    index_name: Annotated[str | None, _market("Names the index, and picks it in a file of several.")] = None,
    index_recovery: Annotated[float | None, _market("For its quoted spreads, as a fraction. Left out: 0.4.")] = None,
    tier: Annotated[str | None, _reading("tier")] = None,
    currency: Annotated[str | None, _reading("currency")] = None,
    doc_clause: Annotated[str | None, _reading("doc_clause")] = None,
    series: Annotated[str | None, _reading("The index's series, in a file of several.")] = None,
    index_version: Annotated[str | None, _reading("The index's version, in a file of several.")] = None,
    rate_currency: Annotated[str | None, _reading("The rates' currency, in a file of several.")] = None,
    name_column: Annotated[str | None, _reading("name_column")] = None,
    sheet: Annotated[str | None, _reading("The sheet of the credits, in a workbook with several.")] = None,
    spread_unit: Annotated[Unit | None, _reading("spread_unit")] = None,
    spread_kind: Annotated[SpreadKind | None, _reading("spread_kind")] = None,
    coupon_bp: Annotated[float | None, _reading("coupon_bp")] = None,
    upfront_unit: Annotated[Unit | None, _reading("upfront_unit")] = None,
    rate_unit: Annotated[Unit | None, _reading("Of rates written without a unit. Left out: as for upfronts.")] = None,
    recovery: Annotated[float | None, _reading("recovery")] = None,
    recovery_unit: Annotated[Literal["percent", "fraction"] | None, _reading("recovery_unit")] = None,
    decimal: Annotated[DecimalMark | None, _reading("decimal")] = None,
    date_order: Annotated[DateOrder | None, _reading("date_order")] = None,
    encoding: Annotated[Encoding | None, _reading("encoding")] = None,
) -> None:
    """Turn CSV or xlsx files into a market, check that its curves build, and print it as JSON."""
    reading = {name: value for name, value in locals().items() if name in ImportOptions.model_fields}
    from app.imports.market import MarketImport
    from app.reading.documents import parse_json, validate
    from app.resolve.markets import build_market
    from app.settings import Limits

    if (rates is None) == (flat_rate is None):
        raise PricingError("invalid_request", "give either this or --flat-rate", "--rates")
    limits, day = Limits(), valuation_date.date() if valuation_date else None
    files = MarketImport(validate(reading, ImportOptions, limits), limits, day, index_name, series, index_version)
    files.read_credits(credits)
    discount = files.read_rates(rates, rate_unit, rate_currency) if rates else {"type": "flat", "rate": flat_rate}
    if index:
        files.read_index(index)
    if tranches:
        files.read_tranches(tranches)
    discount |= _given(swap_frequency=swap_frequency, swap_day_count=swap_day_count, method=discount_method)
    settings = _given(label=label, survival_method=survival_method, drop_unfittable_quotes=drop)
    market = validate(files.document(index_recovery, discount=discount, **settings), Market, limits)
    for warning in [*files.warnings, *(notice.message for notice in build_market(market, limits).notices)]:
        typer.echo(f"Warning: {warning}", err=True)

    document = market.model_dump(mode="json", exclude_unset=True)
    if into:
        request = parse_json(into.read_bytes(), limits)
        if not isinstance(request, dict):
            raise PricingError("invalid_request", f"{into.name} must hold a JSON object", "--into")
        document = {**request, "market": document}
    typer.echo(json.dumps(document))


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
