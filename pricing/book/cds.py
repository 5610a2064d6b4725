"""Single-name credit default swaps in a book."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from typing import NamedTuple, Self, cast

import numpy as np

from pricing.arrays import FloatArray, IntArray, optional
from pricing.book.ledger import Effects
from pricing.book.state import PoolModel, State
from pricing.book.swap import SwapBatch, SwapTrade
from pricing.book.trade import Batch, NameSlopes, Position
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurves
from pricing.errors import PricingError
from pricing.interfaces.model import LossModel
from pricing.lazy import cached_property
from pricing.market.bootstrap.conversion import quoted_spreads_from_upfronts
from pricing.market.credits import no_such_credit
from pricing.market.data import BASIS_POINT, Default
from pricing.market.dates import MarketDates
from pricing.market.events import heirs, pending_notice
from pricing.market.market import Market
from pricing.market.par_spreads import EXACT_BUMP
from pricing.products.cds import CdsLegs, Contracts, pack_contracts, paired_legs
from pricing.products.schedule import Schedule, premium_until


@dataclass(frozen=True)
class CdsTrade(SwapTrade):
    """Protection on one credit of the market, or on its successors, valued by the ISDA model."""

    name: str
    _: KW_ONLY
    start: date | str | None = None  # of a forward, which is void if the name defaults before it
    accrual_start: date | None = None  # of a legacy contract, whose coupon dates count back from its maturity
    recovery: float | None = None  # fixed by the contract

    def strike(self, market: Market, pool_model: PoolModel | None) -> Position:
        credits, today = market.credits, market.valuation_date
        if (place := credits.places.get(self.name)) is None:
            raise PricingError("unknown_name", no_such_credit(self.name), "name")
        dates = market.seen_by(self.currency or credits.listed[place].currency).dates
        schedule = dates.schedule(self.maturity, self.conventions, self.start, self.accrual_start)
        holders = {at: credits.listed[at] for at in heirs(credits.listed, credits.places, place)}
        alive = [at for at, credit in holders.items() if credit.default is None]
        pending = [
            pending_notice(at.name, at.default)
            for at in holders.values()
            if at.default and at.default.is_pending(today)
        ]
        if not (alive or pending):
            day = max(credit.default.date for credit in holders.values() if credit.default)
            raise PricingError("defaulted_credit", f"{self.name} defaulted on {day}; its CDS have settled", "name")
        if any(credits.horizons[at] < schedule.maturity for at in alive):
            credits.require(np.array(alive), schedule.maturity)
        return Position(self, schedule, None, (*credits.dropped(alive), *pending))

    @property
    def forward_start(self) -> date | str | None:
        return self.start

    def with_start(self, start: date | None) -> Self:
        return replace(self, start=start)

    def schedule_on(self, dates: MarketDates) -> Schedule:
        if self.accrual_start is None:
            return super().schedule_on(dates)
        return dates.schedule(self.maturity, self.conventions, self.start, self.accrual_start)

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
    unpaid_loss: float  # the part of `pv` that awaits an auction
    currency: str | None


def packed(schedules: Sequence[Schedule], discount: DiscountCurve) -> tuple[Contracts, IntArray]:
    """The distinct contracts among schedules of one convention, and each schedule's place among them."""
    keys = [(each.maturity, each.start, each.accrual_start, each.coupon_dates) for each in schedules]
    distinct = dict(zip(keys, schedules, strict=True))
    places = {key: place for place, key in enumerate(distinct)}
    which = np.array([places[key] for key in keys], dtype=np.int64)
    return pack_contracts(list(distinct.values()), discount), which


