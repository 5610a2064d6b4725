"""Every sensitivity and hedge of a book's positions, and of their total."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pricing.arrays import optional
from pricing.book.bumps import correlation_bumps, differences, market_bumps
from pricing.book.group import Group, gathered
from pricing.book.hedges import hedge_notional, index_delta, index_hedges, spot_schedule
from pricing.book.name_risk import NameRisk, RiskByName, adjoint_slopes, netted, repriced_cs01, repriced_jumps
from pricing.book.trade import Position
from pricing.book.valuation import Valuation
from pricing.errors import Notice, listed
from pricing.market.shifts import TimeShift


@dataclass(frozen=True, eq=False)
class Risk:
    """In money, seen from the trade's side. None stands for a figure that does not exist under the model, or for which
    the market allows no move either way.

    An index's names are scaled to match its quotes. That scaling stays fixed, because refitting it would move the other
    names the opposite way and hide a name's risk. The `index_` figures do refit it.
    """

    pv: float
    cs01: float | None  # for a basis point on all par spreads
    gamma: float | None  # the change in `cs01` for that basis point
    recovery01: float | None  # for 0.01 on all recoveries, with the quotes held
    ir01: float | None  # for a basis point on all zero rates, with the quotes held
    theta: float | None  # over one calendar day, with any coupon paid
    correlation01: float | None  # for 0.01 on every correlation of the model
    index_cs01: float | None  # for a basis point on the index's quotes; for a tranche without any, on its names'
    skew_points: list[float | None]  # `correlation01` for each point of a skew
    index_hedge_notional: float | None  # index protection of the same maturity to buy, so as to cancel `index_cs01`
    index_delta: float | None  # of one position: its change over the index's, each per unit outstanding and bought
    by_name: RiskByName | None
    bumped_because: str | None  # why the adjoint did not give the spread risk

    @property
    def names(self) -> list[NameRisk] | None:
        return self.by_name.rows() if self.by_name else None


class BookRisk(NamedTuple):
    """The risk of each position, and the net risk of all."""

    positions: list[Risk]
    total: Risk  # its hedges have the longest maturity; its skew points and index hedge need one modelled group
    notices: tuple[Notice, ...]


class RiskOptions(NamedTuple):
    """What to give of each name, and the coupon of the CDS and index hedges."""

    by_name: bool = True
    by_tenor: bool | None = None  # left out: only where the adjoint gives it for nothing
    hedge_coupon_bp: float | None = None  # left out: that of the quote nearest in maturity, or par if it has none


_SUMMED = ("pv", "cs01", "gamma", "recovery01", "ir01", "theta", "correlation01", "index_cs01")


def book_risk(valuation: Valuation, options: RiskOptions | None = None) -> BookRisk:
    """The valuation needs at least one position."""
    options = options or RiskOptions()
    groups = [_GroupRisk(valuation, group, options) for _, group in valuation.groups]
    risks = gathered((places, each.risks()) for (places, _), each in zip(valuation.groups, groups, strict=True))
    notices = dict.fromkeys(notice for each in groups for notice in each.notices())
    return BookRisk(risks, _total(valuation, groups, risks, options), tuple(notices))


def index_deltas(valuation: Valuation) -> list[float | None]:
    """Each position's index delta, without the other sensitivities. It costs three pricings."""
    return gathered((places, _index_deltas(valuation, group)) for places, group in valuation.groups)


def _index_deltas(valuation: Valuation, group: Group) -> list[float | None]:
    if group.pool_model is None or not (hedges := index_hedges(group, None)):
        return [None] * len(group.positions)
    quoted, noisy = group.pool_model.pool.is_adjusted, any(numerics.paths for numerics in group.numerics)
    name = "index" if quoted else "spreads"
    bump = market_bumps(group.pool_model.model, quoted_index=quoted, noisy=noisy)[name]
    if (found := differences(valuation.of_group(group, hedges), {name: bump}).get(name)) is None:
        return [None] * len(group.positions)
    left, (risks, of_hedges) = (
        group.in_order(lambda batch: batch.outstanding.tolist()),
        found.first.reshape(2, -1).tolist(),
    )
    return list(map(index_delta, group.positions, left, map(hedge_notional, risks, of_hedges)))


