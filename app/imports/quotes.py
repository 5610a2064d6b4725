"""The value of a CDS's, an index's or a tranche's quote, in tables with one quote a row."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from app.imports.cells import Cell, Row, text_of
from app.imports.headings import BY_WORDS
from app.imports.layouts import CREDITS, KINDS
from app.imports.sides import Level, read_levels, roles_of_kind
from app.imports.table import Table
from app.imports.terms import Term, read_terms, term_order, term_role
from app.imports.units import Amounts, Numbers, coupons, fractions, plain_numbers, prices, spreads
from schemas.market import Quote

USUAL_PRICES = (80, 120)  # in points: a high-yield index's, which look like spreads

Guess = Callable[[Table, list[bool]], Sequence[str]]  # the kind of each marked row, whose columns state none


class Value(NamedTuple):
    role: str  # the column that it came from
    fields: dict[str, Any]  # of a quote


def guess_spreads(table: Table, unnamed: list[bool]) -> list[str]:
    amounts = {role: table.measures(role, None) for role in roles_of_kind("level") if role in table}
    sizes = [each.value for each in plain_numbers(table, amounts)]
    is_pricelike = table.layout is not CREDITS and all(USUAL_PRICES[0] < size < USUAL_PRICES[1] for size in sizes)
    if sizes and (is_pricelike or (table.layout is CREDITS and "coupon" in table)):
        message = "Quotes of no stated kind were read as spreads; if not, `supply` Quote type=upfront or price."
        table.warn("kind_assumed", message)
    return ["spread"] * len(unnamed)


def read_values(
    table: Table,
    preference: tuple[str, ...],
    guess: Guess = guess_spreads,
    *,
    quoted_if_coupon: bool = False,
    keep_sides: bool = False,
) -> list[Value | None]:
    """Each row's first value in the order of `preference`, passing over those that lack their coupon if it can."""
    running = [table.options.coupon_bp if coupon is None else coupon for coupon in coupons(table)]
    chosen: list[str | None] = []
    is_par = []
    for present, coupon in zip(_kinds_present(table, preference, guess), running, strict=True):
        plain = table.options.spread_kind or ("quoted" if quoted_if_coupon and coupon is not None else "par")
        par = ("par_spread", "spread") if plain == "par" else ("par_spread",)
        usable = [role for role in present if coupon is not None or role in par] or present
        if len(present) > 1:
            table.warn("several_values", f"Rows with {' and '.join(present)} were read by their {usable[0]}.")
        chosen.append(usable[0] if usable else None)
        is_par.append(chosen[-1] in par)
    table.use(*preference)
    values: list[Value | None] = [None] * len(table.rows)
    for kind in filter(None, dict.fromkeys(chosen)):
        for at, level in enumerate(_levels(table, kind, [each == kind for each in chosen], running, keep_sides)):
            if level:
                values[at] = quote_value(table, table.rows[at], kind, level, running[at], is_par[at])
                if level.bid is not None and not keep_sides:
                    table.warn("mid_taken", "Each bid and ask was read as their mid.")
    return values


def _kinds_present(table: Table, preference: tuple[str, ...], guess: Guess) -> list[list[str]]:
    """A mid comes before any bid and ask, and a column that names its kind before one that does not."""
    mids = {kind: table.filled(kind) for kind in preference if kind in table}
    if "level" in table and table.heading("level").rank < BY_WORDS and "spread" not in table:
        # Beside an upfront or a price, a plain Mid is the spread.
        others = zip(table.filled("level"), table.filled(*mids), strict=True)
        mids["spread"] = [has_mid and has_other for has_mid, has_other in others]
        mids = {kind: mids[kind] for kind in preference if kind in mids}
    sides = {
        kind: table.filled(*roles) for kind in preference if (roles := table.columns.keys() & roles_of_kind(kind)[1:])
    }
    present = [
        [kind for kind in mids if mids[kind][at]] or [kind for kind in sides if sides[kind][at]]
        for at in range(len(table.rows))
    ]
    unnamed = [held and not kinds for held, kinds in zip(table.filled(*roles_of_kind("level")), present, strict=True)]
    if any(unnamed):
        stated = table.read("quote_type", lambda cell: _kind(table, cell))
        unstated = [marked and not kind for marked, kind in zip(unnamed, stated, strict=True)]
        guessed = guess(table, unstated) if any(unstated) else [""] * len(stated)
        for at in (at for at, marked in enumerate(unnamed) if marked):
            present[at] = [stated[at] or guessed[at]]
    return present


def _kind(table: Table, cell: Cell) -> str | None:
    """A file's own Quote type may say something else, such as Indicative."""
    if (role := CREDITS.vocabulary.read(text_of(cell)[:200]).role) in KINDS:
        return role
    if table.heading("quote_type").rank < 0:
        raise ValueError("is not a kind of quote; give spread, par spread, quoted spread, upfront or price")
    table.warn("columns_not_read", "A Quote type that is no spread, upfront or price was passed over.")
    return None


def _levels(
    table: Table, kind: str, chosen: list[bool], running: list[float | None], keep_sides: bool
) -> list[Level | None]:
    def upfronts(table: Table, amounts: Amounts) -> Numbers:
        """The seller never pays more than all the coupons to come."""
        terms = zip(table.rows, read_terms(table), running, strict=True)
        floors = {id(row): -term_order(term) * (bp or 0) / 1e4 for row, term, bp in terms if isinstance(term, str)}
        below = (at for at in plain_numbers(table, amounts) if at.value < 1.5 * floors.get(id(at.row), -1) - 0.02)
        return fractions(table, amounts, "upfront_unit", doubt=(0.25, 1), unlikely=next(below, None))

    if kind == "upfront":
        return read_levels(table, kind, chosen, table.options.upfront_unit, upfronts, keep_sides=keep_sides)
    if kind == "price":
        return read_levels(table, kind, chosen, None, prices, keep_sides=keep_sides)
    return read_levels(table, kind, chosen, table.options.spread_unit, spreads, keep_sides=keep_sides)


def quote_value(table: Table, row: Row, kind: str, level: Level, coupon: float | None, is_par: bool) -> Value:
    sides = {"bid": level.bid, "ask": level.ask} if level.bid is not None and "attachment" in table else {}
    if is_par:
        return Value(level.role, {"par_spread_bp": level.mid, **sides})
    if coupon is None:
        raise table.error(row, level.role, "needs its coupon; add a Coupon column, or give the option `coupon_bp`")
    field = kind if kind in ("upfront", "price") else "quoted_spread_bp"
    return Value(level.role, {field: level.mid, "coupon_bp": coupon, **sides})


def rising_quotes(table: Table, found: Iterable[tuple[Row, Term | None, Value]]) -> list[Quote]:
    """One name's quotes. A row repeated exactly counts once."""
    quotes: dict[Term, tuple[Row, Quote]] = {}
    for row, term, value in found:
        if term is None:
            raise table.error(row, term_role(table), "is missing; correct it, or `supply` one such as Tenor=5Y")
        fields = {"tenor" if isinstance(term, str) else "maturity": term, **value.fields}
        quote = table.validated(Quote, fields, row, {**dict.fromkeys(value.fields, value.role), "coupon_bp": "coupon"})
        earlier, same = quotes.setdefault(term, (row, quote))
        if same is not quote:
            if same != quote:
                complaint = f"is a second {term} quote, after row {earlier.number}; remove one, or see `name_column`"
                raise table.error(row, value.role, complaint, ambiguous=True)
            table.warn("repeated_rows", "Quotes that the file repeats exactly were read once.")
    return [quotes[term][1] for term in sorted(quotes, key=term_order)]
