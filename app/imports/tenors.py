"""Tenors as people spell them."""

import re
from fractions import Fraction
from functools import lru_cache

_NUMBERS = {
    **{"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "seven": "7", "eight": "8"},
    **{"nine": "9", "ten": "10", "twelve": "12", "fifteen": "15", "eighteen": "18", "twenty": "20", "thirty": "30"},
}
_TENOR = re.compile(
    r"p?(?:([0-9]{1,3}(?:[.,][0-9]{1,16})?)[ -]?y(?:rs?|ears?)?\.?)?"
    r" ?(?:([0-9]{1,3})[ -]?m(?:os?|ons?|n?ths?|onths?)?\.?)?"
)
_SHORT_TENOR = re.compile(r"p?([0-9]{1,3})[ -]?(?:(d)(?:ays?)?|(w)(?:ks?|eeks?)?)")
_LONGEST_MONTHS = 1200
_ROUNDING_MONTHS = Fraction(1, 20)  # a month written as 0.08 years


@lru_cache(maxsize=4096)
def read_tenor(text: str) -> str | None:
    """Of whole months, in one spelling: "5y", "5 Yr", "five years", "P5Y" and "60M" are all "5Y"; "0.5Y" is "6M"."""
    match = _TENOR.fullmatch(_plain(text))
    if match is None or not (match[1] or match[2]):
        return None
    exact = 12 * Fraction((match[1] or "0").replace(",", ".")) + int(match[2] or 0)
    months = round(exact)
    if abs(exact - months) > _ROUNDING_MONTHS or months > _LONGEST_MONTHS or (exact and not months):
        return None
    return f"{months // 12}Y" if months and months % 12 == 0 else f"{months}M"


def read_short_tenor(text: str) -> str | None:
    """Of days or weeks."""
    if (text := _plain(text)) in ("on", "o/n", "overnight"):
        return "1D"
    return f"{short[1]}{short[2] or short[3]}".upper() if (short := _SHORT_TENOR.fullmatch(text)) else None


def _plain(text: str) -> str:
    return re.sub("[a-z]{3,}", lambda word: _NUMBERS.get(word[0], word[0]), " ".join(text.lower().split()))