class _GroupRisk:
    """Its valuation holds the group's positions and then, for each that has one, a unit of its index hedge."""

    def __init__(self, valuation: Valuation, group: Group, options: RiskOptions) -> None:
        self.group, self.options, self.count = group, options, len(group.positions)
        self.model = group.pool_model.model if group.pool_model else None
        self.hedges = index_hedges(group, options.hedge_coupon_bp)
        self.valuation = valuation.of_group(group, self.hedges)
        self.market = self.valuation.used

        self.by_tenor = options.by_name and options.by_tenor is not False
        self.slopes, self.reasons = adjoint_slopes(group, self.market, self.by_tenor)
        if any(self.reasons) and options.by_tenor is None:
            self.by_tenor = False
        self.noisy = any(self.reasons) and any(numerics.paths for numerics in group.numerics)
        self.quoted = group.in_order(lambda batch: [batch.has_index_quotes] * len(batch.positions))
        bumps = market_bumps(self.model, quoted_index=any(self.quoted), noisy=self.noisy)
        self.differences = differences(self.valuation, bumps | correlation_bumps(self.model, noisy=self.noisy))

    def risks(self) -> list[Risk]:
        (theta,) = self.valuation.profits([partial(self.valuation.shifted, [TimeShift(1)])])
        by_name = self._by_name() if self.options.by_name else [None] * self.count
        outstanding = self.group.in_order(lambda batch: batch.outstanding.tolist())
        spreads, risks = self.differences.get("spreads"), []
        for at, (position, slopes) in enumerate(zip(self.group.positions, self.slopes, strict=True)):
            points = [self._first(name, at) for name in (self.model.skew_points if self.model else ())]
            correlation01 = self._first("correlation", at)
            if correlation01 is None and points:  # one point is at 0 and another at 1, so they cannot move together
                correlation01 = _sum(points)
            hedge = hedge_notional(self._index_cs01(at), self.hedge_index_cs01(at))
            risk = Risk(
                pv=float(self.valuation.pv[at]) + 0.0,
                cs01=self._first("spreads", at) if slopes.cs01 is None else optional(slopes.cs01.sum()),
                gamma=optional(spreads.second[at]) if spreads else None,
                recovery01=self._first("recovery", at),
                ir01=self._first("rates", at),
                theta=None if theta is None else optional(theta[at]),
                correlation01=correlation01,
                index_cs01=self._index_cs01(at),
                skew_points=points,
                index_hedge_notional=hedge,
                index_delta=index_delta(position, outstanding[at], hedge),
                by_name=by_name[at],
                bumped_because=self.reasons[at],
            )
            risks.append(risk)
        return risks

    def notices(self) -> Iterator[Notice]:
        spreads, survivors = self.market.par_spreads, self.market.credits.survivors
        if self.model and self.model.needs == "rating":
            message = "The model prices from ratings at its own short rate, so it has no risk to spreads or zero rates."
            yield Notice("no_spread_risk", message)
        elif (bare := survivors[spreads.pillar_counts[survivors] == 0]).size:
            names = listed(spreads.credits.names(bare))
            reason = "as at a recovery of 1 or a certain default, so spreads move without it"
            yield Notice("no_spread_risk", f"No par spread describes {names}, {reason}.")
        if self.noisy:
            message = "Sensitivities are differences of simulated prices. Try another `seed` to see their noise."
            yield Notice("simulated_sensitivities", message)

    def hedge_index_cs01(self, at: int) -> float | None:
        """Of the unit of index that hedges that position."""
        return self._first("index" if self.quoted[at] else "spreads", self.count + at) if self.hedges else None

    def _index_cs01(self, at: int) -> float | None:
        return self._first("index", at) if self.quoted[at] else self._first("spreads", at) if self.hedges else None

    def _first(self, bump: str, at: int) -> float | None:
        return optional(self.differences[bump].first[at]) if bump in self.differences else None

    def _by_name(self) -> list[RiskByName]:
        """Whatever the adjoint left is found by repricing. Positions that need it all have the same names."""
        places, spreads = self.slopes[0].places, self.market.par_spreads
        needs_jumps = any(slopes.jumps is None for slopes in self.slopes)
        needs_cs01 = any(self.reasons) and "spreads" in market_bumps(self.model, quoted_index=False)
        jumps = repriced_jumps(self.valuation, places) if needs_jumps else np.empty(0)
        cs01 = repriced_cs01(self.valuation, places, self.by_tenor) if needs_cs01 else None
        hedge_cs01 = cache(lambda schedule: spreads.hedge_cs01(schedule, self.options.hedge_coupon_bp))
        rows = []
        for at, (position, slopes) in enumerate(zip(self.group.positions, self.slopes, strict=True)):
            own = slopes.cs01 if slopes.cs01 is not None or cs01 is None else cs01[at]
            if own is not None and not self.by_tenor:
                own = own.sum(axis=0, keepdims=True)
            own_jumps, hedge = (
                jumps[at] if slopes.jumps is None else slopes.jumps,
                partial(hedge_cs01, spot_schedule(self.market, position)),
            )
            rows.append(RiskByName(spreads, slopes.places, own, own_jumps, self.by_tenor, hedge))
        return rows


