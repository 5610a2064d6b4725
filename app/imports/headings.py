"""What a column's heading says that it holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from app.imports.numbers import CURRENCIES, MULTIPLES, is_number
from app.imports.tenors import read_tenor
from schemas.imports import Unit

BY_WORDS = 100  # added to the rank of a heading that is not one of the listed spellings

# Each role's spellings, without case, spaces or punctuation. Where a file has several, the earliest is read.
SPELLINGS = {
    "name": "name creditname entityname issuername companyname credit ticker symbol entity referenceentity refentity "
    "issuer obligor company shortname redcode red id index indexname",
    "recovery": "recovery recoveryrate rec recrate rr realrecovery",
    "quote_recovery": "assumedrecovery quoterecovery",
    "sector": "sector industry",
    "rating": "rating creditrating avrating averagerating impliedrating",
    "weight": "weight weighting indexweight notional",
    "default_date": "defaultdate crediteventdate",
    "tier": "tier seniority",
    "currency": "currency ccy crncy curr currencycode",
    "doc_clause": "docclause restructuring restructuringclause clause",
    "date": "date valuationdate tradedate asofdate asof dates businessdate cobdate",
    "series": "series",
    "version": "version",
    "tenor": "tenor term",
    "maturity": "maturity maturitydate enddate",
    "par_spread": "parspread parspreadmid",
    "spread": "spread cdsspread midspread spreadmid compositespread cds spreads",
    "quoted_spread": "quotedspread conventionalspread convspread flatspread convspreard",  # the last is WRDS's own
    "upfront": "upfront pointsupfront puf upfrontpoints",
    "price": "price cleanprice compositeprice quotedprice",
    "coupon": "coupon runningcoupon fixedcoupon running runningspread cpn runningcpn swspread",
    "quote_type": "quotetype",
    "rate": "rate parrate swaprate",
}
_SIDED_ROLES = {
    "level",
    "spread",
    "par_spread",
    "quoted_spread",
    "upfront",
    "price",
    "rate",
    "zero_rate",
    "volatility",
    "premium",
}
_LISTED_ONLY = {"name", "sector", "rating", "weight"}  # `Tranche name` is not the name of the index
_MONEY = {"notional", "upfront_paid", "upfront_amount"}
_KEY_WORDS = {"currency": {code.lower() for code in CURRENCIES}, "option_type": {"payer", "receiver"}}
_SIDE_WORDS = {"bid": "_bid", "ask": "_ask", "offer": "_ask"}
_LEVEL_WORDS = {"mid", "last", "close", "closing", "px", "level", "value", "quote"}
# Columns of Markit's composites that describe a quote's quality or origin, and have no bearing on a price.
_COMMENTARY = re.compile(
    r"rating\d+[my]|composite(level|depth|curve)\w+|contributor|region|country|indexid|ontherun|model(price|spread)"
    r"|depth|heat"
)
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("%", "pct", "percent", "pts"), "percent"),
    **dict.fromkeys(("bp", "bps", "basis points", "cents"), "bp"),
    **dict.fromkeys(("fraction", "decimal"), "fraction"),
}
_UNIT = re.compile(
    rf"(?:\bin )?(%|(?<!g)(?:bps?)\b|(?:{'|'.join(sorted(_UNITS.keys() - {'%', 'bp', 'bps'}))})\b)[ )\]]*$"
)
_PERIOD = re.compile(r"(?:\b(?:in )?(y|m)(?:ears?|rs|onths?)|[(\[](y|m)r?)[ )\]]*$")
_AROUND_TENOR = re.compile(r"par|spreads?|cds|mid|[()\[\]:]|^s(?=[0-9])")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")

TENOR_IN_TEXT = re.compile(r"(?<![0-9.,])[0-9]{1,3}(?:[.,][0-9]+)?[ -]?(?:y(?:rs?|ears?)?|m(?:onths?)?)(?![a-z])", re.I)
STRIKES = re.compile(
    r"(?<![\w.,/-])([0-9]+(?:[.,][0-9]+)?) ?(%?) ?(?:[-–/]|to) ?([0-9]+(?:[.,][0-9]+)?) ?(%?)(?![\w/.,-])"
)


@dataclass(frozen=True)
class Heading:
    role: str | None
    rank: int = 0
    unit: Unit | None = None
    period: str = ""  # "y" or "m", where the heading says in what its tenors are counted
    keys: tuple[tuple[str, str], ...] = ()  # what it says of every value under it, such as ("tenor", "5Y")
    exponent: int = 0  # of money: 6 for `Notional (mm)`
    currency: str | None = None  # of money

    @property
    def column(self) -> str | None:
        """What a table calls it. A column of plain spreads at one tenor goes by that tenor, such as "5Y"."""
        if not self.keys:
            return self.role
        is_plain = self.role in ("level", "spread", "par_spread") and [role for role, _ in self.keys] == ["tenor"]
        return self.keys[0][1] if is_plain else " ".join([str(self.role), *(value for _, value in self.keys)])


class Vocabulary:
    """The headings of one kind of file. Its `own` spellings add to the common ones, or overrule them.

    `subjects` are words that only say what the file is about, as in `OIS_Rate`. `keys` are the roles whose values may
    stand in a heading, as in `Upfront 5Y`. The role `level` is a value of no stated kind, such as `Mid` or `PX_LAST`.
    """

    def __init__(
        self, own: Mapping[str, str], subjects: str = "", keys: tuple[str, ...] = (), *, common: bool = True
    ) -> None:
        self._roles: dict[str, tuple[str, int]] = {}
        for role, words in [*(SPELLINGS.items() if common else ()), *own.items()]:
            known = sum(each == role for each, _ in self._roles.values())
            self._roles |= {word: (role, rank) for rank, word in enumerate(words.split(), known)}
        self._subjects, self._keys = {"cds", *subjects.split()}, keys
        self.read = lru_cache(maxsize=4096)(self._read)

    def _read(self, title: str) -> Heading:
        text = " ".join(title.replace("_", " ").lstrip("#").split())
        if "tag" in self._keys and (special := self._tag_or_money(text)):
            return special
        keys = []
        if "tranche" in self._keys and (strikes := STRIKES.search(text)):
            keys.append(("tranche", strikes[0].replace(" ", "")))
            text = text.replace(strikes[0], " ").strip()
        if "strike" in self._keys and is_number(text):
            return Heading("level", BY_WORDS, keys=(("strike", text),))
        unit = None
        if found := _UNIT.search(text.lower()):
            text, unit = text[: found.start()], _UNITS[found[1]]
        if "tenor" in self._keys and (tenor := read_tenor(_AROUND_TENOR.sub("", text.lower()).strip(" -."))):
            return Heading("spread" if "spread" in text.lower() else "level", 0, unit, "", (*keys, ("tenor", tenor)))
        period = ""
        if not TENOR_IN_TEXT.search(text) and (found := _PERIOD.search(text.lower())):
            text, period = text[: found.start()], found[1] or found[2]
        key = re.sub(r"[\W_]", "", text.lower())
        if _COMMENTARY.fullmatch(key):
            return Heading("commentary")
        heading = Heading(*self._roles[key]) if key in self._roles and not keys else self._by_words(text, keys)
        return replace(heading, unit=unit, period=period)

    def _tag_or_money(self, text: str) -> Heading | None:
        """Such as `Tag: desk` and `Notional (EUR mm)`."""
        words = re.findall(r"[^\W_]+", text.lower())
        if words[1:] and words[0] == "tag":
            return Heading("tag:" + "_".join(words[1:]))
        currency = next((word.upper() for word in words if word.upper() in CURRENCIES), None)
        rest = "".join(word for word in words if word not in (*MULTIPLES, "in", (currency or "").lower()))
        role, rank = self._roles.get(rest, ("", 0))
        exponent = max(MULTIPLES.get(word, 0) for word in [*words, ""])
        return Heading(role, rank + bool(currency), exponent=exponent, currency=currency) if role in _MONEY else None

    def _by_words(self, text: str, keys: list[tuple[str, str]]) -> Heading:
        """Every word must be known: `Spread change` is no spread."""
        for key in {"tenor", "expiry"}.intersection(self._keys):
            if (found := TENOR_IN_TEXT.search(text)) and (tenor := read_tenor(found[0])):
                keys, text = [*keys, (key, tenor)], text.replace(found[0], " ")
        words = words_of(text)
        for key, values in _KEY_WORDS.items():
            if key in self._keys and len(named := values.intersection(words)) == 1:
                keys, words = [*keys, (key, min(named).upper())], [word for word in words if word not in named]
        sides = {_SIDE_WORDS[word] for word in words if word in _SIDE_WORDS}
        rest = "".join(word for word in words if word not in {*_SIDE_WORDS, *_LEVEL_WORDS, *self._subjects})
        role: str | None
        role, rank = self._roles.get(rest) or self._roles.get(rest.removeprefix("cds")) or (None, 0)
        if not rest and (words or keys):
            role, rank = "premium" if "option_type" in dict(keys) else "level", 0 if "mid" in words else 1
        if role in _SIDED_ROLES:  # `Bid/Ask` holds a pair, or else only the gap between the two
            side = "_pair" if len(sides) == 2 else min(sides, default="")
            return Heading(f"{role}{side}", BY_WORDS + rank, keys=tuple(keys))
        is_qualified = keys or sides or (role == "date" and _LEVEL_WORDS.intersection(words))
        return Heading(None) if is_qualified or role in _LISTED_ONLY else Heading(role, BY_WORDS + rank)


def words_of(title: str) -> list[str]:
    """In lower case. Bid and ask are found even in `BIDSPREAD`, so that letter case never decides."""
    spaced = re.sub(r"\b(bid|ask|offer|mid)|(bid|ask|offer|mid)\b", r" \g<0> ", _CAMEL_CASE.sub(" ", title).lower())
    return re.findall(r"[^\W_]+", spaced)
