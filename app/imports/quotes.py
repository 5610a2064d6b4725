"""The maturity and the value of a quote, in tables with one quote a row."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from app.imports.cells import Cell, Row, text_of
from app.imports.headings import read_tenor
from app.imports.numbers import AmbiguousError
from app.imports.table import Table
from app.imports.units import basis_points, fractions
from pricing.dates.tenor import Tenor
from schemas.market import Quote

VALUE_ROLES = {"par_spread", "spread", "quoted_spread", "upfront", "price"}
TERM_ROLES = {"tenor", "maturity"}

_SHORT_TENOR = re.compile(r"([0-9]{1,3}) ?(?:(d)(?:ays?)?|(w)(?:ks?|eeks?)?)")

Term = date | str


class Value(NamedTuple):
    role: str  # the column that it came from
    fields: dict[str, Any]  # of a quote


def read_terms(table: Table, preference: tuple[str, str] = ("maturity", "tenor")) -> list[Term | None]:
    """Each row's first term in the order of `preference`. Either column may hold tenors or dates."""
    first, second = (_read_term_column(table, role) for role in preference)
    return [preferred or other for preferred, other in zip(first, second, strict=True)]


def _read_term_column(table: Table, role: str) -> list[Term | None]:
    read_date, period = table.date_reader(role), table.heading(role).period

    def read(cell: Cell) -> Term:
        text = text_of(cell)[:60].lower()
        if tenor := read_tenor(text) or (period and read_tenor(text + period)):
            return tenor
        if short := _SHORT_TENOR.fullmatch(text):
            return f"{short[1]}{short[2] or short[3]}".upper()
        if text in ("on", "o/n"):
            return "1D"
        try:
            return read_date(cell)
        except AmbiguousError:
            raise
        except ValueError:
            raise ValueError("is neither a tenor such as 5Y nor a date such as 2029-12-20") from None

    return table.read(role, read)


def read_values(table: Table, preference: tuple[str, ...], *, quoted_if_coupon: bool = False) -> list[Value | None]:
    """Each row's first value in the order of `preference`, passing over those that lack their coupon if it can."""
    columns = basis_points(table, ["par_spread", "spread", "quoted_spread"])
    columns["upfront"] = fractions(table, "upfront", table.options.upfront_unit, "upfront_unit", surely_fraction=0.25)
    columns["price"] = table.numbers("price", "percent", "percent")
    values: list[Value | None] = []
    for position, (row, coupon) in enumerate(zip(table.rows, basis_points(table, ["coupon"])["coupon"], strict=True)):
        coupon = table.options.coupon_bp if coupon is None else coupon
        kind = table.options.spread_kind or ("quoted" if quoted_if_coupon and coupon is not None else "par")
        present = [role for role in preference if columns[role][position] is not None]
        par = ("par_spread", "spread") if kind == "par" else ("par_spread",)
        usable = [role for role in present if coupon is not None or role in par] or present
        if len(present) > 1:
            table.warn("several_values", f"Rows with {' and '.join(present)} were read by their {usable[0]}.")
        role = usable[0] if usable else None
        values.append(quote_value(table, row, role, columns[role][position], coupon, role in par) if role else None)
    return values


def quote_value(table: Table, row: Row, role: str, number: float | None, coupon: float | None, is_par: bool) -> Value:
    if is_par:
        return Value(role, {"par_spread_bp": number})
    if coupon is None:
        raise table.error(row, role, "needs its coupon; add a Coupon column, or give the option `coupon_bp`")
    return Value(role, {role if role in ("upfront", "price") else "quoted_spread_bp": number, "coupon_bp": coupon})


def term_role(table: Table) -> str:
    return "tenor" if "tenor" in table else "maturity"


def rising_quotes(table: Table, found: Iterable[tuple[Row, Term | None, Value]]) -> list[Quote]:
    """One name's quotes. A row repeated exactly counts once."""
    quotes: dict[Term, tuple[Row, Quote]] = {}
    for row, term, value in found:
        if term is None:
            raise table.error(row, term_role(table), "is missing")
        fields = {"tenor" if isinstance(term, str) else "maturity": term, **value.fields}
        quote = table.validated(Quote, fields, row, {**dict.fromkeys(value.fields, value.role), "coupon_bp": "coupon"})
        earlier, same = quotes.setdefault(term, (row, quote))
        if same is not quote:
            if same != quote:
                complaint = f"is a second {term} quote, after row {earlier.number}; remove one, or see `name_column`"
                raise table.error(row, value.role, complaint, ambiguous=True)
            table.warn("repeated_rows", "Quotes that the file repeats exactly were read once.")
    return [quotes[term][1] for term in sorted(quotes, key=_order)]


def _order(term: Term) -> float:
    """Tenors by length, then dates: the two compare only on a valuation date."""
    return Tenor.parse(term).years if isinstance(term, str) else term.toordinal()
