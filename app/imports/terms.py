"""When a quote or a trade ends: a tenor or a date."""

from datetime import date

from app.imports.cells import Cell, text_of
from app.imports.numbers import AmbiguousError
from app.imports.table import Table
from app.imports.tenors import read_short_tenor, read_tenor
from pricing.dates.tenor import Tenor

Term = date | str

_LONGEST_YEARS = 30  # a bare 36 or 60 is more likely months


def read_terms(table: Table, preference: tuple[str, str] = ("maturity", "tenor")) -> list[Term | None]:
    """Each row's first term in the order of `preference`. Either column may hold tenors or dates."""
    first, second = (read_term_column(table, role) for role in preference)
    return [preferred or other for preferred, other in zip(first, second, strict=True)]


def read_term_column(table: Table, role: str) -> list[Term | None]:
    read_date, period = table.date_reader(role), table.heading(role).period

    def read(cell: Cell) -> Term:
        text = text_of(cell)[:60]
        if tenor := read_tenor(text) or (period and read_tenor(text + period)) or read_short_tenor(text):
            return tenor
        if role in ("tenor", "maturity") and not period and text.strip("0") and (tenor := read_tenor(f"{text}y")):
            if Tenor.parse(tenor).years > _LONGEST_YEARS:
                raise AmbiguousError("may be years or months; `rename` the column to Tenor (years) or Tenor (months)")
            table.warn(
                "unit_assumed", "Plain tenors were read as years; if not, `rename` the column to Tenor (months)."
            )
            return tenor
        try:
            return read_date(cell)
        except AmbiguousError:
            raise
        except ValueError:
            raise ValueError("is neither a tenor such as 5Y nor a date such as 2029-12-20") from None

    return table.read(role, read)


def term_role(table: Table) -> str:
    return "tenor" if "tenor" in table else "maturity"


def term_order(term: Term) -> float:
    """Tenors by length, then dates: the two compare only on a valuation date."""
    return Tenor.parse(term).years if isinstance(term, str) else term.toordinal()
