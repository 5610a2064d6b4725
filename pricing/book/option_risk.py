"""The sensitivities that option traders quote, each with the volatility held at its strike."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, optional
from pricing.book.bumps import POINT, Bump, differences
from pricing.book.group import Group, gathered
from pricing.book.model_shifts import VolatilityShift
from pricing.book.name_risk import adjoint_slopes
from pricing.book.outcomes import Outcomes
from pricing.book.spread_option import SpreadOptionTrade
from pricing.book.swap import SwapTrade
from pricing.book.trade import Position
from pricing.book.valuation import Valuation
from pricing.market.shifts import IndexSpreadShift, SpreadShift, TimeShift

VEGA = Bump(VolatilityShift, 1e-4, POINT)
_STEP_BP = 0.05


class OptionRisk(NamedTuple):
    """In money, seen from the trade's side. None stands for a figure that was not asked for, or does not exist."""

    cs01: float | None  # for a basis point on its index's quotes, or else on its names' par spreads
    gamma: float | None
    delta: float | None  # the holder's `cs01`, over that of bought protection on the same original notional
    hedge_notional: float | None  # that protection to buy, so as to cancel `cs01`
    vega: float | None  # for 0.01 of volatility
    theta: float | None  # over one calendar day, with the quotes held
    names: dict[str, float] | None  # `cs01` by name, with any index adjustment frozen


def option_risks(valuation: Valuation, measures: Collection[str] | None = None) -> list[OptionRisk]:
    """For a valuation of index and single-name options. `measures` are fields of `OptionRisk`; left out, all."""

    def wants(*names: str) -> bool:
        return measures is None or any(name in measures for name in names)

    count = len(valuation.positions)
    cs01, gamma, of_hedge, vega, theta = np.full((5, count), np.nan)
    if count and wants("cs01", "gamma", "delta"):
        cs01, gamma, of_hedge = _spread_risk(valuation)
    if count and wants("vega") and (found := differences(valuation, {"vega": VEGA})):
        vega = found["vega"].first
    if count and wants("theta"):
        (profit,) = valuation.profits([partial(valuation.shifted, [TimeShift(1)], readjust=True)])
        theta = theta if profit is None else profit
    hedges = np.divide(-cs01, of_hedge, out=np.full(count, np.nan), where=np.abs(of_hedge) > 1e-14)
    deltas = -hedges / [position.trade.size for position in valuation.positions]
    asked = [wants(name) for name in ("cs01", "gamma", "delta", "delta", "vega", "theta")]
    rows = np.where(asked, np.array([cs01, gamma, deltas, hedges, vega, theta]).T + 0.0, np.nan).tolist()
    names = _by_name(valuation) if count and wants("names") else [None] * count
    return [OptionRisk._make((*map(optional, row), own)) for row, own in zip(rows, names, strict=True)]


def _spread_risk(valuation: Valuation) -> FloatArray:
    """(3, options): `cs01`, gamma, and the `cs01` of a unit of each one's underlying."""
    market, count, hedges = valuation.market, len(valuation.positions), dict[SwapTrade, Position]()
    underlyings = [cast(SpreadOptionTrade, position.trade).underlying() for position in valuation.positions]
    for trade, position in zip(underlyings, valuation.positions, strict=True):
        hedges.setdefault(trade, Position(trade, position.schedule))
    places = {trade: count + place for place, trade in enumerate(hedges)}
    hedged, own = (
        Valuation(market, Outcomes((*valuation.positions, *hedges.values()))),
        np.array([places[at] for at in underlyings]),
    )
    quoted = np.array(
        gathered(
            (at, group.in_order(lambda batch: [batch.has_index_quotes] * len(batch.positions)))
            for at, group in valuation.groups
        )
    )
    found = np.full((3, count), np.nan)
    for chosen, shift in ((quoted, IndexSpreadShift), (~quoted, SpreadShift)):
        if chosen.any() and (bumped := differences(hedged, {"spreads": Bump(shift, _STEP_BP)}).get("spreads")):
            found[:, chosen] = np.array([bumped.first[:count], bumped.second()[:count], bumped.first[own]])[:, chosen]
    return found


def _by_name(valuation: Valuation) -> list[dict[str, float] | None]:
    market = valuation.used

    def of_group(group: Group) -> list[dict[str, float] | None]:
        return [
            None
            if each.cs01 is None
            else dict(zip(market.credits.names(each.places), each.cs01[0].tolist(), strict=True))
            for each in adjoint_slopes(group, market, by_tenor=False, with_jumps=False)[0]
        ]

    return gathered((places, of_group(group)) for places, group in valuation.groups)
