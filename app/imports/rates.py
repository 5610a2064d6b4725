"""Discount curves from a file of deposit and swap rates, zero rates or discount factors."""

from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from app.imports.cells import Cell, text_of
from app.imports.choosing import agreed, currency_codes, days_of
from app.imports.headings import BY_WORDS
from app.imports.layouts import with_sides
from app.imports.sides import Level, read_levels, roles_of_kind
from app.imports.table import Table
from app.imports.terms import read_terms, term_role
from app.imports.units import Amounts, Numbers, fractions, plain_numbers, warn_of_fractions
from schemas.base import Schema
from schemas.imports import Unit
from schemas.market import DiscountFactorPoint, RateQuote, ZeroRatePoint

_SCHEMAS: dict[str, type[Schema]] = {
    "rate": RateQuote,
    "zero_rate": ZeroRatePoint,
    "discount_factor": DiscountFactorPoint,
}
_INSTRUMENTS = {
    **dict.fromkeys(("deposit", "depo", "cash", "money market", "mm", "m", "libor", "euribor"), "deposits"),
    **dict.fromkeys(("swap", "irs", "ois", "s"), "swaps"),
}
_LOWEST_RATE = -0.02  # no currency's swaps have been quoted below
_HIGH_PERCENT = 15
_WIDEST_RANGE = 0.1  # between a file's lowest and highest rate


class Curve(NamedTuple):
    discount: dict[str, Any]  # as in a market
    fx: float | None = None


Curves = dict[str | None, Curve]  # by currency, if the file names it


def read_curves(table: Table, unit: Unit | None) -> dict[date | None, Curves]:
    """Without a column of instruments every rate is a swap's, as on an overnight curve."""
    named = [
        (table.heading(role).rank // BY_WORDS, kind)
        for kind in _SCHEMAS
        for role in roles_of_kind(kind)
        if role in table
    ]
    kind = min(named, key=lambda each: each[0], default=(0, "rate"))[1]
    if kind == "discount_factor":
        factors = table.numbers(kind, "fraction", "fraction")
        levels = [None if factor is None else Level(kind, factor) for factor in factors]
    else:
        levels = read_levels(table, kind, table.filled(*with_sides(kind)), unit, _rates)
    # A swap runs from the spot date, so its tenor says more than a maturity beside it.
    terms = read_terms(table, ("tenor", "maturity") if kind == "rate" else ("maturity", "tenor"))
    instruments = table.read("instrument", _instrument) if kind == "rate" else [None] * len(levels)
    groups = defaultdict(list)
    for position, key in enumerate(zip(days_of(table), currency_codes(table), strict=True)):
        groups[key].append(position)
    curves: dict[date | None, Curves] = defaultdict(dict)
    is_named = any(code for _, code in groups)
    exchange_rates = table.numbers("fx", "fraction", "fraction")
    for (day, currency), positions in groups.items():
        lists = defaultdict(list)
        for at in positions:
            row, term, level = table.rows[at], terms[at], levels[at]
            if level is None:
                continue
            if term is None or (kind == "rate" and not isinstance(term, str)):
                raise table.error(row, term_role(table), "must be a tenor such as 5Y")
            if currency is None and is_named:
                raise table.error(row, "currency", "is missing; correct it, or `supply` one such as Currency=USD")
            if level.bid is not None:
                table.warn("mid_taken", "Each bid and ask was read as their mid.")
            fields = {"tenor" if isinstance(term, str) else "date": term, kind.removeprefix("zero_"): level.mid}
            point = table.validated(_SCHEMAS[kind], fields, row, {"rate": level.role})
            lists[instruments[at] or "swaps" if kind == "rate" else "points"].append(point)
        if lists:
            discount = {"type": "quotes" if kind == "rate" else f"{kind}s", **lists}
            curves[day][currency] = Curve(discount, agreed(table, "fx", exchange_rates, positions))
    table.keep([level is not None for level in levels], "no_quotes", "having no value")
    return curves


def _rates(table: Table, amounts: Amounts) -> Numbers:
    plain = sorted(plain_numbers(table, amounts), key=lambda each: each.value)
    if plain and plain[-1].value > _HIGH_PERCENT:
        message = f"Plain rates were read as percent, yet {plain[-1].value:g} may be basis points"
        table.warn("unit_suspect", f"{message}; see the option `rate_unit`.")
    warn_of_fractions(table, amounts, "rates", below=0.1, above=1)
    is_unlikely = plain and (plain[0].value < _LOWEST_RATE or plain[-1].value - plain[0].value > _WIDEST_RANGE)
    return fractions(table, amounts, "rate_unit", doubt=(0.25, 1), unlikely=plain[0] if is_unlikely else None)


def _instrument(cell: Cell) -> str:
    text = text_of(cell).lower()
    if (kind := _INSTRUMENTS.get(text) or _INSTRUMENTS.get(text.removesuffix("s"))) is None:
        raise ValueError("is neither a deposit nor a swap")
    return kind
