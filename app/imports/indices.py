"""An index's own quotes, and its tranches', from files with one quote a row."""

from app.imports.choosing import choose
from app.imports.numbers import is_blank
from app.imports.quotes import TERM_ROLES, VALUE_ROLES, read_terms, read_values, rising_quotes, term_role
from app.imports.table import Table
from app.imports.units import basis_points, fractions
from schemas.market import Quote, TrancheQuote

INDEX_HEADINGS = "it needs Tenor or Maturity, and one of Spread, Upfront and Price"
TRANCHE_HEADINGS = "it needs Attachment, Detachment, Tenor or Maturity, and one of Spread, Upfront and Price"


def is_index_header(roles: set[str]) -> bool:
    return bool(roles & TERM_ROLES and roles & VALUE_ROLES) and not roles & {"attachment", "detachment"}


def is_tranche_header(roles: set[str]) -> bool:
    return bool(roles & TERM_ROLES and roles & {*VALUE_ROLES, "coupon"}) and roles >= {"attachment", "detachment"}


def choose_index(table: Table, name: str | None, series: str | None, version: str | None) -> str | None:
    """Leave the rows of one version of one index, and return its name if the file tells it."""
    for role, wanted, option in (
        ("name", name, "index_name"),
        ("series", series, "series"),
        ("version", version, "index_version"),
    ):
        if role in table:
            choose(table, role, wanted, option)
    return table.texts("name")[0]


def read_index_quotes(table: Table) -> list[Quote]:
    """An index spread with a coupon is a quoted spread, as the market has it."""
    values = read_values(table, ("upfront", "price", "quoted_spread", "par_spread", "spread"), quoted_if_coupon=True)
    found = zip(table.rows, read_terms(table), values, strict=True)
    quotes = rising_quotes(table, [(row, term, value) for row, term, value in found if value])
    table.keep([value is not None for value in values], "no_quotes", "having no quote")
    return quotes


def read_tranche_quotes(table: Table) -> list[TrancheQuote]:
    """In a file without spreads, a tranche with a running coupon and no upfront is quoted at that spread."""
    detachments = fractions(table, "detachment", None, "", surely_fraction=1)
    plain = zip(table.amounts("detachment"), detachments, strict=True)
    in_percent = any(amount and value and not amount.unit and float(amount.value) > value for amount, value in plain)
    attachments = table.numbers("attachment", "fraction", "percent" if in_percent else "fraction")
    values = read_values(table, ("upfront", "price", "par_spread", "spread"))
    running = basis_points(table, ["coupon"])["coupon"]
    has_spreads = "spread" in table or "par_spread" in table
    quotes, kept = [], []
    for position, (row, term, value) in enumerate(zip(table.rows, read_terms(table), values, strict=True)):
        if value and "par_spread_bp" in value.fields and not is_blank(table.cell(row, "upfront")):
            complaint = "has a spread beside it but no coupon; head that column Running, or give the option `coupon_bp`"
            raise table.error(row, "upfront", complaint, ambiguous=True)
        role, fields = value or ("coupon", {"par_spread_bp": None if has_spreads else running[position]})
        kept.append(value is not None or fields["par_spread_bp"] is not None)
        if kept[-1]:
            terms = {"maturity": term, "attachment": attachments[position], "detachment": detachments[position]}
            roles = {**dict.fromkeys(fields, role), "maturity": term_role(table), "": "attachment"}
            quotes.append(table.validated(TrancheQuote, {**terms, **fields}, row, roles))
    table.keep(kept, "no_quotes", "having no quote")
    return quotes
