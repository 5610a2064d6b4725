"""A discount curve from a file of deposit and swap rates, zero rates or discount factors."""

from typing import Any

from app.imports.cells import Cell, text_of
from app.imports.quotes import TERM_ROLES, read_terms, term_role
from app.imports.table import Table
from app.imports.units import fractions
from schemas.base import Schema
from schemas.imports import Unit
from schemas.market import DiscountFactorPoint, RateQuote, ZeroRatePoint

RATE_HEADINGS = "it needs Tenor, and one of Rate, Zero rate and Discount factor"

_SCHEMAS: dict[str, type[Schema]] = {
    "rate": RateQuote,
    "zero_rate": ZeroRatePoint,
    "discount_factor": DiscountFactorPoint,
}
_INSTRUMENTS = {
    **dict.fromkeys(("deposit", "depo", "cash", "money market", "mm", "m", "libor", "euribor"), "deposits"),
    **dict.fromkeys(("swap", "irs", "ois", "s"), "swaps"),
}


def is_rate_header(roles: set[str]) -> bool:
    return bool(roles & TERM_ROLES and roles.intersection(_SCHEMAS))


def read_discount(table: Table, unit: Unit | None) -> dict[str, Any]:
    """A market's `discount`. Without a column of instruments every rate is a swap's, as on an overnight curve."""
    role = next(role for role in _SCHEMAS if role in table)
    if role == "discount_factor":
        values = table.numbers(role, "fraction", "fraction")
    else:
        values = fractions(table, role, unit, "rate_unit", surely_fraction=0.25)
    # A swap runs from the spot date, so its tenor says more than a maturity beside it.
    terms = read_terms(table, ("tenor", "maturity") if role == "rate" else ("maturity", "tenor"))
    instruments = table.read("instrument", _instrument) if role == "rate" else [None] * len(values)
    lists: dict[str, list[Any]] = {}
    for row, term, value, instrument in zip(table.rows, terms, values, instruments, strict=True):
        if value is None:
            continue
        if term is None or (role == "rate" and not isinstance(term, str)):
            raise table.error(row, term_role(table), "must be a tenor such as 5Y")
        when = {"tenor" if isinstance(term, str) else "date": term}
        point = table.validated(_SCHEMAS[role], {**when, role.removeprefix("zero_"): value}, row, {"rate": role})
        lists.setdefault(instrument or "swaps" if role == "rate" else "points", []).append(point)
    table.keep([value is not None for value in values], "no_quotes", "having no value")
    return {"type": "quotes" if role == "rate" else f"{role}s", **lists}


def _instrument(cell: Cell) -> str:
    text = text_of(cell).lower()
    if (kind := _INSTRUMENTS.get(text) or _INSTRUMENTS.get(text.removesuffix("s"))) is None:
        raise ValueError("is neither a deposit nor a swap")
    return kind
