"""Numbers as people write them, in any locale."""

import re
from decimal import Decimal
from typing import NamedTuple

from app.imports.cells import Cell, StoredNumber, is_error
from schemas.imports import DecimalMark, Unit

_BLANKS = {"", "-", "--", "–", "—", "n/a", "na", "n.a.", "#na", "nan", "null", "none"}
_NUMBER = re.compile(r"([+-]?)\s*([0-9.,](?:[0-9.,'’\s]{0,60}[0-9.,])?)(e[+-]?[0-9]{1,2})?\s*(%|bps?)?")
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+|[1-9][0-9]?(?:_[0-9]{2})+_[0-9]{3}")
_SEPARATORS = re.compile(r"[.,'’\s]")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_EXPONENTS = {"bp": -4, "percent": -2, "fraction": 0}
_MONEY = re.compile(r"([-+(]?) ?([a-z]{3}|[$£€¥])? ?(.*?[0-9.]) ?(k|mm?|mn|mio|bn)? ?([a-z]{3}|[$£€¥])?(\)?)")

MULTIPLES = {
    "k": 3,
    "000": 3,
    "thousands": 3,
    "m": 6,
    "mm": 6,
    "mn": 6,
    "mio": 6,
    "millions": 6,
    "bn": 9,
}  # as exponents
CURRENCY_SIGNS = {"£": "GBP", "€": "EUR"}  # $ and ¥ each stand for several
CURRENCIES = {
    *("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "HKD", "SGD"),
    *("SEK", "NOK", "DKK", "CNY", "KRW", "INR", "BRL", "MXN", "ZAR", "PLN"),
}


class Amount(NamedTuple):
    value: Decimal
    unit: Unit | None  # as written beside it

    def to(self, unit: Unit, assumed: Unit) -> float:
        """Scaled in decimal, so that 0.55% is exactly 55bp."""
        return float(self.value.scaleb(_EXPONENTS[self.unit or assumed] - _EXPONENTS[unit]))


class AmbiguousError(ValueError):
    """The text has two readings, and an option settles it."""


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell[:20].lower() in _BLANKS or is_error(cell))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, StoredNumber) or _match(cell) is not None


def shown_decimal_mark(cell: Cell) -> DecimalMark | None:
    """The decimal mark that this cell proves, if it proves one."""
    match = _match(cell) if isinstance(cell, str) else None
    return _proven_mark(match[2]) if match else None


def read_number(cell: Cell, mark: DecimalMark | None, *, insist: bool) -> Amount:
    """`mark` settles 1,234; if the user `insist`s on it, it holds for every number. Raises ValueError."""
    if isinstance(cell, StoredNumber):
        return Amount(Decimal(repr(cell.value)), cell.unit)
    if (match := _match(cell)) is None:
        raise ValueError("is not a number; correct it or leave it blank")
    sign, digits, exponent, suffix = match.groups()
    if not insist and not _EITHER_WAY.fullmatch(digits):
        mark = _proven_mark(digits) or "point"
    if mark is None:
        raise AmbiguousError("may be above a thousand or a decimal; give the option `decimal`: point or comma")
    whole, _, decimals = digits.partition("." if mark == "point" else ",")
    whole = _SEPARATORS.sub("_", whole)
    if not _GROUPED.fullmatch(whole) or not (decimals.isdigit() or (whole and not decimals)):
        raise ValueError(f"is not a number with a decimal {mark}")
    unit: Unit | None = None if suffix is None else "percent" if suffix == "%" else "bp"
    return Amount(Decimal(f"{sign}{whole.replace('_', '')}.{decimals}0{exponent or ''}"), unit)


def read_money(cell: Cell, mark: DecimalMark | None, *, insist: bool, exponent: int = 0) -> tuple[float, str | None]:
    """An amount such as "£10m", and the currency that it shows. Raises ValueError.

    `exponent` scales one that has no multiple of its own.
    """
    currency = cell.currency if isinstance(cell, StoredNumber) else None
    if isinstance(cell, str) and len(cell) <= 80 and (match := _MONEY.fullmatch(" ".join(cell.lower().split()))):
        sign, before, digits, multiple, after, bracket = match.groups("")
        code = (before or after).upper()
        if not (before and after) and (len(code) < 3 or code in CURRENCIES):
            cell, exponent = sign + digits + bracket, MULTIPLES.get(multiple, exponent)
            currency = code if code in CURRENCIES else CURRENCY_SIGNS.get(code)
    amount = read_number(cell, mark, insist=insist)
    if amount.unit:
        raise ValueError("is a rate, where money is expected; give the amount")
    return float(amount.value.scaleb(exponent)), currency


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 80:
        return None
    text = text.lower().replace("−", "-").removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    return _NUMBER.fullmatch(text)


def _proven_mark(digits: str) -> DecimalMark | None:
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(digits):
        return None
    groups_thousands = digits.count(digits[last]) > 1
    return "point" if (digits[last] == ".") != groups_thousands else "comma"
