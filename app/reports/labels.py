"""What fields and records are called on a page."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

_SPELLINGS = {
    "pv": "PV",
    "pnl": "P&L",
    "var": "VaR",
    "cs01": "CS01",
    "ir01": "IR01",
    "cds": "CDS",
    "cdo": "CDO",
    "fx": "FX",
    "nig": "NIG",
    "markov": "Markov",
    "monte": "Monte",
    "carlo": "Carlo",
    "herfindahl": "Herfindahl",
    "gaussian": "Gaussian",
    "clayton": "Clayton",
    "poisson": "Poisson",
    "student": "Student",
    "merton": "Merton",
    "pedersen": "Pedersen",
    "black": "Black",
}
_COMPOUNDS = {"marshall olkin": "Marshall-Olkin", "nth to default": "nth-to-default", "CDO squared": "CDO-squared"}
_TITLES = {
    "book_price": "Book marks",
    "book_var": "Book value at risk",
    "book_pnl_attribution": "Book P&L by cause",
    "pnl_attribution": "P&L by cause",
    "tranche_comparison": "Comparison of models",
}
# The move that each sensitivity is for.
BUMPS = {
    "cs01": "spreads +1 bp",
    "index_cs01": "index +1 bp",
    "gamma": "CS01 for +1 bp",
    "recovery01": "recovery +1 point",
    "correlation01": "correlation +1 point",
    "vega": "volatility +1 point",
    "ir01": "rates +1 bp",
    "theta": "one day",
}
_SINGULARS = {"indices": "index", "children": "child", "years": "years", "axis": "shift"}
_NAMING_FIELDS = ("name", "trade", "label", "rating", "horizon", "index", "product", "tenor", "expiry")


@lru_cache(maxsize=4096)
def words(*fields: str) -> str:
    """`words("low", "par_spread_bp")` is "Low par spread". Only for the API's own names, never for a user's."""
    parts = [part for field in fields for part in field.removesuffix("_bp").split("_")]
    text = " ".join(_SPELLINGS.get(part, part) for part in parts)
    for apart, joined in _COMPOUNDS.items():
        text = text.replace(apart, joined)
    return text[:1].upper() + text[1:]


def title_of(kind: str) -> str:
    return _TITLES.get(kind) or words(kind)


class Heading(str):
    """A column's heading for a reader, which remembers the API's name for programs."""

    field: str

    def __new__(cls, text: str, field: str) -> Self:
        made = super().__new__(cls, text)
        made.field = field
        return made


@lru_cache(maxsize=4096)
def heading_of(*fields: str) -> Heading:
    return Heading(words(*fields), "_".join(fields))


def field_of(heading: str) -> str:
    """A matrix's columns are headed by their values, and have no other name."""
    return heading.field if isinstance(heading, Heading) else heading


def in_a_sentence(title: str) -> str:
    """Without the capital that only its place gave it."""
    first = title.partition(" ")[0].rstrip(":,")
    return title if first in _SPELLINGS.values() or not first[1:].islower() else title[:1].lower() + title[1:]


def with_bump(field: str) -> str:
    return f"{words(field)}, {BUMPS[field]}" if field in BUMPS else words(field)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def singular(field: str) -> str:
    return _SINGULARS.get(field) or (field[:-3] + "y" if field.endswith("ies") else field.removesuffix("s"))


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def strikes(record: Any) -> str:
    return f"{100 * record.attachment:.6g}–{percent(record.detachment)}"


def point_label(point: Any) -> str:
    """Of a skew's point."""
    owner = getattr(point, "index", None) or next(iter(getattr(point, "models", ())), None)
    return " ".join(str(part) for part in (owner, percent(point.detachment), point.maturity) if part)


def quote_labels(fits: Sequence[Any]) -> list[str]:
    several = len({fit.name for fit in fits if fit.instrument == "tranche"}) > 1
    return [
        f"{fit.name if several else ''} {strikes(fit)} {fit.maturity}".strip()
        if fit.instrument == "tranche"
        else f"{fit.name} {fit.maturity}"
        for fit in fits
    ]


def _label(record: Any) -> str:
    values = vars(record)
    if isinstance(values.get("id"), str):
        return str(values["id"])
    if values.get("attachment") is not None and values.get("detachment") is not None:
        return strikes(record)
    if values.get("label", "") is None:
        return "Not given"
    if "rank" in values:
        return f"Rank {values['rank']}"
    if "expiry" in values and values.get("type"):
        return f"{words(values['type'])} {values['expiry']}"
    for field in (*_NAMING_FIELDS, "maturity", "method", "type"):
        if values.get(field) is not None and not isinstance(values[field], list):
            return str(values[field])
    if len(ratings := values.get("ratings") or ()) == 2:
        return " and ".join(ratings)
    return f"{values['defaults']} defaults" if isinstance(values.get("defaults"), int) else ""


def labels_of(records: Sequence[Any]) -> list[str]:
    """A short name for each record, told from the others' by its maturity or, failing that, by its position."""
    labels = [_label(record) for record in records]
    if len(set(labels)) < len(labels):
        maturities = [getattr(record, "maturity", None) for record in records]
        if len(set(maturities)) > 1:
            pairs = zip(labels, maturities, strict=True)
            labels = [label if when is None or label == str(when) else f"{label} {when}" for label, when in pairs]
    if len(set(labels)) < len(labels) and all("trade" in vars(record) for record in records):
        return sided_labels_of(records)
    return _numbered(labels)


def sided_labels_of(records: Sequence[Any]) -> list[str]:
    """For figures in money, whose sign depends on the side: "T1: sell IG 3–7% Dec 2029". Other records as usual."""
    if not all("trade" in vars(record) for record in records):
        return labels_of(records)
    return _numbered([f"{f'{each.id}: ' if each.id else ''}{each.side} {each.trade}" for each in records])


def _numbered(labels: list[str]) -> list[str]:
    if len(set(labels)) < len(labels) or not all(labels):
        return [f"#{position} {label}".rstrip() for position, label in enumerate(labels, start=1)]
    return labels
