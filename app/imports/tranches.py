"""An index's tranche quotes, as mids or as a dealer's run."""

from collections import defaultdict
from datetime import date
from math import inf

from app.imports.cells import Cell, Row, is_error
from app.imports.choosing import days_of
from app.imports.headings import BY_WORDS
from app.imports.layouts import KINDS, with_sides
from app.imports.numbers import Amount, read_number
from app.imports.quotes import USUAL_PRICES, Value, read_values
from app.imports.sides import roles_of_kind
from app.imports.table import Table
from app.imports.terms import read_terms, term_role
from app.imports.units import coupons, plain_numbers, prices, spreads, strikes
from schemas.market import TrancheQuote

_STANDARD_COUPONS_BP = {25, 100, 300, 500, 1000}
_HIGH_YIELD_COUPON_BP = 500
_LARGEST_UPFRONT = 70  # in points; a larger number may as well be a price
_LARGEST_PRICE = 150
_STATE_THE_KIND = "`supply` Quote type=upfront, price or spread"


def read_tranche_quotes(table: Table) -> dict[date | None, list[TrancheQuote]]:
    """In a file without spreads, a tranche with a running coupon and no upfront is quoted at that spread."""
    bounds = strikes(table)
    values = read_values(table, ("upfront", "price", "par_spread", "spread"), _guess_kinds, keep_sides=True)
    values = [value or running for value, running in zip(values, _running_spreads(table, values), strict=True)]
    columns = zip(table.rows, days_of(table), read_terms(table), values, _references(table, values), strict=True)
    deltas, has_upfronts = table.read("delta", lambda cell: _delta(table, cell)), table.filled("upfront")
    quotes = defaultdict(list)
    for position, (row, day, term, value, reference) in enumerate(columns):
        if value is None:
            continue
        if "par_spread_bp" in value.fields and has_upfronts[position]:
            complaint = "has a spread beside it but no coupon; head that column Running, or give the option `coupon_bp`"
            raise table.error(row, "upfront", complaint, ambiguous=True)
        fields = {"maturity": term, **{role: bounds[role][position] for role in bounds}, **value.fields}
        fields |= {"reference": reference, "delta": deltas[position]}
        roles = {**dict.fromkeys(value.fields, value.role), "maturity": term_role(table), "": "attachment"}
        quotes[day].append((row, value.role, table.validated(TrancheQuote, fields, row, roles)))
    for own in quotes.values():
        _check_equity(table, own)
    table.keep([value is not None for value in values], "no_quotes", "having no quote")
    return {day: [quote for _, _, quote in own] for day, own in quotes.items()}


def _guess_kinds(table: Table, unnamed: list[bool]) -> list[str]:
    """Dealers quote an upfront beside a coupon, and a spread without one. A plain Mid is more often a spread."""
    amounts = {role: table.measures(role, None) for role in roles_of_kind("level") if role in table}
    units = [{each.unit for each in row if each} for row in zip(*amounts.values(), strict=True)]
    is_mid = "level" in table and 0 <= table.heading("level").rank < BY_WORDS
    has_option = table.options.coupon_bp is not None and not is_mid
    upfronts = [
        marked and "bp" not in unit and (has_option if coupon is None else coupon > 0)
        for marked, unit, coupon in zip(unnamed, units, coupons(table), strict=True)
    ]
    rows = {id(row) for row, is_upfront in zip(table.rows, upfronts, strict=True) if is_upfront}
    plain = sorted((each for each in plain_numbers(table, amounts) if id(each.row) in rows), key=lambda at: at.value)
    if plain and plain[-1].value > _LARGEST_UPFRONT:
        if plain[-1 if is_mid else 0].value <= _LARGEST_PRICE:
            complaint = f"may be an upfront, a price or a spread; {_STATE_THE_KIND}"
            raise table.error(plain[-1].row, plain[-1].role, complaint, ambiguous=True)
        upfronts = [False] * len(upfronts)
    if any(marked and unit != {"bp"} for marked, unit in zip(unnamed, units, strict=True)):
        how = "upfronts where they have a coupon, and else as par spreads" if any(upfronts) else "par spreads"
        table.warn("kind_assumed", f"Quotes of no stated kind were read as {how}; if not, {_STATE_THE_KIND}.")
    return ["upfront" if is_upfront else "spread" for is_upfront in upfronts]


