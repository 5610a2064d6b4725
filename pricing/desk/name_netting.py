"""Risk by name and tenor, added up over the pools of a book."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing.arrays import FloatArray
from pricing.book.group import Group
from pricing.book.hedges import name_hedge_cs01
from pricing.book.measures import RiskOptions
from pricing.book.name_risk import NameRisk, RiskByName, TenorRisk
from pricing.market.market import Market
from pricing.products.schedule import Schedule

FEW_NAMES = 12  # without an adjoint, a pool of up to this many is still repriced tenor by tenor


class SectorRisk(NamedTuple):
    """The sums over its names."""

    name: str | None
    cs01: float | None
    jump_to_default: float | None  # each name defaulting alone


def splits_by_tenor(group: Group, asked: bool | None) -> bool | None:
    """For `RiskOptions.by_tenor`."""
    if (
        asked is None
        and np.unique(group.depends_on()[0]).size <= FEW_NAMES
        and not any(at.paths for at in group.numerics)
    ):
        return True
    return asked


def by_pillar(risk: RiskByName, maturity: float) -> FloatArray | None:
    """(pillars, names). Risk that was not split by tenor goes to the pillar nearest to the `maturity`."""
    if risk.cs01 is None or risk.by_tenor:
        return risk.cs01
    pillars, counts = risk.spreads.curves.pillars, risk.spreads.pillar_counts[risk.places]
    cs01, distances = np.zeros((max(counts.max(initial=0), 1), counts.size)), np.abs(pillars.maturities - maturity)
    for column, first in enumerate(pillars.offsets[risk.places].tolist()):
        if counts[column]:
            cs01[distances[first : first + counts[column]].argmin(), column] = risk.cs01[0, column]
    return cs01


def group_names(risks: Sequence[RiskByName], maturities: FloatArray, sizes: FloatArray) -> dict[str, Any]:
    """The net risk of contracts of one group, in a form that JSON can carry."""
    spreads = risks[0].spreads
    count, rows = len(spreads.credits.listed), max(1, int(spreads.pillar_counts.max(initial=0)))
    cs01, jumps, is_held = np.zeros((rows, count)), np.zeros(count), np.zeros(count, np.bool_)
    for risk, maturity, size in zip(risks, maturities.tolist(), sizes.tolist(), strict=True):
        is_held[risk.places] = True
        jumps[risk.places] += 0.0 if risk.jumps is None else size * risk.jumps
        if (own := by_pillar(risk, maturity)) is not None:
            cs01[: len(own), risk.places] += size * own
    held = np.flatnonzero(is_held)
    return {"names": spreads.credits.names(held), "cs01": cs01[:, held].tolist(), "jumps": jumps[held].tolist()}


def net_names(parts: Iterable[dict[str, Any]], market: Market, hedges: Schedule, options: RiskOptions) -> RiskByName:
    """From each group's `group_names`. `hedges` is the schedule of the CDS that would cancel each name's risk."""
    spreads, count = market.par_spreads, len(market.credits.listed)
    cs01, jumps = np.zeros((max(1, int(spreads.pillar_counts.max(initial=0))), count)), np.zeros(count)
    held = set[int]()
    for part in parts:
        held.update(places := [market.credits.places[name] for name in part["names"]])
        cs01[: len(part["cs01"]), places] += np.array(part["cs01"]).reshape(len(part["cs01"]), -1)
        jumps[places] += part["jumps"]
    own = np.array(sorted(held), np.int64)
    return RiskByName(
        spreads,
        own,
        cs01[:, own] if options.wants_by_name("cs01", "hedge_notional", "tenors") else None,
        jumps[own] if options.wants_by_name("jump_to_default") else None,
        options.by_tenor is not False,
        partial(name_hedge_cs01, market, hedges, options.hedge_coupon_bp),
        options,
    )


def net_tenors(names: Sequence[NameRisk]) -> list[TenorRisk]:
    totals: dict[tuple[date, str], float] = defaultdict(float)
    for each in (tenor for name in names for tenor in name.tenors or ()):
        totals[each.maturity, (each.tenor or "").upper()] += each.cs01
    return [TenorRisk(tenor or None, maturity, cs01) for (maturity, tenor), cs01 in sorted(totals.items())]


def net_sectors(names: Sequence[NameRisk], market: Market) -> list[SectorRisk]:
    members: dict[str | None, list[NameRisk]] = defaultdict(list)
    for each in names:
        members[market.credits.listed[market.credits.places[each.name]].sector].append(each)

    def total(figures: list[float | None]) -> float | None:
        return None if None in figures else sum(filter(None, figures)) + 0.0

    return [
        SectorRisk(sector, total([each.cs01 for each in own]), total([each.jump_to_default for each in own]))
        for sector, own in members.items()
    ]