def cds_prices(
    batch: SwapBatch,
    legs: CdsLegs,
    recoveries: FloatArray,
    factors: FloatArray | float,
    beside: FloatArray | float = 0.0,
) -> list[CdsPrice]:
    """`recoveries` convert to quoted spreads, `factors` are the fractions of notional outstanding, and `beside` is any
    value that the legs leave out."""
    coupons, sizes = batch.coupons, batch.sizes * factors
    upfronts, accrued = legs.upfront(coupons), coupons * legs.accrued
    quoted = quoted_spreads_from_upfronts(
        *packed(batch.schedules, batch.market.discount), coupons, upfronts, recoveries
    )
    quoted[[schedule.start > 0 for schedule in batch.schedules]] = np.nan  # a forward has no quoted spread
    money = (
        np.abs(sizes) * accrued,
        upfronts,
        100 * (1 - upfronts),
        sizes * legs.value(coupons) + beside,
        sizes * (upfronts - accrued),
    )
    spreads = (map(optional, (each / BASIS_POINT).tolist()) for each in (legs.par_spread(), quoted))
    columns = (
        *(each.tolist() for each in money),
        *spreads,
        legs.protection.tolist(),
        legs.annuity.tolist(),
        batch.unpaid.tolist(),
    )
    return [
        CdsPrice._make(
            (
                each.maturity_date,
                each.accrual_start,
                each.cash_settlement_date,
                each.accrued_days,
                *row,
                batch.market.dates.currency,
            )
        )
        for each, *row in zip(batch.schedules, *columns, strict=True)
    ]


class _Holdings(NamedTuple):
    """One row for each name that holds a part of a position: its own, or each of its successors."""

    owners: IntArray  # the position
    places: IntArray  # among the market's credits
    shares: FloatArray
    fixed: FloatArray  # the contract's recovery, or NaN

    def loss_rates(self, recoveries: FloatArray) -> FloatArray:
        """Given the name's own recovery in each row."""
        return 1.0 - np.where(np.isnan(self.fixed), recoveries, self.fixed)