def _check_equity(table: Table, quotes: list[tuple[Row, str, TrancheQuote]]) -> None:
    """No tranche is wider than the equity, so a small number there that was taken for a spread is its upfront."""
    widest: dict[date | str, float] = defaultdict(float)
    for _, _, quote in quotes:
        widest[quote.maturity] = max(widest[quote.maturity], quote.par_spread_bp or 0)
    for row, role, quote in quotes:
        if role.startswith("level") and not quote.attachment and (quote.par_spread_bp or inf) < widest[quote.maturity]:
            remedy = "give it a coupon, and if it has a column of its own, `rename` that as in 0-3% upfront"
            raise table.error(
                row, role, f"is too low for the equity's spread; if it is an upfront, {remedy}", ambiguous=True
            )


def _running_spreads(table: Table, values: list[Value | None]) -> list[Value | None]:
    present = with_sides(*KINDS) & table.columns.keys()
    if present - {"upfront", "price"}:
        return [None] * len(values)

    def has_failed(row: Row) -> bool:
        return any(is_error(table.cell(row, role)) for role in present)

    rows = zip(table.rows, values, coupons(table), strict=True)
    running = [None if value or has_failed(row) else coupon for row, value, coupon in rows]
    standard = [row for row, coupon in zip(table.rows, running, strict=True) if coupon in _STANDARD_COUPONS_BP]
    if not present and len(standard) == len(table.rows) > 1:
        complaint = "is a standard coupon, and no column holds a quote; `rename` the one that does to Upfront or Spread"
        raise table.error(standard[0], "coupon", complaint, ambiguous=True)
    if standard:
        place = table.place(standard[0], "coupon")
        table.warn(
            "kind_assumed", f"With no upfront beside it, the standard coupon in {place} was read as a par spread."
        )
    return [None if coupon is None else Value("coupon", {"par_spread_bp": coupon}) for coupon in running]


def _references(table: Table, values: list[Value | None]) -> list[dict[str, float] | None]:
    """A plain Ref is a price if the tranches are quoted in price, and otherwise a spread."""
    quoted = [value.fields for value in values if value]
    in_price = any("price" in fields for fields in quoted)
    is_high_yield = all(fields.get("coupon_bp") == _HIGH_YIELD_COUPON_BP for fields in quoted)
    for plain in plain_numbers(table, {"reference": table.measures("reference", None)}):
        remedy = "`rename` the column to Ref spread or Ref price"
        is_pricelike = USUAL_PRICES[0] < plain.value < USUAL_PRICES[1]
        if is_pricelike and is_high_yield and not in_price:
            raise table.error(plain.row, plain.role, f"may be a spread or a price; {remedy}", ambiguous=True)
        if is_pricelike or in_price:
            table.warn(
                "kind_assumed", f"The reference was read as a {'price' if in_price else 'spread'}; if not, {remedy}."
            )
    spread_roles, price_roles = ["reference_spread"], ["reference_price"]
    (price_roles if in_price else spread_roles).append("reference")
    levels = {
        "price": prices(table, {role: table.measures(role, None) for role in price_roles}),
        "quoted_spread_bp": spreads(
            table, {role: table.measures(role, table.options.spread_unit) for role in spread_roles}
        ),
    }
    found = [(field, column) for field, columns in levels.items() for column in columns.values()]
    return [
        next(({field: level} for field, column in found if (level := column[at]) is not None), None)
        for at in range(len(values))
    ]


def _delta(table: Table, cell: Cell) -> float:
    """Such as 6.5x."""
    cell = cell.rstrip("xX× ") if isinstance(cell, str) else cell
    amount: Amount = read_number(cell, table.decimal_mark, insist=table.options.decimal is not None)
    return amount.to("fraction", table.heading("delta").unit or "fraction")
