"""A value that is given as a mid, as a bid and an ask, or as all three."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from app.imports.table import Table
from app.imports.units import Amounts, Numbers
from schemas.imports import Unit


class Level(NamedTuple):
    role: str  # the column that it came from
    mid: float
    bid: float | None = None
    ask: float | None = None


def roles_of_kind(kind: str) -> tuple[str, str, str]:
    return kind, f"{kind}_bid", f"{kind}_ask"


def read_levels(
    table: Table,
    kind: str,
    chosen: Sequence[bool],
    stated: Unit | None,
    convert: Callable[[Table, Amounts], Numbers],
    *,
    keep_sides: bool = False,
) -> list[Level | None]:
    """The values of the `chosen` rows, from the columns of this kind or else from those of no kind, such as Mid.

    Unless the caller will `keep_sides`, a bid and an ask are read only where there is no mid.
    """
    lacking = [wanted and not held for wanted, held in zip(chosen, table.filled(kind), strict=True)]
    bare = [lacks and not held for lacks, held in zip(lacking, table.filled("level"), strict=True)]
    sided = chosen if keep_sides else bare
    amounts = {kind: table.measures(kind, stated)} if kind in table else {}
    for role, rows in (
        ("level", lacking),
        *((role, sided) for each in (kind, "level") for role in roles_of_kind(each)[1:]),
    ):
        if role in table and any(rows):
            amounts[role] = [
                each if wanted else None for each, wanted in zip(table.measures(role, stated), rows, strict=True)
            ]
    numbers = convert(table, amounts)
    choices = [
        [role for role in pair if role in numbers] for pair in zip(*map(roles_of_kind, (kind, "level")), strict=True)
    ]
    levels: list[Level | None] = [None] * len(table.rows)
    for position in (position for position, wanted in enumerate(chosen) if wanted):
        found = [
            next(((role, number) for role in roles if (number := numbers[role][position]) is not None), None)
            for roles in choices
        ]
        levels[position] = _level(table, position, *found)
    return levels


def _level(table: Table, position: int, *found: tuple[str, float] | None) -> Level | None:
    row, (mid, bid, ask) = table.rows[position], found
    if bid and ask:
        if bid[1] > ask[1]:
            raise table.error(row, bid[0], "is above the ask; correct it, or `rename` the two columns")
        # Halved in decimal, so that 3.2 and 3.3 give exactly 3.25.
        role, value = mid or (bid[0], float((Decimal(repr(bid[1])) + Decimal(repr(ask[1]))) / 2))
        return Level(role, value, bid[1], ask[1])
    if side := bid or ask:
        if mid is None:
            raise table.error(
                row, side[0], "is only one side of a quote; give the other, or `rename` the column to Mid"
            )
        table.warn("one_side", "Where a quote has a mid and only one side, that side was left out.")
    return Level(*mid) if mid else None
