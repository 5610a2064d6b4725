"""Credits from a file: one row a name with tenor columns, one row a quote, or Markit's composites."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from app.imports.cells import Row, is_error, listed, unreadable
from app.imports.choosing import agreed, choose, choose_days, currency_codes, days_of
from app.imports.finding import find_table
from app.imports.layouts import CREDITS, KINDS, with_sides
from app.imports.quotes import Value, quote_value, read_values, rising_quotes
from app.imports.sides import Level
from app.imports.table import Table
from app.imports.terms import Term, read_terms
from app.imports.units import coupons, recoveries, spreads
from app.settings import Limits
from pricing.errors import PricingError
from schemas.basket import Basket, Constituent
from schemas.calculation import AnswerWarning
from schemas.imports import ImportedCredits, ImportOptions
from schemas.market import Credit

_USUAL_RECOVERY = 0.4

Found = list[tuple[Row, Term | None, Value]]


class Credits(NamedTuple):
    """Those of one day. Their currencies are apart, since a market writes only those that are not its own."""

    credits: list[Credit]
    currencies: dict[str, str]  # by name
    constituents: list[Constituent]

    def outside(self, currency: str | None) -> list[Credit]:
        """The credits, with any currency other than this one."""
        return [
            credit
            if (code := self.currencies.get(credit.name, currency)) == currency
            else credit.model_copy(update={"currency": code})
            for credit in self.credits
        ]


def import_credits(content: bytes, options: ImportOptions, limits: Limits) -> ImportedCredits:
    table = find_table(content, options, limits, CREDITS)
    days = choose_days(table, [options.date] if options.date else [])
    found = read_credits(table, limits)[None]
    codes = set(found.currencies.values())
    currency = codes.pop() if len(codes) == 1 else None
    return ImportedCredits(
        credits=found.outside(currency),
        basket=Basket(constituents=found.constituents) if found.constituents else None,
        valuation_date=days[0] if days else None,
        currency=currency,
        warnings=[AnswerWarning(code=notice.code, message=notice.message) for notice in table.finish()],
    )


def read_credits(table: Table, limits: Limits) -> dict[date | None, Credits]:
    _choose_curves(table)
    positions: dict[tuple[date | None, str], list[int]] = defaultdict(list)
    for position, (row, day, name) in enumerate(zip(table.rows, days_of(table), _names(table), strict=True)):
        if name is None:
            raise table.error(row, "name", "is missing; every row with a quote needs one")
        positions[day, name].append(position)
    if (count := len({name for _, name in positions})) > limits.max_credits:
        limit = f"the limit is {limits.max_credits:,} (TRANCHERY_MAX_CREDITS)"
        raise PricingError("limit_exceeded", f"the file has {count:,} credits; {limit}", "file")

    found = _wide_quotes(table) if table.tenor_roles else _long_quotes(table)
    columns: dict[str, Sequence[Any]] = {
        "recovery": recoveries(table),
        "quote_recovery": recoveries(table, "quote_recovery"),
        "sector": table.texts("sector"),
        "rating": table.texts("rating"),
        "weight": table.weights("weight"),
        "currency": currency_codes(table),
        "default_date": table.read("default_date", table.date_reader("default_date")),
    }
    days: dict[date | None, Credits] = defaultdict(lambda: Credits([], {}, []))
    assumed, unweighted = [], []
    for (day, name), own in positions.items():
        fields = {role: agreed(table, role, column, own) for role, column in columns.items()}
        row = table.rows[own[0]]
        if day and fields["default_date"] and day < fields["default_date"]:
            fields["default_date"] = None  # on that day of a history, the name was still alive
        if weight := fields.pop("weight"):
            constituent = {"name": name, "notional": weight}
            days[day].constituents.append(table.validated(Constituent, constituent, row, {"notional": "weight"}))
        else:
            unweighted.append(name)
        if currency := fields.pop("currency"):
            days[day].currencies[name] = currency
        if fields["recovery"] in (None, fields["quote_recovery"]):
            fields["recovery"] = fields.pop("quote_recovery")
        if fields["recovery"] is None and not fields["default_date"]:
            fields["recovery"] = _USUAL_RECOVERY if table.options.recovery is None else table.options.recovery
            assumed.append(name)
        quotes = [quote for position in own for quote in found[position]]
        days[day].credits.append(_credit(table, row, {"name": name, **fields}, quotes))

    if assumed and table.options.recovery is None:
        message = f"A recovery of {_USUAL_RECOVERY} was assumed for {listed(dict.fromkeys(assumed))}"
        table.warn("recovery_assumed", f"{message}; see the option `recovery`.")
    if unweighted and any(each.constituents for each in days.values()):
        table.warn("weight_missing", f"Left out of the basket, having no weight: {listed(dict.fromkeys(unweighted))}.")
    if len(positions) < count * len(days):
        dated = Counter(name for _, name in positions)
        gaps = listed(name for name, present in dated.items() if present < len(days))
        table.warn("names_missing", f"These names are missing from some days' markets: {gaps}.")
    return days


def _names(table: Table) -> list[str | None]:
    """Where a name has a row for each quote, its first spelling stands for those in another case."""
    names = table.texts("name")
    first: dict[str, str] = {}
    alike = names if table.tenor_roles else [name and first.setdefault(name.casefold(), name) for name in names]
    if alike != names:
        table.warn("names_merged", "Names that differ only in letter case were read as one.")
    return alike


def _choose_curves(table: Table) -> None:
    """Leave the rows that hold a quote or a default, and one curve a name."""
    table.keep([not is_error(table.cell(row, "name")) for row in table.rows], "no_name", "as an error hides the name")
    holds = table.filled(*(table.tenor_roles or with_sides(*KINDS)), "default_date")
    if not any(holds):
        raise unreadable("no row holds a quote" + "".join(f". {notice.message}" for notice in table.notices))
    curves = list(zip(days_of(table), _names(table), strict=True))
    quoted = {curve for curve, held in zip(curves, holds, strict=True) if held}
    if table.tenor_roles or not quoted.issuperset(curves):
        table.keep(holds, "no_quotes", "having no quotes")
    for role, usual in (("tier", "SNRFOR"), ("currency", None), ("doc_clause", None)):
        if role in table or getattr(table.options, role):
            curves = list(zip(days_of(table), _names(table), strict=True))
            choose(table, role, getattr(table.options, role), role, curves, usual)


def _wide_quotes(table: Table) -> list[Found]:
    is_par = table.options.spread_kind != "quoted"
    running = [None] * len(table.rows) if is_par else coupons(table)
    amounts = {tenor: table.measures(tenor, table.options.spread_unit) for tenor in table.tenor_roles}
    found: list[Found] = [[] for _ in table.rows]
    for tenor, column in spreads(table, amounts).items():
        for quotes, row, spread, coupon in zip(found, table.rows, column, running, strict=True):
            if spread is not None:
                coupon = table.options.coupon_bp if coupon is None else coupon
                quotes.append((row, tenor, quote_value(table, row, "spread", Level(tenor, spread), coupon, is_par)))
    return found


def _long_quotes(table: Table) -> list[Found]:
    values = read_values(table, ("par_spread", "spread", "upfront", "price", "quoted_spread"))
    rows = zip(table.rows, read_terms(table), values, strict=True)
    return [[(row, term, value)] if value else [] for row, term, value in rows]


def _credit(table: Table, row: Row, fields: dict[str, Any], found: Found) -> Credit:
    if (day := fields.pop("default_date")) is None:
        return table.validated(Credit, {**fields, "quotes": rising_quotes(table, found)}, row, {"": "recovery"})
    if fields["recovery"] is None:
        raise table.error(row, "recovery", "is missing; a defaulted name needs the one that it realised")
    if found:
        table.warn("quotes_after_default", "The quotes of names with a default date were left out.")
    fields.pop("quote_recovery", None)
    default = {"date": day, "recovery": fields["recovery"]}
    return table.validated(Credit, {**fields, "default": default}, row, {"default": "default_date"})
