"""From arrays of sensitivities to the fields of an answer."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np

from app.imports.table import listed
from app.risk.spreads import MarketSpreads
from pricing.arrays import FloatArray, IntArray
from pricing.errors import Notice, PricingError
from schemas.risk import MAX_NAME_FIGURES

_NO_RISK = 1e-14  # of a hedge's notional


def figure(value: float) -> float | None:
    """NaN stands for a figure that does not exist."""
    return None if isnan(value) else float(value) + 0.0


def figures(columns: Mapping[str, FloatArray], place: int | None = None) -> dict[str, Any]:
    """One trade's, or the sum of all."""
    return {name: figure(column.sum() if place is None else column[place]) for name, column in columns.items()}


def hedges(risks: FloatArray, hedge_risks: FloatArray) -> FloatArray:
    """How much of each hedge to buy; NaN if it has no such risk."""
    useful = np.abs(hedge_risks) > _NO_RISK
    return np.asarray(np.where(useful, -risks / np.where(useful, hedge_risks, 1.0), np.nan))


def tenor_rows(spreads: MarketSpreads, place: int, by_slot: list[float]) -> list[dict[str, Any]]:
    return [{**label, "cs01": cs01} for label, cs01 in zip(spreads.labels[place], by_slot, strict=False)]


def name_rows(
    spreads: MarketSpreads,
    places: IntArray,
    cs01: FloatArray,
    jumps: FloatArray,
    hedge_cs01: FloatArray,
    by_tenor: bool = True,
) -> list[dict[str, Any]]:
    """The fields of `NameRisk` for the credits at `places`, from (slots, credits) and (credits,) figures."""
    documents, whole = spreads.market.credits.documents, cs01.sum(axis=0)
    columns = (cs01.T[places] + 0.0, whole[places], jumps[places] + 0.0, hedges(whole, hedge_cs01)[places])
    return [
        {
            "name": documents[place].name,
            "cs01": figure(total),
            "jump_to_default": jump,
            "hedge_notional": figure(hedge),
            "tenors": tenor_rows(spreads, place, by_slot) if by_tenor and not isnan(total) else None,
        }
        for place, by_slot, total, jump, hedge in zip(
            places.tolist(), *(each.tolist() for each in columns), strict=True
        )
    ]


def require_room(count: int, remedy: str, field: str) -> None:
    if count > MAX_NAME_FIGURES:
        message = f"the answer would have {count:,} figures by name and tenor; the limit is {MAX_NAME_FIGURES:,}"
        raise PricingError("limit_exceeded", f"{message}; {remedy}", field)


def unmovable(spreads: MarketSpreads, places: IntArray) -> list[Notice]:
    """A warning of the names that have no par spread to move."""
    bare = places[np.diff(spreads.curves.pillars.offsets)[places] == 0]
    if not bare.size:
        return []
    names = listed([spreads.market.credits.documents[place].name for place in bare.tolist()])
    message = (
        f"No par spread describes {names}, as at a recovery of 1 or a certain default, so spreads move without it."
    )
    return [Notice("no_spread_risk", message)]
