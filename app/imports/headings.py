"""What a column's heading says that it holds."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from schemas.imports import Unit

# Each role's spellings, without case, spaces or punctuation. Where a file has several, the earliest is read.
_SPELLINGS = {
    "name": "name creditname entityname issuername companyname credit ticker symbol entity referenceentity refentity "
    "issuer obligor company shortname redcode red id index indexname",
    "recovery": "recovery recoveryrate rec recrate rr assumedrecovery realrecovery",
    "sector": "sector industry",
    "rating": "rating creditrating avrating averagerating impliedrating",
    "weight": "weight weighting indexweight notional",
    "default_date": "defaultdate crediteventdate",
    "tier": "tier seniority",
    "currency": "currency ccy",
    "doc_clause": "docclause restructuring restructuringclause clause",
    "date": "date valuationdate tradedate asofdate asof",
    "series": "series",
    "version": "version",
    "tenor": "tenor term",
    "maturity": "maturity maturitydate enddate",
    "par_spread": "parspread parspreadmid",
    "spread": "spread cdsspread midspread spreadmid compositespread cds mid quote",
    "quoted_spread": "quotedspread conventionalspread convspread flatspread",
    "upfront": "upfront pointsupfront puf",
    "price": "price cleanprice compositeprice",
    "coupon": "coupon runningcoupon fixedcoupon running runningspread",
    "rate": "rate parrate swaprate",
    "zero_rate": "zerorate zero",
    "discount_factor": "discountfactor df",
    "instrument": "instrument instrumenttype type",
    "attachment": "attachment attachmentpoint attach",
    "detachment": "detachment detachmentpoint detach",
}
_ROLES = {word: (role, rank) for role, words in _SPELLINGS.items() for rank, word in enumerate(words.split())}
# Columns of Markit's composites that describe a quote's quality or origin, and have no bearing on a price.
_COMMENTARY = re.compile(
    r"rating\d+[my]|composite(level|depth|curve)\w+|contributor|region|country|indexid|ontherun|model(price|spread)"
    r"|depth|heat"
)
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("%", "pct", "percent"), "percent"),
    **dict.fromkeys(("bp", "bps", "basis points"), "bp"),
    **dict.fromkeys(("fraction", "decimal"), "fraction"),
}
_UNIT = re.compile(rf"(?:\bin )?(%|(?:{'|'.join(list(_UNITS)[1:])})\b)[ )\]]*$")
_PERIOD = re.compile(r"\b(?:in )?(y|m)(?:ears?|rs|onths?)[ )\]]*$")
_TENOR = re.compile(
    r"(?:([0-9]{1,3}(?:[.,][0-9]{1,4})?)[ -]?y(?:rs?|ears?)?)? ?(?:([0-9]{1,3})[ -]?m(?:os?|ths?|onths?)?)?"
)
_LONGEST_MONTHS = 1200
_AROUND_TENOR = re.compile(r"par|spreads?|cds|mid|[()\[\]:]|^s(?=[0-9])")


@dataclass(frozen=True)
class Heading:
    """A tenor column's role is its tenor, such as "5Y"."""

    role: str | None
    rank: int = 0
    unit: Unit | None = None
    period: str = ""  # "y" or "m", where the heading says in what its tenors are counted


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    words = " ".join(text[:200].lower().replace("_", " ").lstrip("#").split())
    unit = None
    if found := _UNIT.search(words):
        words, unit = words[: found.start()], _UNITS[found[1]]
    if tenor := read_tenor(_AROUND_TENOR.sub("", words).strip(" -.")):
        return Heading(tenor, unit=unit)
    period = _PERIOD.search(words)
    key = re.sub(r"[\W_]", "", words[: period.start()] if period else words)
    if _COMMENTARY.fullmatch(key):
        return Heading("commentary")
    role, rank = _ROLES.get(key, (None, 0))
    return Heading(role, rank, unit, period[1] if period else "")


@lru_cache(maxsize=4096)
def read_tenor(text: str) -> str | None:
    """In one spelling: "5y", "5 Yr" and "60M" are all "5Y"; "0.5Y" is "6M"."""
    match = _TENOR.fullmatch(text.lower())
    if match is None or not (match[1] or match[2]):
        return None
    months = 12 * Fraction((match[1] or "0").replace(",", ".")) + int(match[2] or 0)
    if months.denominator != 1 or months > _LONGEST_MONTHS:
        return None
    return f"{months // 12}Y" if months and months % 12 == 0 else f"{months}M"