class _CdsBatch(SwapBatch):
    @cached_property
    def trades(self) -> list[CdsTrade]:
        return [cast(CdsTrade, position.trade) for position in self.positions]

    @cached_property
    def today(self) -> FloatArray:
        return np.asarray(self.values(State(self.market, self.market), None)[0])

    @property
    def outstanding(self) -> FloatArray:
        return np.asarray((1.0 - self.ledger.known.ends.sum(axis=1)).round(12))

    def prices(self) -> list[CdsPrice]:
        """A forward's upfront is on the notional expected at its start. A loss not yet paid counts as protection."""
        credits, rows = self.market.credits, self._holdings(self.market)
        own, alive = self._legs(self.market, rows, self.schedules), ~credits.has_defaulted[rows.places]

        def total(by_row: FloatArray) -> FloatArray:
            return np.asarray(np.bincount(rows.owners, rows.shares * by_row, self.sizes.size), np.float64)

        starts, surviving = np.array([schedule.start for schedule in self.schedules])[rows.owners], np.ones(alive.size)
        for row in np.flatnonzero(starts).tolist():
            surviving[row] = credits.curves[rows.places[row]].survival(starts[row : row + 1]).item()
        at_start = total(surviving).clip(1e-300)
        protection, annuity = total(alive * own.protection) + self.unpaid / self.sizes, total(alive * own.annuity)
        legs = CdsLegs(
            protection / at_start, annuity / at_start, total(alive * own.accrued), total(own.settlement_discount)
        )
        converting = 1.0 - total(rows.loss_rates(credits.quote_recoveries[rows.places]))
        prices = cds_prices(self, legs, converting, at_start)
        if not starts.any():
            return prices
        unconditional = zip(prices, protection.tolist(), annuity.tolist(), strict=True)
        return [price._replace(protection_leg=leg, annuity=years) for price, leg, years in unconditional]

    def depends_on(self) -> tuple[IntArray, Sequence[str]]:
        return self._holdings(self.market).places, ()

    def name_slopes(
        self, market: Market, model: LossModel | None, shifts: Sequence[SurvivalCurves], with_jumps: bool = True
    ) -> list[NameSlopes]:
        market = self.seen(market)
        rows, credits = self._holdings(market), market.credits
        sizes, coupons = self.sizes[rows.owners] * rows.shares, self.coupons[rows.owners]

        def values(shift: SurvivalCurves, size: float) -> FloatArray:
            curves = credits.curves.plus(shift, np.full(len(shift), size))
            return self._legs(market.with_curves(curves), rows, self.schedules).value(coupons)

        changes = np.array([values(shift, EXACT_BUMP) - values(shift, -EXACT_BUMP) for shift in shifts])
        running, accrued = np.array([(each.start == 0.0, premium_until(each, 0.0)) for each in self.schedules])[
            rows.owners
        ].T
        settled = running * rows.loss_rates(credits.recoveries[rows.places]) - coupons * accrued
        cs01, jumps = sizes * changes / (2.0 * EXACT_BUMP), sizes * (settled - values(shifts[0], 0.0))
        alive = np.flatnonzero(~credits.has_defaulted[rows.places])
        parts = np.split(alive, rows.owners[alive].searchsorted(np.arange(1, self.sizes.size)))
        return [NameSlopes(rows.places[part], cs01[:, part], jumps[part]) for part in parts]

    def _holdings(self, market: Market) -> _Holdings:
        credits, owners = market.credits, np.arange(self.sizes.size)
        places, shares = np.array([credits.places[trade.name] for trade in self.trades], np.int64), np.ones(owners.size)
        if credits.has_succession[places].any():
            rows = [
                (at, *heir)
                for at, place in enumerate(places.tolist())
                for heir in heirs(credits.listed, credits.places, place).items()
            ]
            owners, places, shares = map(np.array, zip(*rows, strict=True))
        return _Holdings(owners, places, shares, self._fixed[owners])

    @cached_property
    def _fixed(self) -> FloatArray:
        return np.array([trade.recovery for trade in self.trades], np.float64)

    def _legs(self, market: Market, rows: _Holdings, schedules: Sequence[Schedule]) -> CdsLegs:
        """One a row, given one schedule for each of the rows' `owners`."""
        (contracts, which), credits = packed(schedules, market.discount), market.credits
        legs = paired_legs(contracts, which[rows.owners], credits.curves, np.zeros(len(credits.listed)), rows.places)
        return replace(legs, protection=legs.protection * rows.loss_rates(credits.recoveries[rows.places]))

    def _unit_values(
        self, market: Market, model: LossModel | None, live: IntArray, schedules: Sequence[Schedule]
    ) -> FloatArray:
        rows, credits = self._holdings(market), market.credits
        kept = np.isin(rows.owners, live) & ~credits.has_defaulted[rows.places]
        rows = _Holdings(live.searchsorted(rows.owners[kept]), rows.places[kept], rows.shares[kept], rows.fixed[kept])
        maturities = np.array([schedule.maturity for schedule in schedules])[rows.owners]
        for row in np.flatnonzero(credits.horizons[rows.places] < maturities).tolist():
            credits.require(rows.places[row : row + 1], maturities[row])
        values = rows.shares * self._legs(market, rows, schedules).value(self.coupons[live][rows.owners])
        return np.asarray(np.bincount(rows.owners, values, live.size), np.float64)

    def _effects(self, market: Market) -> Effects:
        rows, credits = self._holdings(market), market.credits
        gone = np.flatnonzero(credits.has_defaulted[rows.places])
        places, columns = np.unique(rows.places[gone], return_inverse=True)
        defaults = [cast(Default, credits.listed[place].default) for place in places.tolist()]
        recoveries, (losses, ends) = np.zeros(rows.places.size), np.zeros((2, self.sizes.size, places.size))
        recoveries[gone] = np.array([default.recovery for default in defaults])[columns]
        losses[rows.owners[gone], columns] = (rows.shares * rows.loss_rates(recoveries))[gone]
        ends[rows.owners[gone], columns] = rows.shares[gone]
        return Effects(credits.names(places), defaults, losses, ends)
