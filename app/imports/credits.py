"""Credits from a file: one row a name with tenor columns, one row a quote, or Markit's composites."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from app.imports.cells import Row, unreadable
from app.imports.choosing import choose, choose_day
from app.imports.finding import find_table
from app.imports.numbers import is_blank
from app.imports.quotes import TERM_ROLES, VALUE_ROLES, Term, Value, quote_value, read_terms, read_values, rising_quotes
from app.imports.table import Table, listed
from app.imports.units import basis_points, recoveries
from app.settings import Limits
from pricing.errors import PricingError
from schemas.basket import Basket, Constituent
from schemas.calculation import AnswerWarning
from schemas.imports import ImportedCredits, ImportOptions
from schemas.market import Credit

_USUAL_RECOVERY = 0.4
_EXPECTED = (
    "it needs Name or Ticker (or the option `name_column`), and either tenors such as 5Y or Spread5y, "
    "or Tenor and Spread"
)

Found = list[tuple[Row, Term | None, Value]]


def import_credits(content: bytes, options: ImportOptions, limits: Limits) -> ImportedCredits:
    table = find_table(content, options, limits, _is_header, _EXPECTED)
    day = choose_day(table, options.date)
    _choose_curves(table)
    names = _names(table)
    if None in names:
        raise table.error(table.rows[names.index(None)], "name", "is missing; every row with a quote needs one")
    positions: dict[str, list[int]] = defaultdict(list)
    for position, name in enumerate(names):
        positions[name or ""].append(position)
    if len(positions) > limits.max_credits:
        limit = f"the limit is {limits.max_credits:,} (TRANCHERY_MAX_CREDITS)"
        raise PricingError("limit_exceeded", f"the file has {len(positions):,} credits; {limit}", "file")

    found = _wide_quotes(table) if table.tenor_roles else _long_quotes(table)
    columns: dict[str, Sequence[Any]] = {
        "recovery": recoveries(table),
        "sector": table.texts("sector"),
        "rating": table.texts("rating"),
        "weight": table.numbers("weight", "fraction", "fraction"),
        "default_date": table.read("default_date", table.date_reader("default_date")),
    }
    credits, weights, assumed = [], {}, []
    for name, own in positions.items():
        fields = {role: _agreed(table, role, column, own) for role, column in columns.items()}
        row = table.rows[own[0]]
        if weight := fields.pop("weight"):
            weights[name] = table.validated(
                Constituent, {"name": name, "notional": weight}, row, {"notional": "weight"}
            )
        if fields["recovery"] is None and not fields["default_date"]:
            fields["recovery"] = _USUAL_RECOVERY if options.recovery is None else options.recovery
            assumed += [name] if options.recovery is None else []
        credits.append(_credit(table, row, {"name": name, **fields}, [quote for i in own for quote in found[i]]))

    if assumed:
        message = f"A recovery of {_USUAL_RECOVERY} was assumed for {listed(assumed)}; see the option `recovery`."
        table.warn("recovery_assumed", message)
    if weights and (unweighted := [name for name in positions if name not in weights]):
        table.warn("weight_missing", f"Left out of the basket, having no weight: {listed(unweighted)}.")
    return ImportedCredits(
        credits=credits,
        basket=Basket(constituents=list(weights.values())) if weights else None,
        valuation_date=day,
        warnings=[AnswerWarning(code=notice.code, message=notice.message) for notice in table.finish()],
    )


def _is_header(roles: set[str]) -> bool:
    is_long = bool(roles & TERM_ROLES and roles & VALUE_ROLES)
    return "name" in roles and (is_long or any(role[0].isdigit() for role in roles))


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
    roles = [role for role in (*(table.tenor_roles or VALUE_ROLES), "default_date") if role in table]
    holds = [not all(is_blank(table.cell(row, role)) for role in roles) for row in table.rows]
    if not any(holds):
        raise unreadable("no row holds a quote")
    names = _names(table)
    quoted = {name for name, held in zip(names, holds, strict=True) if held}
    if table.tenor_roles or not quoted.issuperset(names):
        table.keep(holds, "no_quotes", "having no quotes")
    for role, usual in (("tier", "SNRFOR"), ("currency", None), ("doc_clause", None)):
        choose(table, role, getattr(table.options, role), role, _names(table), usual)


def _wide_quotes(table: Table) -> list[Found]:
    is_par = table.options.spread_kind != "quoted"
    coupons = [None] * len(table.rows) if is_par else basis_points(table, ["coupon"])["coupon"]
    found: list[Found] = [[] for _ in table.rows]
    for tenor, spreads in basis_points(table, table.tenor_roles).items():
        for quotes, row, spread, coupon in zip(found, table.rows, spreads, coupons, strict=True):
            if spread is not None:
                coupon = table.options.coupon_bp if coupon is None else coupon
                quotes.append((row, tenor, quote_value(table, row, tenor, spread, coupon, is_par)))
    return found


def _long_quotes(table: Table) -> list[Found]:
    values = read_values(table, ("par_spread", "spread", "upfront", "price", "quoted_spread"))
    rows = zip(table.rows, read_terms(table), values, strict=True)
    return [[(row, term, value)] if value else [] for row, term, value in rows]


def _agreed(table: Table, role: str, column: Sequence[Any], positions: list[int]) -> Any:
    """The value that a name's rows share. It may be written once."""
    filled = [position for position in positions if column[position] is not None]
    for position in filled[1:]:
        if str(column[position]).casefold() != str(column[filled[0]]).casefold():
            complaint = f"differs from row {table.rows[filled[0]].number}, of the same name; make them agree"
            raise table.error(table.rows[position], role, complaint, ambiguous=True)
    return column[filled[0]] if filled else None


def _credit(table: Table, row: Row, fields: dict[str, Any], found: Found) -> Credit:
    if (day := fields.pop("default_date")) is None:
        return table.validated(Credit, {**fields, "quotes": rising_quotes(table, found)}, row, {"": "recovery"})
    if fields["recovery"] is None:
        raise table.error(row, "recovery", "is missing; a defaulted name needs the one that it realised")
    if found:
        table.warn("quotes_after_default", "The quotes of names with a default date were left out.")
    default = {"date": day, "recovery": fields["recovery"]}
    return table.validated(Credit, {**fields, "default": default}, row, {"default": "default_date"})
