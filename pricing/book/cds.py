"""Single-name credit default swaps in a book."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.book.state import PoolModel, State
from pricing.book.trade import Batch, NameSlopes, Position, SwapBatch, SwapTrade
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.interfaces.model import LossModel
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts
from pricing.market.data import BASIS_POINT
from pricing.market.market import Market
from pricing.market.par_spreads import EXACT_BUMP
from pricing.products.cds import CdsLegs, Contracts, pack_contracts, paired_legs
from pricing.products.schedule import Schedule


@dataclass(frozen=True)
class CdsTrade(SwapTrade):
    """Protection on one credit of the market, valued by the ISDA model."""

    name: str

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        schedule = market.schedule(self.maturity, self.conventions)
        place = market.credits.find(self.name, schedule.maturity)
        return Position(self, schedule, None, market.credits.dropped([place]))

    @property
    def batch_key(self) -> Hashable:
        return CdsTrade, self.conventions

    def batch(self, market: Market, positions: Sequence[Position]) -> Batch:
        return _CdsBatch(market, positions)


class CdsPrice(NamedTuple):
    """Fractions are of the notional outstanding, and money is seen from the trade's side."""

    maturity: date
    accrual_start: date
    cash_settlement_date: date
    accrued_days: int
    accrued: float  # money; never negative
    upfront: float  # clean, at cash settlement; positive when the buyer pays
    price: float  # points
    pv: float  # dirty, in money
    cash_settlement: float  # money
    par_spread_bp: float | None  # None if no premium would be earned
    quoted_spread_bp: float | None  # None if no flat hazard rate gives the upfront
    protection_leg: float
    annuity: float


def packed(schedules: Sequence[Schedule], discount: DiscountCurve) -> tuple[Contracts, IntArray]:
    """The distinct contracts among spot schedules of one convention, and each schedule's place among them."""
    distinct = {schedule.maturity: schedule for schedule in schedules}
    places = {maturity: place for place, maturity in enumerate(distinct)}
    which = np.array([places[schedule.maturity] for schedule in schedules], dtype=np.int64)
    return pack_contracts(list(distinct.values()), discount), which


def cds_prices(
    batch: SwapBatch, legs: CdsLegs, recoveries: FloatArray, factors: FloatArray | float = 1.0
) -> list[CdsPrice]:
    """`recoveries` convert to quoted spreads, and `factors` are the fractions of notional outstanding."""
    coupons, sizes = batch.coupons, batch.sizes * factors
    upfronts, accrued = legs.upfront(coupons), coupons * legs.accrued
    quoted = quoted_spreads_from_upfronts(
        *packed(batch.schedules, batch.market.discount), coupons, upfronts, recoveries
    )
    money = (
        np.abs(sizes) * accrued,
        upfronts,
        100 * (1 - upfronts),
        sizes * legs.value(coupons),
        sizes * (upfronts - accrued),
    )
    spreads = (map(optional, (each / BASIS_POINT).tolist()) for each in (legs.par_spread(), quoted))
    columns = (*(each.tolist() for each in money), *spreads, legs.protection.tolist(), legs.annuity.tolist())
    return [
        CdsPrice(each.maturity_date, each.accrual_start, each.cash_settlement_date, each.accrued_days, *row)
        for each, *row in zip(batch.schedules, *columns, strict=True)
    ]


class _CdsBatch(SwapBatch):
    @cached_property
    def names(self) -> list[str]:
        return [cast(CdsTrade, position.trade).name for position in self.positions]

    @cached_property
    def today(self) -> FloatArray:
        return np.asarray(self.sizes * self._legs(self.market).value(self.coupons))

    def prices(self) -> list[CdsPrice]:
        return cds_prices(self, self._legs(self.market), self.market.credits.recoveries[self._places(self.market)])

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return self._places(self.market), ()

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        def values(shift: SurvivalCurves, size: float) -> FloatArray:
            curves = market.credits.curves.plus(shift, np.full(len(shift), size))
            return self._legs(market.with_curves(curves)).value(self.coupons)

        changes = np.array([values(shift, EXACT_BUMP) - values(shift, -EXACT_BUMP) for shift in shifts])
        cs01, places = self.sizes * changes / (2.0 * EXACT_BUMP), self._places(market)
        jumps = self.sizes * (1.0 - market.credits.recoveries[places]) - self.today
        return [NameSlopes(*row) for row in zip(places[:, None], cs01.T[:, :, None], jumps[:, None], strict=True)]

    def _places(self, market: Market) -> IntArray:
        return np.array([market.credits.places[name] for name in self.names], dtype=np.int64)

    def _legs(
        self, market: Market, live: IntArray | slice = slice(None), schedules: Sequence[Schedule] = ()
    ) -> CdsLegs:
        contracts, which = packed(schedules or self.schedules, market.discount)
        return paired_legs(
            contracts, which, market.credits.curves, market.credits.recoveries, self._places(market)[live]
        )

    def _unit_values(
        self, state: State, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        alive = np.array([self.names[at] not in state.defaults for at in live.tolist()])
        for row in np.flatnonzero(alive).tolist():
            state.market.credits.find(self.names[live[row]], schedules[row].maturity)
        return np.where(alive, self._legs(state.market, live, schedules).value(self.coupons[live]), 0.0)

    def _settled(self, state: State) -> tuple[FloatArray, FloatArray]:
        years, rates = np.array([state.defaults.get(name, (0.0, 0.0)) for name in self.names]).T
        maturities = np.array([schedule.maturity for schedule in self.schedules])
        return np.ones(years.size), rates * (years <= maturities + 1e-9)
