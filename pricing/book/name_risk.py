"""Each name's spread risk and jump to default: by the adjoint where it applies, and otherwise by repricing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.book.group import Group
from pricing.book.hedges import hedge_notional
from pricing.book.measures import RiskOptions
from pricing.book.portfolio import own_names_first
from pricing.book.risk_errors import NameErrors
from pricing.book.state import State
from pricing.book.trade import Batch, NameSlopes
from pricing.book.valuation import Valuation
from pricing.curves.survival import SurvivalCurves
from pricing.errors import NoAdjointError
from pricing.interfaces.model import unsupported
from pricing.market.data import Default
from pricing.market.market import Market
from pricing.market.par_spreads import ParSpreads


class TenorRisk(NamedTuple):
    """A name's `cs01` for one of its par spreads alone."""

    tenor: str | None  # None for a quote by date, or a survival point
    maturity: date
    cs01: float


class NameRisk(NamedTuple):
    """In money. A figure that was not asked for is None."""

    name: str
    cs01: float | None  # for a basis point on all its par spreads; None if ratings set the prices
    jump_to_default: float | None  # the change in value, plus the loss paid, less the premium on the notional ended
    hedge_notional: float | None  # of CDS protection to buy, so as to cancel `cs01`
    tenors: list[TenorRisk] | None


@dataclass(frozen=True, eq=False)
class RiskByName:
    """Arrays that become rows only on request, since a book has trades x names x tenors of them."""

    spreads: ParSpreads = field(repr=False)
    places: IntArray  # among the credits of `spreads`
    cs01: FloatArray | None  # (tenors, places), or one row for all tenors unless `by_tenor`
    jumps: FloatArray | None
    by_tenor: bool
    hedge_cs01: Callable[[], FloatArray] = field(repr=False)  # of a unit of protection on each of the credits
    options: RiskOptions = field(default_factory=RiskOptions, repr=False)

    def tenors(self, row: int) -> list[TenorRisk] | None:
        if self.cs01 is None or not self.by_tenor:
            return None
        labels = self.spreads.labels[self.places[row]]
        return [
            TenorRisk(tenor, day, cs01 + 0.0)
            for (tenor, day), cs01 in zip(labels, self.cs01[:, row].tolist(), strict=False)
        ]

    def rows(self) -> list[NameRisk]:
        nothing, wants = [None] * self.places.size, self.options.wants_by_name
        totals = nothing if self.cs01 is None else list(map(optional, self.cs01.sum(axis=0).tolist()))
        hedges: Iterable[float | None] = nothing
        if wants("hedge_notional"):
            hedges = map(hedge_notional, totals, self.hedge_cs01()[self.places].tolist())
        columns = (
            self.spreads.credits.names(self.places),
            totals if wants("cs01") else nothing,
            nothing if self.jumps is None else (self.jumps + 0.0).tolist(),
            hedges,
            [None if cs01 is None else self.tenors(row) for row, cs01 in enumerate(totals)],
        )
        return [NameRisk(*row) for row in zip(*columns, strict=True)]

    def times(self, fx: float) -> "RiskByName":
        """In another currency."""
        cs01, jumps = (None if each is None else fx * each for each in (self.cs01, self.jumps))
        return replace(self, cs01=cs01, jumps=jumps)

    def largest(self) -> tuple[float | None, float | None]:
        """In size: of the names' `cs01`, and of their jumps."""
        cs01, jumps = (
            None if each is None else float(np.nanmax(np.abs(each), initial=0.0))
            for each in (None if self.cs01 is None else self.cs01.sum(axis=0), self.jumps)
        )
        return cs01, jumps

    def errors(self, cs01: float | None, jump: float | None) -> NameErrors:
        """From those of any name's `cs01` and jump."""
        if cs01 is None or not self.options.wants_by_name("hedge_notional"):
            return NameErrors(cs01, jump, None)
        hedges = (hedge_notional(cs01, each) for each in self.hedge_cs01()[self.places].tolist())
        return NameErrors(cs01, jump, max((abs(each) for each in hedges if each is not None), default=None))


def netted(
    parts: Sequence[RiskByName], market: Market, names: Sequence[str], hedge_cs01: Callable[[], FloatArray]
) -> RiskByName:
    """The sum of parts on any markets, for these `names` of this one."""
    by_tenor, spreads = all(part.by_tenor for part in parts), market.par_spreads
    rows = max(1, int(spreads.pillar_counts.max(initial=0))) if by_tenor else 1
    cs01, jumps = np.zeros((rows, len(market.credits.listed))), np.zeros(len(market.credits.listed))
    for part in parts:
        places = [market.credits.places[name] for name in part.spreads.credits.names(part.places)]
        jumps[places] += 0.0 if part.jumps is None else part.jumps
        if part.cs01 is not None:
            own = part.cs01 if by_tenor else part.cs01.sum(axis=0, keepdims=True)
            cs01[: len(own), places] += own
    places = [market.credits.places[name] for name in names]
    total = None if any(part.cs01 is None for part in parts) else cs01[:, places]
    net_jumps = None if parts[0].jumps is None else jumps[places]
    return RiskByName(spreads, np.array(places, np.int64), total, net_jumps, by_tenor, hedge_cs01, parts[0].options)


