"""A mapped bespoke's risk to each index that its skew comes from, and the hedge in that index."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from pricing.arrays import optional
from pricing.book.bumps import Bump, differences
from pricing.book.group import Group
from pricing.book.hedges import hedge_notional, market_index_hedge
from pricing.book.valuation import Valuation
from pricing.market.shifts import IndexSpreadShift

_STEP_BP = 0.25


class IndexRisk(NamedTuple):
    """To one of the market's indices."""

    name: str
    cs01: float | None  # for a basis point on its quotes, with its names following in every trade
    hedge_notional: float | None  # its protection to buy so as to cancel that, in its own currency


def index_risks(valuation: Valuation, group: Group, coupon_bp: float | None) -> list[list[IndexRisk]]:
    """For each position, by each quoted index that the group's model reads."""
    market, count = valuation.market, len(group.positions)
    names = (
        [name for name in group.pool_model.model.indices if market.indices[name].is_adjusted]
        if group.pool_model
        else []
    )
    rows: list[list[IndexRisk]] = [[] for _ in group.positions]
    for name in names:
        hedges = [market_index_hedge(market, position, name, coupon_bp) for position in group.positions]
        bump = Bump(partial(IndexSpreadShift, index=name, names_follow=True), _STEP_BP)
        hedged = valuation.of_group(group, hedges)
        found = differences(hedged, {name: bump}).get(name)
        for at, row in enumerate(rows):
            cs01, of_hedge = (optional(found.first[place]) if found else None for place in (at, count + at))
            ratio = hedged.fx[at] / hedged.fx[count + at]
            row.append(IndexRisk(name, cs01, hedge_notional(None if cs01 is None else ratio * cs01, of_hedge)))
    return rows


def netted_indices(rows: Sequence[Sequence[IndexRisk]], fx: Sequence[float]) -> list[IndexRisk]:
    """Each hedge keeps its own trade's maturity."""
    totals: dict[str, IndexRisk] = {}
    for row, rate in zip(rows, fx, strict=True):
        for name, cs01, hedge in row:
            _, so_far, hedged = totals.get(name, (name, 0.0, 0.0))
            cs01 = None if cs01 is None or so_far is None else so_far + rate * cs01
            totals[name] = IndexRisk(name, cs01, None if hedge is None or hedged is None else hedged + hedge)
    return list(totals.values())