def _total(valuation: Valuation, groups: Sequence[_GroupRisk], risks: Sequence[Risk], options: RiskOptions) -> Risk:
    modelled = [at for at, each in enumerate(groups) if each.model]
    pairs = list(zip(risks, valuation.positions, strict=True))
    sums: dict[str, Any] = {name: _sum([getattr(risk, name) for risk in risks]) for name in _SUMMED}
    # A position without a correlation or an index must not spoil the total of those that have one.
    if own := [risk for risk, each in pairs if each.pool_model and each.pool_model.model.correlation_levels()]:
        sums["correlation01"] = _sum([risk.correlation01 for risk in own])
    by_basket = [(each.trade.on_basket, _basket_cs01(risk, each)) for risk, each in pairs if each.trade.on_basket]
    if by_basket:
        sums["index_cs01"] = _sum([cs01 for _, cs01 in by_basket])
    points, hedge = [], None
    if len(modelled) == 1:
        group = groups[modelled[0]]
        points = [_sum(column) for column in zip(*(risk.skew_points for risk in own), strict=True)]
        to_hedge = _sum([cs01 for basket, cs01 in by_basket if basket == group.group.positions[0].trade.on_basket])
        hedge = hedge_notional(to_hedge, group.hedge_index_cs01(int(group.group.maturities.argmax())))

    by_name = None
    if parts := [risk.by_name for risk in risks if risk.by_name]:
        market = groups[0].market if len(groups) == 1 else valuation.used
        first = [name for at in modelled for name in groups[at].market.credits.names(groups[at].slopes[0].places)]
        names = list(dict.fromkeys([*first, *market.credits.names(market.credits.survivors)]))
        longest = spot_schedule(market, max(valuation.positions, key=lambda position: position.schedule.maturity))
        by_name = netted(parts, market, names, partial(market.par_spreads.hedge_cs01, longest, options.hedge_coupon_bp))
    reason = next((risk.bumped_because for risk in risks if risk.bumped_because), None)
    return Risk(
        **sums, skew_points=points, index_hedge_notional=hedge, index_delta=None, by_name=by_name, bumped_because=reason
    )


def _basket_cs01(risk: Risk, position: Position) -> float | None:
    """An index without quotes moves with its names, as a tranche's basket does."""
    return risk.cs01 if risk.index_cs01 is None and position.pool_model is None else risk.index_cs01


def _sum(figures: Sequence[float | None]) -> float | None:
    return None if None in figures else sum(filter(None, figures)) + 0.0
