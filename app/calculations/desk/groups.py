"""The trades of a book, sorted by the tags and fields of `group_by`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from app.resolve.context import Context
from pricing.arrays import FloatArray
from pricing.book.group import places_by
from pricing.desk.marks import Mark
from pricing.errors import PricingError, listed
from schemas.books import BookedTrade

MAX_GROUPS = 20_000
_TAG = "tags."


def _index(trade: BookedTrade, context: Context) -> str | None:
    if trade.product == "index" or trade.product == "index_option":
        return trade.name
    return basket.index if (basket := context.basket(getattr(trade, "basket", None))) else None


_FIELDS: dict[str, Callable[[BookedTrade, Mark, Context], object]] = {
    **{
        name: lambda trade, _, __, name=name: getattr(trade, name, None)
        for name in ("product", "side", "name", "trade_date", "id")
    },
    **{
        name: lambda _, mark, __, name=name: getattr(mark, name) for name in ("currency", "model", "maturity", "status")
    },
    "index": lambda trade, _, context: _index(trade, context),
}


class Part(NamedTuple):
    """One group."""

    key: dict[str, str | None]
    places: list[int]

    def fields(self, pv: FloatArray) -> dict[str, Any]:
        """Those that every kind of group has."""
        name = ", ".join(f"no {field}" if value is None else value for field, value in self.key.items())
        return {"name": name, "key": self.key, "trade_count": len(self.places), "pv": float(pv[self.places].sum())}


class Grouping:
    """A name is a tag if any trade has that tag, or if it is written `tags.name`."""

    def __init__(self, names: Sequence[str], trades: Sequence[BookedTrade], context: Context) -> None:
        self._context = context
        self._names, self._tags = names, {tag for trade in trades for tag in trade.tags} if names else set()
        for place, name in enumerate(names):
            if name not in self._tags and name not in _FIELDS and not name.startswith(_TAG):
                known = f"the tags are {listed(sorted(self._tags)) or 'none'}, and the fields {', '.join(_FIELDS)}"
                raise PricingError(
                    "unknown_name", f"{name!r} is no tag or field of the book; {known}", f"group_by[{place}]"
                )

    def parts(self, trades: Sequence[tuple[BookedTrade, Mark]]) -> list[Part]:
        keys = [tuple(self._value(name, *each) for name in self._names) for each in trades] if self._names else []
        parts = [Part(dict(zip(self._names, keys[places[0]], strict=True)), places) for places in places_by(keys)]
        if len(parts) > MAX_GROUPS:
            raise PricingError(
                "limit_exceeded",
                f"there are {len(parts):,} groups, and the limit is {MAX_GROUPS:,}; group by less",
                "group_by",
            )
        return parts

    def _value(self, name: str, trade: BookedTrade, mark: Mark) -> str | None:
        if name in self._tags or name not in _FIELDS:
            return trade.tags.get(name if name in self._tags else name.removeprefix(_TAG))
        return None if (value := _FIELDS[name](trade, mark, self._context)) is None else str(value)