def curve_shifts(spreads: ParSpreads, by_tenor: bool) -> list[SurvivalCurves]:
    """Of every credit's curve, for a basis point on each pillar in turn, or on all at once."""
    return spreads.curves.shifts if by_tenor else [spreads.parallel]


def adjoint_slopes(
    group: Group, market: Market, by_tenor: bool, with_jumps: bool
) -> tuple[list[NameSlopes], list[str | None]]:
    """For each position: what can be had without repricing and, if that is nothing, the reason."""
    model, shifts = group.model_in(State(market, market)), curve_shifts(market.par_spreads, by_tenor)

    def of_batch(batch: Batch) -> list[tuple[NameSlopes, str | None]]:
        try:
            return [(slopes, None) for slopes in batch.name_slopes(market, model, shifts, with_jumps)]
        except NoAdjointError as error:
            places = np.intersect1d(market.credits.survivors, batch.depends_on()[0])
            if group.pool_model and model:
                places = own_names_first(market, market.pool(group.pool_model.basket, needs=model.needs))
            return [(NameSlopes(places, None, None), str(error))] * len(batch.positions)

    found = group.in_order(of_batch)
    return [slopes for slopes, _ in found], [reason for _, reason in found]


def completed_jumps(valuation: Valuation, slopes: Sequence[NameSlopes]) -> list[FloatArray]:
    """For each of the first positions: the adjoint's jumps, and by repricing those that it left."""
    jumps = [np.full(each.places.size, np.nan) if each.jumps is None else each.jumps for each in slopes]
    if (
        left := np.unique(np.concatenate([each.places[np.isnan(own)] for each, own in zip(slopes, jumps, strict=True)]))
    ).size:
        repriced = np.zeros((len(valuation.positions), len(valuation.used.credits.listed)))
        repriced[:, left] = _repriced_jumps(valuation, left)
        return [np.where(np.isnan(own), repriced[at, slopes[at].places], own) for at, own in enumerate(jumps)]
    return jumps


def _repriced_jumps(valuation: Valuation, places: IntArray) -> FloatArray:
    """(positions, places): each name defaults in turn, at its expected recovery."""
    market = valuation.used

    def after_default(place: int) -> State:
        default = Default(market.valuation_date, float(market.credits.recoveries[place]))
        return State(market, market.with_defaults({place: default}))

    jumps = np.zeros((len(valuation.positions), places.size))
    for column, profit in enumerate(valuation.profits([partial(after_default, place) for place in places.tolist()])):
        if profit is None:
            name = market.credits.listed[places[column]].name
            raise unsupported(
                f"The model cannot price the pool once {name} has defaulted; set `by_name` to false", "by_name"
            )
        jumps[:, column] = profit
    return jumps


def repriced_cs01(valuation: Valuation, places: IntArray, by_tenor: bool) -> FloatArray:
    """(positions, shifts, places): each name's curve is bumped in turn. Any simulation keeps its random numbers.

    A side that needs a negative hazard rate stays where it is. NaN marks a name whose bump cannot be priced.
    """
    market = valuation.used
    curves, shifts = market.credits.curves, curve_shifts(market.par_spreads, by_tenor)

    def bumped(shift: SurvivalCurves, place: int, size: float) -> State:
        return State(market, market.with_curves(curves.plus(shift, size * (np.arange(len(shift)) == place))))

    cs01 = np.zeros((len(valuation.positions), len(shifts), places.size))
    for slot, shift in enumerate(shifts):
        can_rise, can_fall = (curves.plus(shift, np.full(len(shift), side)).least_rises() >= 0 for side in (1.0, -1.0))
        sizes = np.array([1.0 * (can_rise | ~can_fall), -1.0 * can_fall]).T[places]
        columns = np.flatnonzero(market.par_spreads.pillar_counts[places] > slot).tolist()
        sides = valuation.profits([partial(bumped, shift, places[at], size) for at in columns for size in sizes[at]])
        for at, up, down in zip(columns, sides[0::2], sides[1::2], strict=True):
            cs01[:, slot, at] = np.nan if up is None or down is None else (up - down) / np.ptp(sizes[at])
    return cs01
